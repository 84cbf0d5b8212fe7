"""Gathering rows of cells into channels and text columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile, TextColumn, check_size
from tankctl.importers.numbers import NumberColumn
from tankctl.importers.units import bare_name, split_unit
from tankctl.physics.arrays import Floats

Row = tuple[int, list[str]]
"""A row is a line's number and its cells."""

_BLOCK_ROWS = 500  # small enough that the garbage collector seldom sees a row twice
_FREE_TEXT = ("comment", "note", "remark", "label", "subject", "participant", "name")


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str | None = None  # where it is given apart from the name


def where(path: Path, group: str, line: int) -> str:
    return f"{path}, {group!r}, line {line}" if group else f"{path}, line {line}"


def text_in_place_of_number(place: str, cell: str) -> InputError:
    if cell.startswith("="):
        return InputError(
            f"{place}: the formula {cell[:40]!r} has no saved result",
            "Open the file in a spreadsheet and save it again.",
        )
    return InputError(
        f"{place}: {cell[:40]!r} is not a number",
        "Correct the cell or delete the row. A unit belongs in the heading, as in `disc (mV)`. "
        "If the line is part of the header, give --header-line or --data-line.",
    )


class Columns:
    def __init__(self, path: Path, group: str = "", has_row_labels: bool = False) -> None:
        self._path = path
        self._group = group
        self._has_row_labels = has_row_labels
        self._columns: list[NumberColumn] = []
        self._waiting: list[list[str]] = []
        self._lines: list[int] = []

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, line: int, cells: list[str]) -> None:
        self._lines.append(line)
        self._waiting.append(cells)
        if len(self._waiting) == _BLOCK_ROWS:
            self._convert()

    def line_span(self, after: Collection[int]) -> list[int]:
        """Return the first and last line of the rows, leaving out the leading lines in `after`."""
        return [*islice((line for line in self._lines if line not in after), 1), *self._lines[-1:]]

    def finish(self, headings: Sequence[Heading], usual_mark: str, labels: bool = True) -> DataFile:
        """Return every column in order. `usual_mark` is the decimal mark if no cell shows it.

        Without `labels`, a column of text is an error.
        """
        self._convert(len(headings))
        data = DataFile(self._path)
        lines = np.array(self._lines, dtype=np.int64)
        padded = [*headings, *[Heading()] * (len(self._columns) - len(headings))]
        for number, (heading, column) in enumerate(zip(padded, self._columns, strict=True), 1):
            name = heading.name or f"column {number}"
            numbers_rows = self._has_row_labels and not column.decimal_marks
            numbers_rows &= number == 1 or bare_name(name) == "id"
            if labels and column.first_text and (numbers_rows or _is_label(name, column)):
                row, cell = column.first_text
                cells = list(column.cells())
                data.labels.append(
                    TextColumn(name, cells, self._lines[row], cell, self._group, number - 1)
                )
            elif heading.name or column.filled_rows:
                values = self._values(name, column, usual_mark)
                unit = heading.unit or split_unit(name)[1]
                data.channels.append(
                    DataChannel(
                        name, values, unit, group=self._group, lines=lines, column=number - 1
                    )
                )
        return data

    def _convert(self, least_width: int = 0) -> None:
        width = max(least_width, len(self._columns), *map(len, self._waiting))
        check_size(self._path, width * len(self._lines), width)
        while len(self._columns) < width:
            self._columns.append(NumberColumn())
            if earlier_rows := len(self._lines) - len(self._waiting):
                self._columns[-1].add(("",) * earlier_rows)
        if self._waiting:
            by_column = zip_longest(*self._waiting, fillvalue="")
            for column in self._columns:
                column.add(next(by_column, ("",) * len(self._waiting)))
        self._waiting = []

    def _values(self, name: str, column: NumberColumn, usual_mark: str) -> Floats:
        if column.first_text:
            row, cell = column.first_text
            raise text_in_place_of_number(self._place(row, name), cell)
        values = np.concatenate([np.empty(0), *column.blocks])[: column.filled_rows]
        numeric = [each for each in self._columns if not each.first_text]
        table_marks = {mark for each in numeric for mark in each.decimal_marks}
        decimal_marks = column.decimal_marks or table_marks or {usual_mark}
        for mark in ".,":
            if decimal_marks == {mark} or not (unsure := column.ambiguous_cells(mark)):
                continue
            if mark in decimal_marks or not any(mark in each.group_marks for each in numeric):
                row, cell = next(iter(unsure.items()))
                raise InputError(
                    f"{self._place(row, name)}: {cell!r} is ambiguous; it could be "
                    f"{cell.replace(mark, '')} or {cell.replace(mark, '.')}",
                    "Save the table with decimal points and no thousands separators.",
                )
            values[list(unsure)] = [float(cell.replace(mark, "")) for cell in unsure.values()]
        return values

    def _place(self, row: int, name: str) -> str:
        return f"{where(self._path, self._group, self._lines[row])}, column {name!r}"


def _is_label(name: str, column: NumberColumn) -> bool:
    return column.text_count > column.number_count or bare_name(name).startswith(_FREE_TEXT)
