"""Sorting the lines above a table's numbers into names, units, settings and the rest."""

import re
from collections import Counter
from dataclasses import dataclass, field

from tankctl.importers.columns import Heading, Row
from tankctl.importers.header_cells import (
    is_familiar,
    is_marked_key,
    is_name,
    is_unit_cell,
    is_units_row,
    is_voltage,
    time_and_voltage_units,
    uncommented,
    unit_in_name,
    units_by_column,
)
from tankctl.importers.numbers import is_number, is_text, tidy
from tankctl.importers.options import ReadOptions
from tankctl.importers.roles import is_time_name
from tankctl.importers.settings import (
    Kind,
    Setting,
    channel_list,
    is_comment,
    kind_of,
    line_setting,
    rates_among_names,
)

# A row under the names that starts so describes the columns, and is no sample.
_DESCRIPTION = re.compile(
    r"[:=]$|\b(ranges?|limits?|min(imum)?|max(imum)?|counts?|samples|points|length|gains?|offsets?"
    r"|scale|resolution|probe|coupling|top ?value|bottom ?value)\b",
    re.IGNORECASE,
)


@dataclass
class Layout:
    """A layout says where a table's data begin, and what the lines above them state."""

    number_columns: list[int]
    body_start: int  # index of the first row of data
    headings: list[Heading] = field(default_factory=list)  # empty if no row has names or units
    header_rows: list[list[str]] = field(default_factory=list)  # as they would be if repeated
    settings: list[Setting] = field(default_factory=list)
    roles: dict[int, str] = field(default_factory=dict)  # what each line was taken for
    notes: list[str] = field(default_factory=list)


