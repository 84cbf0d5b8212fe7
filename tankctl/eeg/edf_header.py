"""What MNE passes over in an EDF or BDF file: unknown units, each channel's rate, and gaps."""

import re
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from tankctl.errors import InputError

_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)\x14")


@dataclass(frozen=True)
class SignalHeader:
    unit: str
    rate_hz: float


def read_signal_headers(path: Path) -> list[SignalHeader]:
    """For each channel but the annotations, in order. A file with a gap is refused."""
    with path.open("rb") as file:
        fixed = file.read(256)
        count, record_s = int(_text(fixed[252:256])), float(_text(fixed[244:252]))
        signals = file.read(256 * count)

        def fields(offset: int, width: int) -> list[str]:
            starts = range(offset * count, (offset + width) * count, width)
            return [_text(signals[start : start + width]) for start in starts]

        annotated = [label.endswith("DF Annotations") for label in fields(0, 16)]
        samples = [int(field) for field in fields(216, 8)]
        if fixed[193:197] == b"DF+D":
            sample_bytes = 3 if fixed[0] == 255 else 2
            offsets = [0, *accumulate(sample_bytes * each for each in samples)]
            first = 256 * (count + 1) + offsets[annotated.index(True)]
            places = range(first, path.stat().st_size, offsets[-1])
            _refuse_gaps(path, file, places, record_s, record_s / max(samples) / 2)
    return [
        SignalHeader(unit, per_record / record_s)
        for unit, per_record, is_annotation in zip(fields(96, 8), samples, annotated, strict=True)
        if not is_annotation
    ]


def _text(field: bytes) -> str:
    return field.split(b"\0")[0].decode("latin-1").strip()


def _refuse_gaps(
    path: Path, file: BinaryIO, places: range, record_s: float, tolerance_s: float
) -> None:
    """Each record's annotations begin with the time at which it starts."""
    due_s = None
    for place in places:
        file.seek(place)
        stamp = _ONSET.match(file.read(32))
        if stamp is None:
            raise ValueError("a record of this discontinuous file has no start time")
        onset_s = float(stamp[1])
        if due_s is not None and abs(onset_s - due_s) > tolerance_s:
            raise InputError(
                f"{path} is discontinuous (EDF+D), with a gap from {due_s:g} s to {onset_s:g} s",
                "Export each unbroken stretch as a file of its own, and give those files.",
            )
        due_s = onset_s + record_s
