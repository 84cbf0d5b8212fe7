"""The form in which any data file is read: channels of numbers, columns of text, and notes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tankctl.config import limits
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

MAX_VALUES = limits.MAX_SAMPLES_PER_TRAVERSE
MAX_CHANNELS = 2_000
MAX_UNPACKED_BYTES = 500_000_000  # of a workbook or a MAT file


@dataclass(frozen=True)
class DataChannel:
    name: str
    values: Floats  # in `unit`; NaN for an empty cell, and none for those after the last value
    unit: str | None = None  # as the file spells it
    rate_hz: float | None = None  # None if the file gives none, or its times are uneven
    time_s: Floats | None = None  # of each value, where the file has times
    group: str = ""  # the sheet, TDMS group, struct or appended run
    lines: NDArray[np.int64] | None = None  # of each row, in a text file or a sheet
    column: int | None = None  # its place in a table, from 0
    start_s: float | None = None  # of its first value, on a clock that the file's channels share
    aliases: tuple[str, ...] = ()  # other names that the file gives it

    @property
    def heading(self) -> str:
        """Return the name without the group that is put before a name already taken."""
        return self.name.removeprefix(f"{self.group}/") if self.group else self.name

    def row(self, index: int) -> str:
        """Say where a sample is, for a message."""
        group = f"{self.group!r}, " if self.group else ""
        if self.lines is None or index >= len(self.lines):
            return f"{group}sample {index + 1}"
        return f"{group}line {self.lines[index]}"

    def place(self, index: int) -> str:
        return f"{self.row(index)}, column {self.heading!r}"


@dataclass(frozen=True)
class TextColumn:
    name: str
    cells: list[str]  # one for each row
    first_line: int  # of its first cell that is not a number
    first_text: str
    group: str = ""
    column: int | None = None


@dataclass
class DataFile:
    path: Path
    channels: list[DataChannel] = field(default_factory=list)
    labels: list[TextColumn] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was dropped, and what is in doubt
    layout: list[str] = field(default_factory=list)  # which lines and columns were taken for what
    is_own_recording: bool = False  # a raw file of tankctl's, whose motion the channels lack

    def extend(self, part: "DataFile") -> None:
        self.channels += part.channels
        self.labels += part.labels
        self.notes += part.notes
        self.layout += part.layout
        check_size(self.path, sum(len(each.values) for each in self.channels), len(self.channels))


def check_size(path: Path, values: int = 0, channels: int = 0, unpacked_bytes: int = 0) -> None:
    for count, limit, what in (
        (values, MAX_VALUES, "values"),
        (channels, MAX_CHANNELS, "columns or channels"),
        (unpacked_bytes, MAX_UNPACKED_BYTES, "bytes once unpacked"),
    ):
        if count > limit:
            raise InputError(
                f"{path} has at least {count:,} {what}, past the limit of {limit:,}",
                "Check that it is the right file, or save only the channels and the time needed.",
            )


@contextmanager
def damaged_as_input_error(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} cannot be read as {kind}: {str(error)[:200] or type(error).__name__}",
            "It may be damaged or cut short. Copy it again, or export it as CSV.",
        ) from error
