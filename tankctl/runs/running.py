"""These functions run a protocol, or carry a stopped run on."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import replace
from pathlib import Path

from tankctl.bench.rigs import HeldRig, hold_emulated, hold_real
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.errors import Fault, StorageFault
from tankctl.host.awake import sleep_problem
from tankctl.host.notify import notify as send_notification
from tankctl.host.notify import notify_problem
from tankctl.host.signals import StopRequest, catch_signals
from tankctl.runs.extending import Extension
from tankctl.runs.hands import prepare_alone
from tankctl.runs.live_report import LiveReport
from tankctl.runs.options import RunOptions
from tankctl.runs.preparing import missing_rig_file, new_manifest, require_runnable, rig_to_resume
from tankctl.runs.progress import Progress, traverses_text
from tankctl.runs.remote import obey_stop_requests
from tankctl.runs.results import InterruptedRun, Run
from tankctl.runs.second_core import MOST_HELPERS, DrawingHelpers
from tankctl.runs.status import progress_counts
from tankctl.runs.writing import write_results
from tankctl.sequencer.sequencer import Ending, Sequencer
from tankctl.store.folder import default_folder, new_run, require_space
from tankctl.store.history import History, read_history
from tankctl.store.inventory import require_raw_folder
from tankctl.store.journal import Entry
from tankctl.store.ledger import Ledger
from tankctl.store.locks import hold_folder
from tankctl.store.manifest import MANIFEST, Manifest, StageKind, read_manifest

# A rig that has never answered is more often a wrong port than a passing fault.
FIRST_CONTACT_S = 20.0


def run(
    protocol: str | Path | Protocol,
    *,
    rig: str | Path | Rig | None = None,
    emulate: bool = False,
    scenario: str | Path | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    figures: bool = True,
    notify: Sequence[str] = (),
    on_progress: Callable[[Progress], None] | None = None,
    ask_depth: Callable[[float], None] | None = None,
    open_report: bool = False,
    stage: StageKind | None = None,
    confirm: Callable[[str], bool] | None = None,
) -> Run:
    """Run a protocol on a rig or on the emulator, and analyse it.

    A run that a fault stopped is returned too; see `Run.exit_status`. Raises InputError before
    anything is recorded, as for a protocol with a `[series]`, which only the command line runs.
    Raises Interrupted after Ctrl-C or SIGTERM. On a rig without a Z motor,
    `ask_depth` returns once a person has set that depth. `confirm` puts a yes-or-no question to
    a person at the bench. `stage` chooses the emulator's stage, "grbl" or "zaber".
    """
    manifest = new_manifest(protocol, rig, emulate, scenario, seed, stage)
    folder = default_folder(manifest.protocol.name) if out is None else Path(out)
    first_contact_s = None if emulate else FIRST_CONTACT_S
    return start(
        folder,
        manifest,
        RunOptions(figures, notify, on_progress, ask_depth, open_report, first_contact_s, confirm),
    )


def resume(
    folder: str | Path,
    *,
    rig: str | Path | Rig | None = None,
    figures: bool = True,
    notify: Sequence[str] = (),
    on_progress: Callable[[Progress], None] | None = None,
    ask_depth: Callable[[float], None] | None = None,
    open_report: bool = False,
    confirm: Callable[[str], bool] | None = None,
    add_repeats: int = 0,
) -> Run:
    """Take the traverses that a run lacks, and analyse it. Returns and raises as `run` does.

    `add_repeats` first extends a finished run by that many repeats at each depth.
    """
    options = RunOptions(figures, notify, on_progress, ask_depth, open_report, confirm=confirm)
    folder = Path(folder)
    rig_to_resume(folder, read_manifest(folder), rig)  # refuse before asking or journalling
    options = prepare_alone(folder, options, is_extended=bool(add_repeats))
    return carry_on(folder, rig, options, add_repeats)


def start(folder: Path, manifest: Manifest, options: RunOptions) -> Run:
    assert manifest.rig is not None
    disk_bytes = require_runnable(manifest.protocol, manifest.rig, bool(options.ask_depth))
    require_space(folder, disk_bytes)
    with catch_signals() as stop, new_run(folder, manifest):
        return _Attempt(folder, manifest, manifest.rig, options, stop).carry_out()


def carry_on(
    folder: Path, given_rig: str | Path | Rig | None, options: RunOptions, add_repeats: int = 0
) -> Run:
    manifest = read_manifest(folder)
    rig = rig_to_resume(folder, manifest, given_rig)
    with catch_signals() as stop, hold_folder(folder):
        history = read_history(folder)
        require_raw_folder(folder, history)
        extension = Extension(folder, add_repeats) if add_repeats else None
        if not extension and history.has_finished and (history.ending or {}).get("drive") == "off":
            finished = write_results(folder, figures=options.figures)
            if stop.signal_number is not None:
                raise InterruptedRun(stop.signal_number, finished)
            if finished.summary["status"] == "complete":  # no raw file has been damaged since
                return finished
        wanted = extension.wanted if extension else history.extended
        left = (sum(wanted.values()) or manifest.planned) - len(history.accepted)
        can_ask = bool(options.ask_depth)
        require_space(folder, require_runnable(manifest.protocol, rig, can_ask, left))
        warning = None if given_rig else missing_rig_file(manifest)
        return _Attempt(folder, manifest, rig, options, stop).carry_out(warning, extension)


class _Attempt:
    """An attempt is one process's turn at a run, whose folder it holds."""

    _ledger: Ledger

    def __init__(
        self, folder: Path, manifest: Manifest, rig: Rig, options: RunOptions, stop: StopRequest
    ) -> None:
        self._folder = folder
        self._manifest = manifest
        self._rig = rig
        self._options = options
        self._stop = stop
        self._urls = (*rig.notify.urls, *options.notify)
        self._live = LiveReport(folder, options.figures, options.open_report)
        self._helpers = DrawingHelpers()

    def carry_out(self, warning: str | None = None, extension: Extension | None = None) -> Run:
        try:
            with closing(self._helpers), obey_stop_requests(self._folder, self._stop):
                with closing(self._live), self._hold_rig() as held:
                    ending = self._sequence(held, warning, extension)
                result = self._analyse(ending)
        except Fault as fault:
            self._notify("stopped", str(fault), failure=True)
            raise
        self._live.open_once()
        headline = {0: "passed", 1: "failed", 3: "stopped"}[result.exit_status]
        if not self._notify(headline, _brief(result), failure=result.exit_status != 0):
            remedy = notify_problem(self._urls) or "Check its URL and the network."
            problem = f"A notification could not be sent. {remedy}"
            result = replace(result, problems=(*result.problems, problem))
        if self._stop.signal_number is not None:
            raise InterruptedRun(self._stop.signal_number, result, str(ending))
        return result

    @property
    def _has_its_folder(self) -> bool:
        with suppress(OSError):  # as from a share that has dropped
            return (self._folder / MANIFEST).exists()
        return False

    def _analyse(self, ending: Ending) -> Run:
        if not self._has_its_folder:
            raise StorageFault(
                f"{self._folder} was moved, or its disk was lost, during the run. {ending.safety}",
                "Find the folder or connect its disk, and give it to `tankctl resume`.",
            )
        faulted = ending.outcome in ("fault", "interrupted") or ending.safety.drive != "off"
        faulted |= ending.needs_person
        # After a signal, someone is waiting for the process to end.
        figures = self._options.figures and self._stop.signal_number is None
        fault = str(ending) if faulted else None
        return write_results(self._folder, figures=figures, fault=fault, helpers=self._helpers)

    def _hold_rig(self) -> AbstractContextManager[HeldRig]:
        protocol, emulation = self._manifest.protocol, self._manifest.emulation
        if emulation is None:
            return hold_real(self._rig, protocol, self._stop, self._folder, self._urls)
        return hold_emulated(self._manifest, self._stop, self._folder)

    def _sequence(self, held: HeldRig, warning: str | None, extension: Extension | None) -> Ending:
        ledger = self._ledger = Ledger(self._folder, held.hardware.clock.now, self._heard)
        history = ledger.history
        if (history.ending or {}).get("outcome") == "miswired":
            for slot in sorted(history.accepted_lately & history.accepted.keys()):
                ledger.revoke(slot, "it was taken before the wiring was mended")
        interlock = held.hardware.interlock
        interlock.armed = self._options.follows_a_run
        interlock.switches_must_be_clear = bool((history.ending or {}).get("needs_person"))
        held.ask_with(self._options.confirm)
        if extension:
            extension.journal(ledger)
        ledger.log("start", message=_resumed_text(history))
        if self._options.journal_first:
            ledger.log(**self._options.journal_first)
        sleepy = sleep_problem() if self._manifest.emulation is None else None
        for problem in filter(None, (warning, notify_problem(self._urls), sleepy)):
            ledger.log("warning", message=problem)
        set_depth_by_hand = held.depth_setter(self._options.ask_depth)
        if self._options.shortfall_mm > history.shortfall_mm:  # a later resume must know it too
            ledger.log("shortfall", durable=True, shortfall_mm=self._options.shortfall_mm)
        first_contact_s = self._options.first_contact_s
        # It is kept until the analysis is done, which reuses the traverses that it demodulated.
        self._sequencer = Sequencer(held.hardware, ledger, set_depth_by_hand, first_contact_s)
        return self._sequencer.run()

    def _heard(self, entry: Entry) -> None:
        history = self._ledger.history
        done, planned = progress_counts(self._manifest, history)
        if entry["event"] == "traverse" and done < planned:
            self._live.open_once()
        # One at each of the last depths, so that they load without crowding the run. A run that
        # is long enough for a live report can spare that second, but not their memory beside it.
        last_mm = self._manifest.protocol.scan.depths_mm[-MOST_HELPERS:]
        if self._options.figures and entry.get("depth_mm") in last_mm and not self._live.has_begun:
            self._helpers.start(1 + last_mm.index(entry["depth_mm"]))
        self._live.keep_up(entry.get("state") == "set_depth" and bool(history.accepted_lately))
        if self._options.on_progress is not None:
            message = None if entry["event"] == "end" else entry.get("message")
            self._options.on_progress(Progress(done, planned, history.state or "", message))

    def _notify(self, headline: str, body: str, *, failure: bool) -> bool:
        manifest = read_manifest(self._folder) if self._has_its_folder else self._manifest
        emulated = " (emulated)" if manifest.emulated else ""
        title = f"tankctl: {self._manifest.protocol.name}{emulated} {headline}"
        return send_notification(self._urls, title, f"{body}\n{self._folder}", failure=failure)


def _resumed_text(history: History) -> str | None:
    if history.adding:
        return f"Resumed, to add {history.adding} at each depth; --add-repeats changes that number."
    return "Resumed." if history.state else None


def _brief(result: Run) -> str:
    summary = result.summary
    lines = [f"{traverses_text(summary['traverses'])}."]
    lines += [summary["stopped"], *(finding["message"] for finding in summary["findings"])]
    return "\n".join(filter(None, lines))
