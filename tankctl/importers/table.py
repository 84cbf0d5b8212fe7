"""Reading a table's rows, from a text file or a sheet, as channels."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from pathlib import Path

from tankctl.errors import InputError
from tankctl.importers.apply_settings import apply_settings
from tankctl.importers.columns import Columns, Row, where
from tankctl.importers.datafile import DataFile, check_size
from tankctl.importers.header import Layout, find_layout, starts_with_word, trimmed
from tankctl.importers.leading_rows import drop_leading_rows
from tankctl.importers.numbers import is_number, is_text
from tankctl.importers.options import ReadOptions
from tankctl.importers.settings import is_comment
from tankctl.importers.side_settings import split_side_settings

MAX_HEADER_LINES = 150
HEAD_ROWS = 2 * MAX_HEADER_LINES  # the later half shows which columns hold numbers
_NUMBER_STARTS = frozenset("0123456789+-")


def read_table(
    path: Path,
    rows: Iterable[Row],
    options: ReadOptions,
    *,
    sheet: str | None = None,
    usual_mark: str = ".",
) -> DataFile:
    """Read a table. It has no channels if there are no numbers. A sheet's rows may end early."""
    group = sheet or ""
    filled = (row for row in rows if not _is_blank(row[1]))
    head, beside, side_columns = split_side_settings(_head(path, filled, options))
    head = [row for row in head if not _is_blank(row[1])]
    layout = find_layout(head, options)
    if layout is None:
        if late := next((row for row in filled if _starts_with_number(row[1])), None):
            raise _header_too_long(where(path, group, late[0]))
        return DataFile(path)
    if options.header_line and options.header_line not in layout.roles:
        raise InputError(
            f"{where(path, group, options.header_line)}: --header-line names an empty line",
            "Give the line of the columns' names, counting from 1.",
        )
    columns = Columns(path, group, options.has_row_labels)
    body = _Body(path, sheet, layout, head)
    for line, cells in body.rows(chain(head[layout.body_start :], filled)):
        columns.add(line, cells)
    data = columns.finish(layout.headings, usual_mark)
    data.notes += layout.notes
    if options.data_line is None and not options.has_row_labels:
        layout.roles |= drop_leading_rows(data)
    apply_settings(data, [*layout.settings, *beside])
    roles = layout.roles | dict.fromkeys(columns.line_span(after=layout.roles), "data")
    described = [f"Columns {each.start + 1} to {each.stop}: settings" for each in side_columns]
    described += _describe_lines(roles)
    data.layout = [
        f"{group!r}, {text[0].lower()}{text[1:]}" if group else text for text in described
    ]
    return data


def _head(path: Path, rows: Iterator[Row], options: ReadOptions) -> list[Row]:
    """Take the rows in which to look for the header, wherever the options say that it is."""
    above: deque[Row] = deque(maxlen=HEAD_ROWS)
    for row in rows:
        check_size(path, channels=len(row[1]))
        above.append(row)
        if row[0] >= options.table_line:
            break
    head = list(above)
    for row in islice(rows, HEAD_ROWS - 1):
        check_size(path, channels=len(row[1]))
        head.append(row)
    return head


def _describe_lines(roles: dict[int, str]) -> Iterator[str]:
    for role, group in groupby(sorted(roles), roles.get):
        first, *rest = group
        yield f"Lines {first} to {rest[-1]}: {role}" if rest else f"Line {first}: {role}"


def _is_blank(cells: list[str]) -> bool:
    """Count a rule drawn across the table as blank, but not dashes for missing values."""
    if "".join(cells).strip(" \t\u00a0\ufeff-=_"):
        return False
    return "-" not in map(str.strip, cells)


def _starts_with_number(cells: list[str]) -> bool:
    return "".join(cells).lstrip()[:1] in _NUMBER_STARTS


def _header_too_long(place: str) -> InputError:
    return InputError(
        f"{place}: numbers begin past the limit of {MAX_HEADER_LINES} lines above the header",
        "Give the line of the columns' names with --header-line, or the first row of data with "
        "--data-line.",
    )


class _Body:
    """The rows under a header are checked against it here."""

    def __init__(self, path: Path, sheet: str | None, layout: Layout, head: list[Row]) -> None:
        self._path, self._sheet, self._layout = path, sheet, layout
        self._first_row = trimmed(head[layout.body_start][1])
        self._first_line = head[layout.body_start][0]
        keys = (trimmed(cells)[:1] for _, cells in head[: layout.body_start])
        self._header_keys = {key[0] for key in keys if starts_with_word(key)}

    def rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        most = len(self._layout.headings)
        least = self._layout.number_columns[-1] + 1 if most and self._sheet is None else 0
        for line, cells in self._without_words(self._without_late_table(rows)):
            extra = "".join(cells[most:]).strip() if len(cells) > most > 0 else ""
            if len(cells) < least or (extra and not extra.startswith("#")):
                raise InputError(
                    f"{self._place(line)}: {len(trimmed(cells))} cells stand under {most} headings",
                    "Give each row one cell for each heading. With decimal commas, separate the "
                    "cells by semicolons or tabs. If the header was mistaken, give --header-line.",
                )
            yield line, cells

    def _without_late_table(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Refuse a long list of settings that passed for labelled rows, where the numbers begin."""
        for count, (line, cells) in enumerate(rows, self._layout.body_start):
            is_labelled = starts_with_word(cells)
            is_late = count >= MAX_HEADER_LINES and line > self._first_line
            if is_late and not is_labelled and cells[0].strip():
                raise _header_too_long(self._place(line))
            yield line, cells
            if not is_labelled:
                break
        yield from rows

    def _without_words(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Leave out comments, repeats of the header, and words under the last row of numbers."""
        layout, first = self._layout, self._layout.number_columns[0]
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
                self._refuse_second_header(words, cells)
                yield from words  # not a footer after all, so they are judged as cells
                words = []
            yield row
        if repeated:
            layout.notes.append(
                f"The header comes again at line {repeated[0]}; the rows were joined."
            )
        if words:
            layout.notes.append(
                f"The text from line {words[0][0]} on, under the table, was left out."
            )

    def _refuse_second_header(self, words: list[Row], below: list[str]) -> None:
        for line, cells in words:
            if cells[0].strip() in self._header_keys:
                raise InputError(
                    f"{self._place(line)}: a second header begins, so the file holds several "
                    "recordings",
                    "Save each as a file of its own.",
                )
            is_late = line - self._first_line >= MAX_HEADER_LINES
            if is_late and len(trimmed(cells)) == len(trimmed(below)) > len(self._first_row):
                raise _header_too_long(self._place(line))

    def _place(self, line: int) -> str:
        return where(self._path, self._sheet or "", line)