def trimmed(cells: list[str]) -> list[str]:
    cells = [" ".join(cell.replace("\ufeff", "").replace("\u200b", "").split()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def starts_with_word(cells: list[str]) -> bool:
    """Whether a row begins with a key or a label, rather than a number, a date or nothing."""
    return bool(cells) and is_text(cells[0]) and not tidy(cells[0]).lstrip("+-")[:1].isdigit()


def find_layout(rows: list[Row], options: ReadOptions) -> Layout | None:
    """Find the header among a table's first rows. Return None if they hold no numbers."""
    rows = [(line, trimmed(cells) or [""]) for line, cells in rows]
    first_line = options.data_line or (options.header_line or 0) + 1
    numeric = [row for row in rows if row[0] >= first_line and any(map(is_number, row[1]))]
    if not numeric:
        return None
    # The later rows show the table's shape, since settings above a header have numbers too.
    later = [cells for _, cells in numeric[len(numeric) // 2 :]]
    counts = Counter(at for cells in later for at, cell in enumerate(cells) if is_number(cell))
    columns = sorted(at for at, count in counts.items() if 2 * count >= len(later))
    if not columns:
        return None
    has_labels = 2 * sum(map(starts_with_word, later)) > len(later)
    first_lines = {tuple(cells): line for line, cells in reversed(rows)}  # less repeated headers
    word_lines = [line for cells, line in first_lines.items() if not any(map(is_number, cells))]
    likely_line, sure_line = _first_data_lines(numeric, word_lines, columns, has_labels)
    block = [row for row in rows if row[0] < (options.data_line or sure_line)]
    header = _Header(block, columns, max(map(len, later)))
    names_line = header.find_names() if options.header_line is None else options.header_line
    if options.data_line:
        return header.layout(names_line, options.data_line, is_guess=False)
    body_line = (header.end(names_line) or sure_line) if names_line else likely_line
    return header.layout(names_line, body_line, is_guess=True)


def _first_data_lines(
    rows: list[Row], word_lines: list[int], columns: list[int], has_labels: bool
) -> tuple[int, int]:
    """Return the first line that may be data, and the first that is numbers without words."""
    rows = [row for row in rows if has_labels or not starts_with_word(row[1])] or rows
    numbers = {line: sum(map(is_number, _under(cells, columns))) for line, cells in rows}
    full = [(line, cells) for line, cells in rows if 2 * numbers[line] > len(columns)] or rows
    sure = [line for line, cells in full if not any(map(is_text, _under(cells, columns)))]
    if len(sure) > 1 and any(sure[0] < line < sure[1] for line in word_lines):
        del sure[0]  # a lone row of numbers, with more of the header under it
    wide = (line for line, cells in rows if numbers[line] and len(cells) > columns[-1])
    return min(next(wide, full[0][0]), full[0][0]), sure[0] if sure else full[0][0]


def _under(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[at] for at in columns if at < len(cells) and cells[at]]


class _Header:
    """The lines above the numbers are sorted here: settings first, then names among the rest."""

    def __init__(self, block: list[Row], columns: list[int], width: int) -> None:
        self._block, self._columns, self._width = block, columns, width
        self._settings, listed = channel_list(block)
        self._roles = dict.fromkeys(listed, "a list of the channels' names and units")
        self._rest: dict[int, list[str]] = {}
        for line, cells in block:
            if line in self._roles:
                continue
            setting = line_setting(line, cells)
            # `Label,CH1,CH2` may head three columns, unless its key is marked or has no column.
            is_keyed = bool(re.search("[:=]", cells[0])) or len(cells) == width + 1
            if setting:
                self._settings.append(setting)
            if setting and (setting.kind is not Kind.NAMES or is_keyed):
                self._roles[line] = setting.kind
            else:
                self._rest[line] = uncommented(cells, width)
        self._is_named_by_setting = any(
            each.kind is Kind.NAMES and each.line in self._roles for each in self._settings
        )
        self._comments = {line for line, cells in block if is_comment(cells)}

    def find_names(self) -> int:
        """Return the line that best names the columns, or 0."""
        lines = list(self._rest)
        ranks = [
            rank
            for line, below in zip(lines, [*lines[1:], 0], strict=False)
            if (rank := self._rank_as_names(line, self._rest.get(below, [])))
        ]
        return max(ranks)[-1] if ranks else 0

    def _rank_as_names(self, line: int, below: list[str]) -> tuple[int, ...] | None:
        """Rate a line as the columns' names, by a tuple that ends in its number, if it can be."""
        cells = self._rest[line]
        filled = _under(cells, self._columns)
        if line in self._comments and len(cells) != self._width:
            return None
        if cells and is_marked_key(cells[0]) and not any(map(is_marked_key, cells[1:])):
            return None
        if self._is_units(below) and len(cells) < len(below[: self._width]):
            return None
        if any(map(is_number, filled)):
            # Channels may go by number, as in `time,1,2,3`.
            is_numbered = all(map(str.isdigit, cells[1:])) and len(set(cells)) == len(cells)
            is_header = is_numbered and (is_time_name(cells[0]) or self._is_units(below))
            words = len(filled) if is_header and starts_with_word(cells) else 0
        else:
            words = sum(map(is_name, filled))
        # pandas leaves its index's heading empty.
        is_indexed = self._columns[0] == 0 and cells[:1] == [""]
        fewest = len(self._columns) if self._is_named_by_setting else 2
        if words < max(1, min(fewest, len(self._columns) - is_indexed)):
            return None
        signals = _under(cells, self._columns[self._columns[0] == 0 :])
        is_varied = len(signals) < 2 or len(set(signals)) > 1
        has_known_names = sum(map(is_familiar, cells)) > 1
        is_plain = line not in self._comments
        return not self._is_units(cells), words, is_plain, is_varied, has_known_names, line

    def end(self, names_line: int) -> int | None:
        """Return the first line under the names that may be data, if the block holds one."""
        is_keyed_block = kind_of("".join(self._rest.get(names_line, [])[:1])) is Kind.NAMES
        is_keyed_block &= 0 not in self._columns
        units_lines = [line for line, cells in self._rest.items() if self._is_units(cells)]
        last_known_line = max(names_line, *units_lines, 0)
        for line, cells in self._rest.items():
            if line <= last_known_line or line in self._comments:
                continue
            is_words = any(map(is_text, cells)) or set(cells) == {"-"}
            is_words &= not any(map(is_number, cells[: self._width]))
            is_keyed = starts_with_word(cells) and (is_keyed_block or _DESCRIPTION.search(cells[0]))
            if not is_words and not is_keyed:
                return line
        return None

    def layout(self, names_line: int, body_line: int, is_guess: bool) -> Layout:
        block = [row for row in self._block if row[0] < body_line]
        layout = Layout(self._columns, len(block))
        layout.settings = [each for each in self._settings if each.line < body_line]
        layout.roles = {line: self._roles.get(line, "not used") for line, _ in block}
        units: dict[int, str] = {}
        above = [line for line in self._rest if line < (names_line or body_line)][-1:]
        for line, cells in self._rest.items():
            if line in above and len(cells) == self._width and all(map(is_unit_cell, cells)):
                units |= units_by_column(cells[: self._width])
                layout.roles[line] = Kind.UNITS
            elif 0 < names_line < line < body_line and line not in self._comments:
                units |= self._describe(line, layout, is_guess)
        names = self._names(names_line)
        if names:
            layout.roles[names_line] = Kind.NAMES
            layout.settings = [each for each in layout.settings if each.line != names_line]
        if self._is_units(names) and (stated := time_and_voltage_units(names)):
            # The row gives units in place of names, as in `Second,Volt,Volt`.
            names = ["" if at in stated else name for at, name in enumerate(names)]
            units |= stated
            layout.roles[names_line] = Kind.UNITS
        for setting in rates_among_names([row for row in block if row[0] in self._rest]):
            layout.settings.append(setting)
            role = layout.roles[setting.line]
            layout.roles[setting.line] = f"{role} and {Kind.RATE}".removeprefix("not used and ")
        names += [""] * (max(units, default=-1) + 1 - len(names))
        layout.headings = [Heading(name, units.get(at)) for at, name in enumerate(names)]
        layout.header_rows = [cells for line, cells in block if 0 < names_line <= line]
        return layout

    def _describe(self, line: int, layout: Layout, is_guess: bool) -> dict[int, str]:
        """Record what a line between the names and the data is, and return any units in it."""
        cells = self._rest[line]
        filled = _under(cells, self._columns)
        if self._is_units(cells):
            layout.roles[line] = Kind.UNITS
            return units_by_column(cells[: self._width])
        if units := {at: unit for at, cell in enumerate(cells) if (unit := unit_in_name(cell))}:
            layout.roles[line] = Kind.UNITS
            return units
        if ranges := [cell for cell in filled if is_voltage(cell)]:
            layout.settings.append(Setting(line, Kind.RANGES, "", ranges))
        layout.roles[line] = Kind.RANGES if ranges else "not data"
        if is_guess and not _DESCRIPTION.search(" ".join(cells)):
            layout.notes.append(f"Line {line}, under the names, was not taken for data.")
        return {}

    def _names(self, names_line: int) -> list[str]:
        """Return the row's cells, less any settings that follow the last column's name."""
        names = list(self._rest.get(names_line, []))
        below = next((cells for line, cells in self._block if line > names_line), [])
        for at in range(self._width, len(names)):
            if "=" in names[at] or any(map(is_number, below[at : at + 1])):
                return names[:at]
        return names

    def _is_units(self, cells: list[str]) -> bool:
        return is_units_row(cells[: self._width])
