"""A table's rows, from a text file or a sheet, to its columns."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from tankctl.errors import InputError
from tankctl.importers.columns import Columns, Row, where
from tankctl.importers.datafile import DataFile, check_size
from tankctl.importers.header import Layout, find_layout, is_comment, trimmed
from tankctl.importers.numbers import is_number, is_text

HEAD_ROWS = 300  # the header is looked for among these
_NUMBER_STARTS = frozenset("0123456789+-")


def read_table(
    path: Path, rows: Iterable[Row], *, sheet: str | None = None, usual_mark: str = "."
) -> DataFile:
    """No channels come back if there are no numbers. A sheet's rows may end early."""
    filled = (row for row in rows if not _is_blank(row[1]))
    head = []
    for row in islice(filled, HEAD_ROWS):
        check_size(path, channels=len(row[1]))
        head.append(row)
    layout = find_layout(head)
    if layout is None:
        return DataFile(path)
    notes: list[str] = []
    columns = Columns(path, sheet or "")
    most = len(layout.headings)
    least = layout.number_columns[-1] + 1 if most and sheet is None else 0
    for line, cells in _body(chain(head[layout.body_start :], filled), layout, notes):
        if len(cells) < least or (len(cells) > most > 0 and "".join(cells[most:]).strip()):
            raise InputError(
                f"{where(path, sheet or '', line)}: {len(trimmed(cells))} cells stand under "
                f"{most} headings",
                "Give each row one cell for each heading. With decimal commas, separate the "
                "cells by semicolons or tabs.",
            )
        columns.add(line, cells)
    data = columns.finish(layout.headings, usual_mark)
    data.notes += notes
    return data


def _is_blank(cells: list[str]) -> bool:
    """A rule drawn across the table counts as blank; a row of single dashes is missing values."""
    if "".join(cells).strip(" \t\u00a0\ufeff-=_"):
        return False
    return "-" not in map(str.strip, cells)


def _body(rows: Iterable[Row], layout: Layout, notes: list[str]) -> Iterator[Row]:
    """Without comments, repeats of the header, and words under the last row of numbers."""
    first = layout.number_columns[0]
    words: list[Row] = []
    repeated = []
    for row in rows:
        cells = row[1]
        if words or first >= len(cells) or cells[first][:1] not in _NUMBER_STARTS:
            has_numbers = any(map(is_number, cells))
            if is_comment(cells) and (first == 0 or not has_numbers):
                continue
            if trimmed(cells) in layout.header_rows:
                repeated.append(row[0])
                continue
            if not has_numbers and any(map(is_text, cells)) and len(words) < HEAD_ROWS:
                words.append(row)
                continue
            yield from words  # not a footer after all, so they are judged as cells
            words = []
        yield row
    if repeated:
        notes.append(f"The header comes again at line {repeated[0]}; the rows were joined.")
    if words:
        notes.append(f"The text from line {words[0][0]} on, under the table, was left out.")
