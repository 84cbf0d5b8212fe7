"""Splitting a text file into lines, and judging whether the last of them is whole."""

import re
from collections.abc import Iterator
from statistics import median

from tankctl.importers.numbers import is_number, is_text, tidy

_BLOCK_CHARACTERS = 1_000_000
_TAIL_CHARACTERS = 30_000
_WHOLE_PART = re.compile(r"[+-]?\d*")


def each_line(text: str) -> Iterator[str]:
    """Yield each line with its ending, without a second copy of the whole text in memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) - text.endswith("\n") if end < 0 else end
        for line in text[start:end].split("\n"):
            yield line + "\n"
        start = end + 1


def without_cut_line(text: str, delimiter: str) -> tuple[str, list[str]]:
    """Drop a last line that stops short of those above it, and return a note if it did."""
    *above, last = text[-_TAIL_CHARACTERS:].split("\n")
    separator = None if delimiter == " " else delimiter
    rows = [line.split(separator) for line in above[1:]]
    rows = [row for row in rows if any(is_number(cell.strip('"')) for cell in row[:4])]
    # Settings in a header hold numbers too, but after a word.
    rows = [row for row in rows if not is_text(row[0].strip('"'))] or rows
    if not last.strip() or not rows:
        return text, []
    cells = last.split(separator)
    if cells[0].lstrip()[:1].isalpha() and not is_text(rows[-1][0].strip('"')):
        return text, []  # a footer, or part of a header
    column = [tidy(row[len(cells) - 1]).strip('"') for row in rows if len(row) >= len(cells)]
    line = text.count("\n") + 1
    if _is_cut(cells, rows, column):
        note = f"Line {line}, the last, is cut short ({last.strip()[-40:]!r}) and was dropped."
        return text[: -len(last)], [note]
    if column and is_number(cells[-1]) and _tail(cells[-1]) + 2 < median(map(_tail, column)):
        return text, [f"Line {line}, the last, has no ending and few digits; it may be cut short."]
    return text, []


def _is_cut(last: list[str], rows: list[list[str]], column: list[str]) -> bool:
    if not re.match(r'[\s"]*[-+−\d]', "".join(last)) and not any(map(is_number, last)):
        return False
    if len(last) < min(map(len, rows[-10:])):
        return True
    if not column or not all(map(is_number, column[-10:])):
        return False
    cell = tidy(last[-1])
    if cell.count('"') == 1 or not is_number(cell.strip('"')):
        return bool(re.fullmatch(r'"?[-+\d.,eE]*', cell))
    return _lacks_digits(cell.strip('"'), column)


def _lacks_digits(cell: str, column: list[str]) -> bool:
    """Whether a number is shorter than those above it, as a missing newline cannot tell."""
    is_small = len(column) >= 10 and 0 < max(map(_magnitude, column[-10:])) < 0.01
    if is_small and _magnitude(cell) >= 1:
        return True  # it has lost its exponent
    tails = set(map(_tail, column))
    if len(tails) == 1 and (len(column) >= 30 or (len(column) > 1 and min(tails) > 3)):
        return _tail(cell) < min(tails)
    return len(column) >= 30 and _tail(cell) + 2 < min(tails)


def _tail(cell: str) -> int:
    """Count the characters that follow the number's whole part."""
    return len(_WHOLE_PART.sub("", tidy(cell), count=1))


def _magnitude(cell: str) -> float:
    try:
        return abs(float(cell.replace(",", ".")))
    except ValueError:
        return 0.0
