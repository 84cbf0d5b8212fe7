"""A queue runs several protocols, or the values of a series, one after another."""

import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tankctl.bench.stop_button import StopButton
from tankctl.config.changes import changed_keys
from tankctl.config.loading import load_protocol
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.config.series import members
from tankctl.errors import InputError, NeedsPerson, StorageFault, TankctlError
from tankctl.host.signals import Interrupted
from tankctl.report.series_page import write_series
from tankctl.runs.hands import CHANGED_BY_HAND, Hands, is_finished
from tankctl.runs.options import RunOptions
from tankctl.runs.preparing import new_manifest, require_runnable, rig_to_resume
from tankctl.runs.queue_folder import default_queue_folder
from tankctl.runs.results import InterruptedRun, what_went_wrong
from tankctl.runs.running import FIRST_CONTACT_S, carry_on, start
from tankctl.store.folder import make_folder, require_space, safe_name
from tankctl.store.history import read_history
from tankctl.store.locks import hold_folder
from tankctl.store.manifest import MANIFEST, Manifest, StageKind, read_manifest

VERDICTS: dict[int | None, str] = {0: "pass", 1: "fail"}  # by exit status


@dataclass(frozen=True)
class Turn:
    """A turn records what became of one protocol."""

    name: str
    folder: Path
    exit_status: int | None  # None: not started
    summary: dict[str, Any] | None = None
    reason: str | None = None
    needs_person: bool = False
    series_page: Path | None = None  # written after the last run of a series
    backups: Sequence[Path] = ()  # of the user's files that stood in that page's way

    @property
    def was_interrupted(self) -> bool:
        return (self.exit_status or 0) > 128  # 128 and the signal's number

    @property
    def verdict(self) -> str | None:
        """It is "pass" or "fail" if the run came to its end, even if a signal followed."""
        summary = self.summary
        if self.was_interrupted and summary and summary["status"] == "complete":
            return None if summary["stopped"] else summary["verdict"]
        return VERDICTS.get(self.exit_status)


def run_queue(
    protocols: Sequence[str | Path | Protocol],
    rig: Path | None,
    emulate: bool,
    scenario: Path | None,
    seed: int | None,
    out: Path | None,
    options: RunOptions,
    stage: StageKind | None = None,
    announce: Callable[[str], None] = lambda _: None,
) -> Iterator[Turn]:
    """Check every protocol, then run each in turn, carrying on those already in `out`.

    Before the first run, `announce` is told of each change that the bench will need.
    """
    listed = [load_protocol(each) for each in protocols]
    manifests = [
        new_manifest(member, rig, emulate, scenario, seed, stage)
        for protocol in listed
        for member in members(protocol)
    ]
    out = out or default_queue_folder(manifests)
    runs = {
        out / f"{number:02d}-{safe_name(manifest.protocol.name)}": manifest
        for number, manifest in enumerate(manifests, start=1)
    }
    needed = [_check(folder, manifest, options) for folder, manifest in runs.items()]
    require_space(out, sum(needed))
    make_folder(out)
    options = replace(options, first_contact_s=None if emulate else FIRST_CONTACT_S)
    with hold_folder(out):
        due = [folder for folder, each in runs.items() if not is_finished(folder, each)]
        hands = Hands(out, runs, due, {key for protocol in listed for key in protocol.series})
        for notice in (*_moved_runs(out, runs), *hands.forecast(options)):
            announce(notice)
        turns, pages = _take_turns(runs, hands, options), 0
        for protocol in listed:
            own = []
            for _ in members(protocol)[:-1]:
                own.append(next(turns))
                yield own[-1]
            last = next(turns)
            if protocol.series:
                pages += 1
                page = out / ("series.html" if pages == 1 else f"series-{pages}.html")
                last = _with_series_page(page, protocol, [*own, last], options)
            yield last


def _moved_runs(out: Path, runs: Mapping[Path, Manifest]) -> Iterator[str]:
    """Warn of each protocol that `out` already holds under another number."""
    for folder in runs:
        name = folder.name.partition("-")[2]
        for earlier in sorted(path.parent for path in out.glob(f"*/{MANIFEST}")):
            is_twin = earlier not in runs and earlier.name.partition("-")[2] == name
            if is_twin and not (folder / MANIFEST).exists():
                yield (
                    f"{earlier} is not carried on, and {folder.name} starts afresh. To carry it "
                    "on, press Ctrl-C and list the protocols in their first order."
                )


def _take_turns(runs: dict[Path, Manifest], hands: Hands, options: RunOptions) -> Iterator[Turn]:
    rig = next(iter(runs.values())).rig
    assert rig is not None
    halted, button = None, StopButton(rig)
    for folder in runs:
        if halted:
            yield Turn(runs[folder].protocol.name, folder, None, reason=halted)
            continue
        ending_before = read_history(folder).ending
        turn = _take_turn(folder, runs, hands, button, options)
        yield turn
        if turn.summary and turn.summary["traverses"]["done"]:
            shortfall_mm = max(options.shortfall_mm, _shortfall_mm(turn.summary))
            options = replace(options, first_contact_s=None, shortfall_mm=shortfall_mm)
        if read_history(folder).ending != ending_before:  # it had the rig
            options = replace(options, follows_a_run=True)
        halted = _reason_to_halt(turn)


