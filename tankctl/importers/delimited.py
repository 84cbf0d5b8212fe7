"""Reading CSV, TSV and other tables in text."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.columns import Row
from tankctl.importers.datafile import DataFile, check_size
from tankctl.importers.lines import each_line, without_cut_line
from tankctl.importers.numbers import is_number
from tankctl.importers.options import ReadOptions
from tankctl.importers.table import HEAD_ROWS, read_table

_DELIMITERS = "\t;|, "  # the first wins a tie
_ONE_COLUMN = "\x1f"  # a delimiter that no line holds
_DECLARED = re.compile(r'\s*"?sep=([^\w\n"])', re.IGNORECASE)
# Between spaces, a unit in brackets belongs to the name before it.
_SPACED_CELL = re.compile(r'"([^"]*)"|([(\[]\S*|\S+(?: [(\[][^)\]]*[)\]])?)')
_LONGEST_LINE = 200_000
_BLOCK_CHARACTERS = 1_000_000


def read_delimited(path: Path, text: str, options: ReadOptions) -> DataFile:
    delimiter = _find_delimiter(path, text, options.table_line)
    check_size(path, _count_cells(text, delimiter))
    text, notes = without_cut_line(text, delimiter)
    rows = _rows(path, each_line(text), delimiter)
    data = read_table(path, rows, options, usual_mark="," if delimiter == ";" else ".")
    data.notes += notes
    return data


def _count_cells(text: str, delimiter: str) -> int:
    """Count the cells without parsing them, so that a table past the limit is refused quickly."""
    if delimiter != " ":
        return text.count("\n") + text.count(delimiter)
    count = 0
    for start in range(0, len(text), _BLOCK_CHARACTERS):
        block = text[start : start + _BLOCK_CHARACTERS + 1].encode()
        is_space = np.frombuffer(block, np.uint8) <= ord(" ")
        count += int(np.count_nonzero(is_space[1:] > is_space[:-1]))
    return count


def _rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            if '"' in line or "(" in line or "[" in line:
                yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
            else:
                yield number, line.split()
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallowed_rows(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: {error}", 'Remove the stray ", or add the closing one.'
        ) from error


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell runs over lines of numbers, as only a stray quote makes it do."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(sum(map(is_number, line.split(delimiter))) > 1 for line in later_lines)


def _find_delimiter(path: Path, text: str, first_line: int) -> str:
    """Find the delimiter that leaves most digits in cells that are numbers."""
    if declared := _DECLARED.match(text):
        return declared[1]
    lines = islice(each_line(text), max(first_line - 1, 0), None)
    head = list(islice((line for line in lines if line.strip()), HEAD_ROWS))
    if max(map(len, head), default=0) > _LONGEST_LINE:
        raise InputError(
            f"{path} has a line past the limit of {_LONGEST_LINE:,} characters",
            "Save the table with one column for each channel and one row for each sample.",
        )
    later = head[len(head) // 2 :][-40:]
    scores = {
        delimiter: _digits_in_numbers(path, later, delimiter)
        for delimiter in _DELIMITERS
        if any(delimiter in line for line in later)
    }
    best = max(scores, key=scores.__getitem__, default=_ONE_COLUMN)
    # 0,5 is one number under one heading, and two numbers otherwise.
    words = [line for line in head[: len(head) // 2] if not is_number(line)]
    if words and best not in words[-1] and all(map(is_number, later)):
        return _ONE_COLUMN
    return best


def _digits_in_numbers(path: Path, lines: list[str], delimiter: str) -> int:
    digits = 0
    with suppress(InputError):  # reported with its line when the table is read
        for _, cells in _rows(path, lines, delimiter):
            digits += sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))
    return digits
