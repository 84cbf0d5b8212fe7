"""Checking what MNE passes over in an EDF or BDF file: its length, units, rates and gaps."""

import re
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from tankctl.errors import InputError

_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)\x14")
# MNE turns these exact spellings into volts, and leaves the values under any other as they are.
_CONVERTED_UNITS = (b"uV", b"\xb5V", b"\x83\xcaV", b"mV")
_FEWEST_LINE_FEEDS = 4  # that so many samples each hold CR before LF is no chance
_BYTES_PER_CRLF = 16_384  # a quarter of the usual distance between such pairs in random bytes


@dataclass(frozen=True)
class SignalHeader:
    unit: str  # of the values that MNE returns
    rate_hz: float


def read_signal_headers(path: Path, notes: list[str]) -> list[SignalHeader]:
    """Read the header of each channel but the annotations. A file with a gap is refused."""
    with path.open("rb") as file:
        fixed = file.read(256)
        count, record_s = int(_text(fixed[252:256])), float(_text(fixed[244:252]))
        signals = file.read(256 * count)

        def fields(offset: int, width: int) -> list[bytes]:
            starts = range(offset * count, (offset + width) * count, width)
            return [signals[start : start + width].strip() for start in starts]

        annotated = [_text(label).endswith("DF Annotations") for label in fields(0, 16)]
        samples = [int(_text(field)) for field in fields(216, 8)]
        sample_bytes = 3 if fixed[0] == 255 else 2
        offsets = [0, *accumulate(sample_bytes * each for each in samples)]
        header_bytes = 256 * (count + 1)
        notes += _check_length(path, header_bytes, offsets[-1], int(_text(fixed[236:244])))
        if fixed[193:197] == b"DF+D":
            first = header_bytes + offsets[annotated.index(True)]
            records = (path.stat().st_size - header_bytes) // offsets[-1]
            places = range(first, first + records * offsets[-1], offsets[-1])
            _refuse_gaps(path, file, places, record_s, record_s / max(samples) / 2)
    return [
        SignalHeader("V" if unit in _CONVERTED_UNITS else _text(unit), per_record / record_s)
        for unit, per_record, is_annotation in zip(fields(96, 8), samples, annotated, strict=True)
        if not is_annotation
    ]


def as_written(text: str) -> str:
    """Mend text that was read as Latin-1, as older recorders write it, but is in truth UTF-8."""
    try:
        return text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return text


def _text(field: bytes) -> str:
    return as_written(field.split(b"\0")[0].strip().decode("latin-1"))


def _check_length(path: Path, header_bytes: int, record_bytes: int, promised: int) -> list[str]:
    """Refuse a file whose samples may have shifted, and return a note on one that was cut short.

    `promised` is the header's number of records, or -1 if the recorder never wrote it.
    """
    data_bytes = path.stat().st_size - header_bytes
    whole, odd_bytes = divmod(data_bytes, record_bytes)
    if whole >= promised and not odd_bytes:
        more = [f"It holds {whole} records, though its header says {promised}; all were read."]
        return more if 0 < promised < whole else []
    excess = data_bytes - promised * record_bytes if promised > 0 else 0
    if excess > 0 or _has_converted_line_ends(path.read_bytes(), -excess):
        amount = f" ({abs(excess):,} bytes too {'many' if excess > 0 else 'few'})" if excess else ""
        cut = "cut short, or " if excess < 0 else ""
        raise InputError(
            f"{path} is damaged: its data are not a whole number of records{amount}",
            f"It may have been {cut}transferred as text, which converts line ends and shifts the "
            "samples. Copy the original again.",
        )
    of_all = f" of {promised}" if promised > 0 else ""
    return [f"By its file size it was cut short; {whole} whole records{of_all} were read."]


def _has_converted_line_ends(content: bytes, missing_bytes: int) -> bool:
    pairs = content.count(b"\r\n")
    if pairs:
        return pairs == content.count(b"\n") >= _FEWEST_LINE_FEEDS
    return 0 < missing_bytes <= len(content) / _BYTES_PER_CRLF


def _refuse_gaps(
    path: Path, file: BinaryIO, places: range, record_s: float, tolerance_s: float
) -> None:
    """Check the start time with which each record's annotations begin."""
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