def _shortfall_mm(summary: Mapping[str, Any]) -> float:
    """Return how much too shallow the dipole was, if the run names its depth as wrong."""
    if all(finding["code"] != "depth_mismatch" for finding in summary["findings"]):
        return 0.0
    fitted = (depth for depth in summary["depths"] if depth["fit"])
    return float(max((each["depth_mm"] - each["fit"]["depth_mm"] for each in fitted), default=0))


def _with_series_page(
    page: Path, protocol: Protocol, turns: list[Turn], options: RunOptions
) -> Turn:
    """Write a series' table and page, and return its last turn with the outcome."""
    last = turns[-1]
    figures = options.figures and not any(turn.was_interrupted for turn in turns)
    summaries = {turn.folder: turn.summary for turn in turns}
    try:
        backups = write_series(page, protocol, summaries, figures)
    except StorageFault as fault:  # which must not keep the next protocol from its run
        reason = " ".join(filter(None, (last.reason, str(fault))))
        return replace(last, exit_status=max(last.exit_status or 0, 3), reason=reason)
    return replace(last, series_page=page, backups=backups)


def _reason_to_halt(turn: Turn) -> str | None:
    if turn.was_interrupted:
        return "Not started."
    ending = read_history(turn.folder).ending or {}
    if turn.exit_status in (2, 3) and (turn.needs_person or ending.get("needs_person")):
        return f"Not started, as {turn.name} needs someone to look at the bench."
    if turn.exit_status == 3 and ending.get("drive") != "off":
        return f"Not started, as {turn.name} did not end with the drive known to be off."
    return None


def _check(folder: Path, manifest: Manifest, options: RunOptions) -> int:
    """Refuse a run that cannot go ahead; return the bytes still to be written."""
    assert manifest.rig is not None
    begun = (folder / MANIFEST).exists()
    left = manifest.planned - (len(read_history(folder).accepted) if begun else 0)
    disk_bytes = require_runnable(manifest.protocol, manifest.rig, bool(options.ask_depth), left)
    if not begun:
        return disk_bytes
    earlier = read_manifest(folder)
    if changes := _other_settings(earlier, manifest):
        raise InputError(
            f"{folder} holds a run of {earlier.protocol.name} with other settings: {changes}",
            "Put the settings back to carry it on, or choose another --out.",
        )
    rig_to_resume(folder, earlier, _rig_for(folder, manifest))
    return disk_bytes


def _other_settings(earlier: Manifest, now: Manifest) -> str:
    changes = list(changed_keys(earlier.protocol, now.protocol).values())
    if earlier.emulation and now.emulation:
        changes += changed_keys(earlier.emulation, now.emulation).values()
    elif earlier.emulation or now.emulation:
        changes.append(f"it was taken {'with' if earlier.emulation else 'without'} --emulate")
    return "; ".join(changes)


def _rig_for(folder: Path, manifest: Manifest) -> Rig | None:
    """Return the rig for a begun run. One that is over does not mind a later calibration."""
    if manifest.emulation:
        return None
    is_safe = (read_history(folder).ending or {}).get("drive") == "off"
    return read_manifest(folder).rig if is_safe and is_finished(folder, manifest) else manifest.rig


def _read_rig_again(runs: dict[Path, Manifest]) -> None:
    """Take up a calibration that was made while the queue paused."""
    try:
        for folder, each in runs.items():
            if each.rig_file:
                runs[folder] = new_manifest(each.protocol, each.rig_file, False, None, None)
    except InputError as error:  # no later run may go on with the old settings
        raise NeedsPerson(error.problem, error.remedy) from error


def _take_turn(
    folder: Path, runs: dict[Path, Manifest], hands: Hands, button: StopButton, options: RunOptions
) -> Turn:
    name = runs[folder].protocol.name
    try:
        if button.was_pressed():  # while the last run was analysed, and nothing held the rig
            raise Interrupted(signal.SIGINT, "Stop was pressed before it began.")
        options = hands.prepare(folder, options)
        if (options.journal_first or {}).get("event") == CHANGED_BY_HAND:
            button.forget()  # a person has since said to go on
            _read_rig_again(runs)
        if (folder / MANIFEST).exists():
            run = carry_on(folder, _rig_for(folder, runs[folder]), options)
        else:
            run = start(folder, runs[folder], options)
    except Interrupted as interrupted:
        summary = interrupted.run.summary if isinstance(interrupted, InterruptedRun) else None
        return Turn(name, folder, interrupted.exit_status, summary, str(interrupted))
    except TankctlError as error:
        status = 2 if isinstance(error, InputError) else 3
        return Turn(name, folder, status, None, str(error), isinstance(error, NeedsPerson))
    return Turn(name, folder, run.exit_status, run.summary, what_went_wrong(run))
