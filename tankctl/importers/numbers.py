"""Converting cells to numbers, whichever marks their writer used for decimals and thousands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tankctl.physics.arrays import Floats

JOINT = "\0"  # between cells; no decoded text holds it

_SPELLINGS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
    | {"\u2019": "'", "∞": "inf"}
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
)
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)", re.I | re.A
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.A)
_MISSING = re.compile(r"-*|—|n/?a|null|none|#n/a|#[a-z/0]+[!?]", re.I)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.A)  # 1,234 or 1.234
_NOT_PLAIN = re.compile(r"[^-+0-9.,eE \0]")


def tidy(cell: str) -> str:
    """Strip padding, typographic signs, and the marks that keep a cell as text in a sheet."""
    cell = (cell if cell.isascii() else cell.translate(_SPELLINGS)).strip().removeprefix("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a way to write that there is none."""
    return not is_number(cell) and not _MISSING.fullmatch(tidy(cell))


@dataclass
class NumberColumn:
    """A column's numbers are gathered here; `1,234` is a decimal until the table says not."""

    blocks: list[Floats] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)  # each block's cells, joined
    rows: int = 0
    filled_rows: int = 0  # up to the last cell that is not empty
    number_count: int = 0
    text_count: int = 0
    first_text: tuple[int, str] | None = None  # row and cell
    decimal_marks: set[str] = field(default_factory=set)  # seen where they can be nothing else
    group_marks: set[str] = field(default_factory=set)  # likewise

    def add(self, cells: tuple[str, ...]) -> None:
        joined = JOINT.join(cells)
        values = self._convert_block(cells, joined)
        if values is None:
            values = np.array(
                [self._convert_cell(row, cell) for row, cell in enumerate(cells, self.rows)]
            )
        self.blocks.append(values)
        self.texts.append(joined)
        self.rows += len(cells)

    def cells(self) -> Iterator[str]:
        return (cell.strip() for joined in self.texts for cell in joined.split(JOINT))

    def ambiguous_cells(self, mark: str) -> dict[int, str]:
        """Return the cells, by row, in which `mark` could set off either decimals or thousands."""
        if not any(mark in joined for joined in self.texts):
            return {}
        matches = (_AMBIGUOUS.fullmatch(tidy(cell)) for cell in self.cells())
        return {row: match[0] for row, match in enumerate(matches) if match and match[1] == mark}

    def _convert_block(self, cells: tuple[str, ...], joined: str) -> Floats | None:
        """Convert a block quickly if it holds nothing but ordinary numbers."""
        marks = [mark for mark in ".," if mark in joined]
        if len(marks) > 1 or _NOT_PLAIN.search(joined):
            return None
        try:
            values = np.array(joined.replace(",", ".").split(JOINT), dtype=np.float64)
        except ValueError:
            return None
        for mark in set(marks) - self.decimal_marks:
            if any(mark in cell and not _AMBIGUOUS.fullmatch(cell.strip()) for cell in cells):
                self.decimal_marks.add(mark)
        self.number_count += len(cells)
        self.filled_rows = self.rows + len(cells)
        return values

    def _convert_cell(self, row: int, cell: str) -> float:
        number = tidy(cell)
        if not number:
            return np.nan
        self.filled_rows = row + 1
        if not _AMBIGUOUS.fullmatch(number):
            if grouped := _GROUPED.fullmatch(number):
                self.group_marks.add(grouped[1])
                number = number.replace(grouped[1], "")
            elif not _NUMBER.fullmatch(number):
                if not _MISSING.fullmatch(number):
                    self.text_count += 1
                    self.first_text = self.first_text or (row, cell.strip())
                return np.nan
            self.decimal_marks.update(mark for mark in ".," if mark in number)
        self.number_count += 1
        return float(number.replace(",", "."))
