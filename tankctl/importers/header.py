"""Finding a table's header among the titles, comments and units above its numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from tankctl.importers.columns import Heading, Row
from tankctl.importers.numbers import is_number, is_text, tidy
from tankctl.importers.units import is_unit

_COMMENT = re.compile(r"\s*(?:#+|%+|//)\s*")
_BRACKETS = "()[]{} "


@dataclass(frozen=True)
class Layout:
    headings: list[Heading]  # empty if the table has no header
    header_rows: list[list[str]]  # the header and its units, as they would be if repeated
    number_columns: list[int]
    body_start: int  # index of the first row under the header


def is_comment(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) and is_text(cells[0])


def trimmed(cells: list[str]) -> list[str]:
    cells = [" ".join(cell.replace("\ufeff", "").replace("\u200b", "").split()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(rows: list[Row]) -> Layout | None:
    """From a table's first rows, none of them blank. None if they hold no numbers."""
    table = [trimmed(cells) for _, cells in rows]
    columns = _number_columns(table)
    if not columns:
        return None
    # Numbers, then words, in each row's share of those columns.
    counts = [
        [sum(test(cells[at]) for at in columns if at < len(cells)) for test in (is_number, is_text)]
        for cells in table
    ]
    live = [
        index
        for index, (numbers, _) in enumerate(counts)
        if 2 * numbers > len(columns) and not (0 in columns and is_comment(table[index]))
    ] or [index for index, (numbers, _) in enumerate(counts) if numbers]
    first_whole = next((index for index in live if not counts[index][1]), live[0])
    worded = {
        index: words
        for index, (numbers, words) in enumerate(counts[:first_whole])
        # pandas leaves its index's heading empty.
        if not numbers
        and words >= min(2, len(columns) - (columns[0] == 0 and not table[index][0]))
        and words
    }
    header = _best_header(table, worded, len(table[first_whole]))
    if header is None:
        return Layout([], [], columns, live[0])
    names = _uncommented(table[header], len(table[first_whole]))
    has_units = header + 1 < first_whole and _is_units(table[header + 1])
    units = _uncommented(table[header + 1], len(names)) if has_units else []
    headings = [
        Heading(name, tidy(unit).strip(_BRACKETS + "-") or None)
        for name, unit in zip_longest(names, units, fillvalue="")
    ]
    body_start = header + 1 + has_units
    return Layout(headings, table[header:body_start], columns, body_start)


def _number_columns(table: list[list[str]]) -> list[int]:
    """Judged from the later rows with numbers, since settings above a header have some too."""
    found = [[at for at, cell in enumerate(cells) if is_number(cell)] for cells in table]
    found = [columns for columns in found if columns]
    later = found[len(found) // 2 :]
    counts = Counter(at for columns in later for at in columns)
    return sorted(at for at, count in counts.items() if 2 * count >= len(later))


def _best_header(table: list[list[str]], worded: dict[int, int], width: int) -> int | None:
    """The last row that names most columns. A comment counts only if it names every one."""
    named = [
        index
        for index in worded
        if not (index - 1 in worded and _is_units(table[index]))
        and (not is_comment(table[index]) or len(_uncommented(table[index], width)) == width)
    ]
    return max(named, key=lambda at: (worded[at], not is_comment(table[at]), at), default=None)


def _uncommented(cells: list[str], width: int) -> list[str]:
    if not is_comment(cells):
        return cells
    first = _COMMENT.sub("", cells[0], count=1)
    return [first, *cells[1:]] if first or len(cells) <= width else cells[1:]


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in _uncommented(cells, 0) if is_text(cell)]
    units = [is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in filled]
    is_mostly_units = any(units) and (units[0] or 2 * sum(units) >= len(units))
    return is_mostly_units and not any(map(is_number, cells))
