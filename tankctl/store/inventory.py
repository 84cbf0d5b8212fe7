"""The raw files of a run, held against its journal. Reads only."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tankctl.errors import InputError, StorageFault
from tankctl.records.recording import Record
from tankctl.records.slot import Slot
from tankctl.store import raw
from tankctl.store.history import History, RawFile
from tankctl.store.manifest import Manifest

RAW = "raw"
REJECTED = "rejected"


@dataclass(frozen=True)
class Sound:
    slot: Slot
    file: RawFile
    contents: Record | bytes  # bytes are decoded only if someone needs the samples

    @property
    def record(self) -> Record:
        return raw.decode(self.contents) if isinstance(self.contents, bytes) else self.contents


@dataclass(frozen=True)
class Unsound:
    slot: Slot | None  # None where the journal does not list the file
    name: str
    reason: str


def require_raw_folder(folder: Path, history: History) -> None:
    """Refuse a run whose raw files were archived, rather than count them all as lost."""
    if history.accepted and not (folder / RAW).exists():
        raise InputError(
            f"{folder} has no folder `{RAW}`, which should hold its traverses",
            "Put that folder back. Until then, read the results in report.html and summary.json.",
        )


def inventory(folder: Path, manifest: Manifest, history: History) -> Iterator[Sound | Unsound]:
    for found in _all_files(folder, history):
        if isinstance(found, Sound) and not manifest.plans(found.slot):
            listed = found.slot if found.slot in history.accepted else None
            yield Unsound(listed, found.file.name, "is not of this protocol")
        else:
            yield found


def _all_files(folder: Path, history: History) -> Iterator[Sound | Unsound]:
    """Yield a run's raw files one at a time, and each slot at most once.

    A file reaches raw/ only after its checks, so a whole one that the journal lacks counts too:
    the crash came between the rename and the journal's line.
    """
    listed = dict(history.accepted)
    filled = set(history.filed_away)
    for slot, file in listed.items():
        found = read_listed(folder, slot, file)
        if isinstance(found, Sound):
            filled.add(slot)
        yield found
    known = {file.name for file in listed.values()}
    known.update(
        entry.get("file", "") for entry in history.incidents if entry["event"] == "revoked"
    )
    for order, path in enumerate(sorted((folder / RAW).glob("[!.]*.h5")), history.entries + 1):
        if path.name not in known:
            found = _read_unlisted(path, filled, history.homings, order)
            if isinstance(found, Sound):
                filled.add(found.slot)
            yield found


def filed_away(folder: Path, history: History) -> Iterator[Sound]:
    """Yield the traverses that were set aside for their shape or place, and are still whole."""
    for slot, file in history.filed_away.items():
        if isinstance(found := read_listed(folder, slot, file, REJECTED), Sound):
            yield found


def read_listed(folder: Path, slot: Slot, file: RawFile, within: str = RAW) -> Sound | Unsound:
    data = _read_bytes(folder / within / Path(file.name).name)
    if data is None:
        return Unsound(slot, file.name, "is missing")
    if hashlib.sha256(data).hexdigest() != file.sha256:
        return Unsound(slot, file.name, "is damaged: its checksum is wrong")
    if raw.slot_in(data) != slot:
        return Unsound(slot, file.name, "is not the traverse that the journal says")
    return Sound(slot, file, data)


def _read_unlisted(path: Path, filled: set[Slot], homing: int, order: int) -> Sound | Unsound:
    data = _read_bytes(path) or b""
    try:
        record = raw.decode(data)
    except raw.DamagedRaw:
        return Unsound(None, path.name, "is damaged, and not in the journal")
    slot = Slot(record.depth_mm, record.repeat)
    if slot in filled:
        return Unsound(None, path.name, f"is a second file for {slot}")
    return Sound(slot, RawFile(path.name, hashlib.sha256(data).hexdigest(), homing, order), record)


def _read_bytes(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        # Unreadable now is not damaged, so it must not be set aside.
        raise StorageFault(
            f"{path} cannot be read: {error.strerror}",
            "Close any program that has it open and check the disk; delete it if it is lost.",
        ) from error
