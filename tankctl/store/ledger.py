"""The ledger changes a run folder in an order that a crash at any step cannot spoil."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from tankctl.errors import InputError
from tankctl.records.identity import is_emulated
from tankctl.records.recording import Record
from tankctl.records.slot import Slot
from tankctl.store import raw
from tankctl.store.draft import Draft, writing_thread
from tankctl.store.files import (
    PARTIAL_SUFFIX,
    replace,
    storage_fault,
    sync_folder,
)
from tankctl.store.history import RawFile, read_history
from tankctl.store.inventory import RAW, REJECTED, Sound, inventory
from tankctl.store.journal import Entry, Journal
from tankctl.store.manifest import read_manifest, write_manifest


class Ledger:
    """This is the one writer of a run's journal and raw files. Hold the run's lock to use it."""

    def __init__(
        self,
        folder: Path,
        now_s: Callable[[], float] = lambda: 0.0,
        listener: Callable[[Entry], None] = lambda entry: None,
    ) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder)
        self.history = read_history(folder)
        self._listener = listener
        self._now_s = now_s
        origin_s = now_s() - self.history.rig_time_s
        self._journal = Journal(folder, lambda: now_s() - origin_s)
        numbers = (path.name.split("_")[0] for path in folder.glob("r*/*.h5"))
        listed = (file.name.split("_")[0] for file in self.history.accepted.values())
        self._takes = max((int(n) for n in (*numbers, *listed) if n.isdecimal()), default=0)
        self._thread = writing_thread()
        self._drafted: tuple[Record, Draft] | None = None

    def log(self, event: str, *, durable: bool = False, **details: object) -> None:
        entry = self._journal.write(event, durable=durable, **details)
        self.history.apply(entry)
        self._listener(entry)

    def note_devices(self, devices: dict[str, dict[str, str]]) -> None:
        """Record the devices, and mark the run as emulated if its DAQ is.

        Raises InputError rather than let real and emulated samples share a run.
        """
        manifest, emulated = self.manifest, is_emulated(devices.get("daq", {}))
        first = manifest.devices or devices
        if emulated != is_emulated(first.get("daq", {})):
            if self._takes:
                raise InputError(
                    f"{self.folder} was begun on a {first['daq']['product']}, and the DAQ is now "
                    f"a {devices['daq']['product']}; real and emulated samples cannot share a run",
                    "Connect the DAQ that it was begun on, or start a new run.",
                )
            first = devices
        emulated |= manifest.rig.emulated if manifest.rig else manifest.emulated
        self.manifest = manifest.model_copy(update={"devices": first, "emulated": emulated})
        if self.manifest != manifest:
            write_manifest(self.folder, self.manifest)
        if devices != first:
            message = "The devices or their settings have changed."
            self.log("devices", message=message, devices=devices)

    def draft(self, record: Record) -> Draft:
        """Begin to write a record, if that is not under way. `accept` or `reject` finishes it."""
        if self._drafted is None or self._drafted[0] is not record:
            self.discard_draft()
            self._takes += 1
            name = f"{self._takes:05d}_depth{record.depth_mm:g}mm_repeat{record.repeat}.h5"
            data = raw.encode(record, self.manifest.emulated)
            self._drafted = record, Draft(self.folder / RAW / name, data, self._thread)
        return self._drafted[1]

    def discard_draft(self) -> None:
        if self._drafted is not None:
            self._drafted[1].discard()
        self._drafted = None

    def accept(self, record: Record) -> Sound:
        slot = Slot(record.depth_mm, record.repeat)
        self._log_traverse(slot, self._write(RAW, record))
        return Sound(slot, self.history.accepted[slot], record)

    def reject(self, record: Record, reason: str, cause: str | None = None) -> None:
        slot, file = Slot(record.depth_mm, record.repeat), self._write(REJECTED, record)
        message = f"Set aside {slot}: {reason}."
        self.log("rejected", **slot._asdict(), file=file.name, cause=cause, message=message)

    def revoke(self, slot: Slot, reason: str, *, in_view: bool = False) -> None:
        """Take a traverse out of the averages. One that stays `in_view` is still reported on."""
        name = self.history.accepted[slot].name
        self._set_aside(name)  # first, so that whatever is lost after it, it cannot be averaged
        details = {"file": name, "in_view": in_view, "message": f"Revoked {slot}: {reason}."}
        self.log("revoked", durable=True, **slot._asdict(), **details)

    def reconcile(self) -> Iterator[Sound]:
        """Make the journal and raw/ agree after a stop of any kind, yielding each sound file."""
        for partial in self.folder.rglob(f".*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                partial.unlink()
        for found in inventory(self.folder, self.manifest, self.history):
            self._now_s()  # a sign of life for the guardian
            if isinstance(found, Sound):
                if found.slot not in self.history.accepted:
                    self._log_traverse(found.slot, found.file)
                yield Sound(found.slot, self.history.accepted[found.slot], found.contents)
            elif found.slot is not None:
                self.revoke(found.slot, f"{RAW}/{found.name} {found.reason}")
            else:
                self._set_aside(found.name)
                message = f"Set aside {RAW}/{found.name}, which {found.reason}."
                self.log("stray", file=found.name, message=message)

    def _write(self, subfolder: str, record: Record) -> RawFile:
        draft, self._drafted = self.draft(record), None
        return draft.finish(self.folder / subfolder)

    def _log_traverse(self, slot: Slot, file: RawFile) -> None:
        self.log("traverse", durable=True, **slot._asdict(), file=file.name, sha256=file.sha256)

    def _set_aside(self, name: str) -> None:
        name = Path(name).name
        source, target = self.folder / RAW / name, self.folder / REJECTED / name
        try:
            if source.exists():
                target.parent.mkdir(exist_ok=True)
                while target.exists():
                    target = target.with_stem(f"{target.stem}_again")
                replace(source, target)
                sync_folder(target.parent)
                sync_folder(source.parent)
        except OSError as error:
            raise storage_fault(target, error) from error
