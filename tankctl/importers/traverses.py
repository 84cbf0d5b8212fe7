"""Reading other programs' files as the records of a run, all checked before any is stored."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tankctl.config import limits
from tankctl.config.protocol import Protocol
from tankctl.errors import InputError
from tankctl.importers.datafile import DataFile
from tankctl.importers.options import DETECT_ALL, ReadOptions
from tankctl.importers.profile_tables import point_tables
from tankctl.importers.reading import read_file
from tankctl.importers.selection import select
from tankctl.importers.waveforms import is_waveform, recording
from tankctl.physics.front_end import KINDS, FrontEnd
from tankctl.records.recording import PointTable, Record

LEAST_SHARE_OF_SCAN = 0.8  # a table that spans less may have been cut short


@dataclass
class Imported:
    records: list[Record] = field(default_factory=list)  # by depth, then in the order given
    notes: list[str] = field(default_factory=list)  # what was dropped or assumed
    warnings: list[str] = field(default_factory=list)  # what the protocol has and the files lack
    sources: list[dict[str, str]] = field(default_factory=list)  # {"file", "sha256"}
    emulated: bool = False  # a file says that its numbers come from no real tank


def read_traverses(
    paths: Sequence[str | Path],
    protocol: Protocol,
    *,
    depth_mm: float | None = None,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    options: ReadOptions = DETECT_ALL,
    front_end: str = "elements",
    out_and_back: bool = False,
) -> Imported:
    """Read and check every file. `channels` names the elements, disc first, and then any drive."""
    if not paths:
        raise InputError("There is no file to import", "Give at least one.")
    options = options if rate_hz is None else replace(options, rate_hz=rate_hz)
    amplifier = _front_end(front_end, protocol)
    imported = Imported()
    seen: dict[bytes, Path] = {}
    for number, path in enumerate(map(Path, paths)):
        data = read_file(path, options)
        taken = _turned_round(protocol) if out_and_back and number % 2 else protocol
        records = _records(data, taken, depth_mm, channels, options.rate_hz, amplifier)
        _refuse_copies(path, records, seen)
        imported.records += records
        imported.emulated |= _marked_emulated(data)
        imported.notes += [f"{path.name}: {note}" for note in dict.fromkeys(data.notes)]
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        imported.sources.append({"file": path.name, "sha256": sha256})
    imported.records = _numbered(imported.records)
    unplanned = {record.depth_mm for record in imported.records} - set(protocol.scan.depths_mm)
    if unplanned:
        listed = ", ".join(f"{each:g}" for each in sorted(unplanned))
        imported.notes.append(f"Imported at {listed} mm, which the protocol's depths_mm lacks.")
    imported.warnings += _lacking(imported.records, protocol)
    return imported


def _turned_round(protocol: Protocol) -> Protocol:
    ends_mm = {"start_mm": protocol.scan.stop_mm, "stop_mm": protocol.scan.start_mm}
    return protocol.model_copy(update={"scan": protocol.scan.model_copy(update=ends_mm)})


def _lacking(records: Sequence[Record], protocol: Protocol) -> Iterator[str]:
    """Name the protocol's depths that no file has, and the tables that cover little of its scan."""
    scan, found_mm = protocol.scan, {record.depth_mm for record in records}
    if absent := ", ".join(f"{mm:g}" for mm in scan.depths_mm if mm not in found_mm):
        yield f"The protocol's depths_mm has {absent} mm, at which nothing was imported."
    tables = (record for record in records if isinstance(record, PointTable))
    if short := [t for t in tables if np.ptp(t.x_mm) < LEAST_SHARE_OF_SCAN * scan.length_mm]:
        depth_mm, low_mm, high_mm = short[0].depth_mm, short[0].x_mm.min(), short[0].x_mm.max()
        yield (
            f"{len(short)} of {len(records)} traverses cover only part of the protocol's scan: the "
            f"first, at {depth_mm:g} mm, runs from x = {low_mm:zg} to {high_mm:zg} mm. "
            "Check that the table is whole."
        )


def _front_end(name: str, protocol: Protocol) -> FrontEnd:
    kind = next((kind for kind in KINDS if kind == name), None)
    if kind is None:
        raise InputError(f"There is no front end {name!r}", f"Give one of {', '.join(KINDS)}.")
    front_end = FrontEnd(kind, len(protocol.electrode.elements_mm))
    if misfit := front_end.misfit(protocol.electrode.elements_mm):
        raise InputError(f"A{misfit[1:]}", "Correct elements_mm or --front-end.")
    return front_end


def _records(
    data: DataFile,
    protocol: Protocol,
    depth_mm: float | None,
    channels: Sequence[str] | None,
    rate_hz: float | None,
    front_end: FrontEnd,
) -> list[Record]:
    if data.is_own_recording:
        raise InputError(
            f"{data.path} is a raw file of a tankctl run",
            "Use `tankctl analyze` on its run folder, or import that folder's profiles.csv.",
        )
    selections = select(data, front_end, channels)
    records: list[Record] = []
    depths_mm: set[float] = set()
    for selection in selections:
        found: Sequence[Record]
        if is_waveform(selection, protocol):
            found = [recording(selection, protocol, depth_mm, rate_hz)]
        else:
            found = point_tables(selection, protocol, depth_mm)
        # Two sheets at one depth may be repeats, or other depths, or a copy that was filtered.
        if depths_mm & {record.depth_mm for record in found}:
            example = ",".join(f"{each.group}/{each.heading}" for each in selections[0].elements)
            groups = ", ".join(repr(each.elements[0].group) for each in selections[:10])
            raise InputError(
                f"{data.path} has the elements more than once, in {groups}",
                f'Save each as a file of its own, or choose one with --channels "{example}".',
            )
        depths_mm |= {record.depth_mm for record in found}
        records += found
    return records


def _marked_emulated(data: DataFile) -> bool:
    """Whether an `emulated` column says true, as tankctl or a spreadsheet writes that."""
    words = [
        cell for label in data.labels if label.name.lower() == "emulated" for cell in label.cells
    ]
    numbers = [each.values for each in data.channels if each.name.lower() == "emulated"]
    return "true" in map(str.lower, words) or any((values == 1).any() for values in numbers)


def _refuse_copies(path: Path, records: list[Record], seen: dict[bytes, Path]) -> None:
    """Refuse a traverse that comes twice, which would shrink the standard errors for nothing."""
    digests = [hashlib.sha256(record.volts.tobytes()).digest() for record in records]
    for digest in digests:
        if digest in seen:
            raise InputError(
                f"{path} holds the same traverse as {seen[digest]}, so it would count twice",
                "Give each recording once.",
            )
    seen.update(dict.fromkeys(digests, path))


def _numbered(records: list[Record]) -> list[Record]:
    repeats: Counter[float] = Counter()
    numbered = []
    for record in sorted(records, key=lambda record: record.depth_mm):
        repeats[record.depth_mm] += 1
        numbered.append(replace(record, repeat=repeats[record.depth_mm]))
    for count, limit, what in (
        (len(repeats), limits.MAX_DEPTHS, "depths"),
        (max(repeats.values()), limits.MAX_REPEATS, "repeats at one depth"),
    ):
        if count > limit:
            raise InputError(
                f"The files hold {count:,} {what}, past the limit of {limit:,}",
                "Check the depth and repeat columns, or import them as several runs.",
            )
    return numbered
