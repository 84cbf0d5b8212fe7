"""Between the runs of a queue, a person may have to change the electrode, dipole or saline."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from tankctl.config.changes import changed_keys
from tankctl.errors import NeedsPerson
from tankctl.host.notify import notify
from tankctl.host.signals import catch_signals
from tankctl.runs.options import RunOptions
from tankctl.store.files import write_atomically
from tankctl.store.history import read_history
from tankctl.store.inventory import Unsound, inventory
from tankctl.store.locks import hold_folder
from tankctl.store.manifest import MANIFEST, Manifest, read_manifest

CHANGED_BY_HAND = "changed_by_hand"
IN_THE_TANK = ("electrode.", "dipole.", "saline.")
# Its first line names the run that the bench was last set up for, and the rest the varied keys.
SET_UP_FOR = ".set-up-for"


class Hands:
    """This follows what is in the tank through a queue, and asks for it to be changed."""

    def __init__(
        self, out: Path, runs: Mapping[Path, Manifest], due: list[Path], varied: Iterable[str]
    ) -> None:
        """`due` lists the runs that need traverses, and `varied` the keys of the queue's series."""
        self._out, self._runs, self._due = out, runs, due
        # A series over a note, such as a serial number, can only mean a change by hand.
        self._notes = sorted(key for key in varied if key.startswith("about."))
        begun = [folder for folder in runs if (folder / MANIFEST).exists()]
        self._set_up_for = begun[-1] if begun else next(iter(runs))
        if (recorded := _read_record(out)[0]) and recorded in begun:
            self._set_up_for = recorded

    def forecast(self, options: RunOptions) -> Iterator[str]:
        """Yield a sentence for each run that will need a change."""
        before = self._set_up_for
        for folder in self._due:
            if change := self._change(before, folder):
                yield self._notice(folder, change, options)
            if self._will_be_changed(folder, options):
                before = folder

    def prepare(self, folder: Path, options: RunOptions) -> RunOptions:
        """Have the bench changed for a run, and return its options with what to journal."""
        if folder not in self._due:
            return options
        change = self._change(self._set_up_for, folder)
        if change and self._will_ask(folder, options):
            self._ask(folder, change, options)
            entry = {"event": CHANGED_BY_HAND, "message": f"A person changed {change}."}
            options = replace(options, follows_a_run=False, journal_first=entry)
        elif change:
            message = self._notice(folder, change, options)
            entry = {"event": "note", "code": "bench_changed", "message": message}
            options = replace(options, journal_first=entry)
        if not change or self._will_be_changed(folder, options):
            self._set_up_for = folder
        record = "\n".join([self._set_up_for.name, *self._notes])
        write_atomically(self._out / SET_UP_FOR, record.encode())
        return options

    def _change(self, before: Path, now: Path) -> str:
        changes = changed_keys(self._runs[before].protocol, self._runs[now].protocol)
        keys = (*IN_THE_TANK, *self._notes)
        return "; ".join(
            text
            for key, text in changes.items()
            if key.startswith(keys) and not key.startswith("electrode.weights.")
        )

    def _will_ask(self, folder: Path, options: RunOptions) -> bool:
        is_attended = options.ask_depth is not None and options.confirm is not None
        return is_attended and self._runs[folder].emulation is None

    def _will_be_changed(self, folder: Path, options: RunOptions) -> bool:
        return self._will_ask(folder, options) or self._runs[folder].emulation is not None

    def _notice(self, folder: Path, change: str, options: RunOptions) -> str:
        if self._will_ask(folder, options):
            outcome = "The queue will pause for it."
        elif self._runs[folder].emulation is not None:
            outcome = "The emulated bench makes the change itself."
        else:
            outcome = (
                "With no terminal nobody can be asked, so it measures the bench as it stands. "
                "Start the queue from a terminal, or give that protocol a command of its own."
            )
        return f"{folder.name} needs the bench changed by hand: {change}. {outcome}"

    def _ask(self, folder: Path, change: str, options: RunOptions) -> None:
        manifest = self._runs[folder]
        assert manifest.rig is not None
        assert options.confirm is not None
        request = f"The drive is off. For {manifest.protocol.name}, change {change}."
        title = f"tankctl: {manifest.protocol.name} is waiting for a change at the bench"
        notify((*manifest.rig.notify.urls, *options.notify), title, request, failure=False)
        with catch_signals() as stop, stop.at_once():
            is_done = options.confirm(f"{request} Is that done, and the stage's path clear?")
        if not is_done:
            raise NeedsPerson(f"Nobody confirmed the change of {change}", "Make it first.")


def prepare_alone(folder: Path, options: RunOptions, *, is_extended: bool) -> RunOptions:
    """Have the bench changed back for a queue's run that is resumed outside its queue."""
    manifest, folder = read_manifest(folder), folder.resolve()
    out = folder.parent
    other, varied = _read_record(out)
    if manifest.emulation or not other or not (other / MANIFEST).exists():
        return options
    if not is_extended and is_finished(folder, manifest):
        return options
    with hold_folder(out):
        runs = {folder: manifest, other: read_manifest(other)}
        return Hands(out, runs, [folder], varied).prepare(folder, options)


def _read_record(out: Path) -> tuple[Path | None, list[str]]:
    """Return the run that the bench is set up for, if that is known, and the varied keys."""
    try:
        name, *varied = (out / SET_UP_FOR).read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        return None, []
    return out / name, varied


def is_finished(folder: Path, manifest: Manifest) -> bool:
    """Say whether a run needs no more traverses; one with a damaged file takes that again."""
    history = read_history(folder)
    return history.has_finished and not any(
        isinstance(found, Unsound) and found.slot for found in inventory(folder, manifest, history)
    )
