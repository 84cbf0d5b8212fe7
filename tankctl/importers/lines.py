"""A text file's lines, and whether the last of them is whole."""

import re
from collections.abc import Iterator

from tankctl.importers.numbers import is_number, tidy

_BLOCK_CHARACTERS = 1_000_000
_TAIL_CHARACTERS = 30_000
_WHOLE_PART = re.compile(r"[+-]?\d*")


def each_line(text: str) -> Iterator[str]:
    """With their endings, and without a second copy of the whole text in memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) - text.endswith("\n") if end < 0 else end
        for line in text[start:end].split("\n"):
            yield line + "\n"
        start = end + 1


def without_cut_line(text: str, delimiter: str) -> tuple[str, list[str]]:
    """The text, less a last line that stops short of those above it; and a note if it did."""
    *above, last = text[-_TAIL_CHARACTERS:].split("\n")
    separator = None if delimiter == " " else delimiter
    rows = [line.split(separator) for line in above[1:]]
    rows = [cells for cells in rows if cells and any(is_number(cell) for cell in cells[:4])]
    if not last.strip() or not rows or not _is_cut(last.split(separator), rows):
        return text, []
    line = text.count("\n") + 1
    note = f"Line {line}, the last, is cut short ({last.strip()[-40:]!r}) and was dropped."
    return text[: -len(last)], [note]


def _is_cut(last: list[str], rows: list[list[str]]) -> bool:
    if not re.match(r'[\s"]*[-+−\d]', "".join(last)) and not any(map(is_number, last)):
        return False  # a footer
    if len(last) < min(map(len, rows[-10:])):
        return True
    column = [tidy(cells[len(last) - 1]) for cells in rows if len(cells) >= len(last)]
    if not column or not all(is_number(cell.strip('"')) for cell in column[-10:]):
        return False
    cell = tidy(last[-1])
    if cell.count('"') == 1 or not is_number(cell.strip('"')):
        return bool(re.fullmatch(r'"?[-+−\d.,eE]*', cell))
    return _lacks_digits(cell, column)


def _lacks_digits(cell: str, column: list[str]) -> bool:
    """Many programs end a file without a newline, so only the number's form can tell."""
    if len(column) >= 10 and all("e-" in each.lower() for each in column[-10:]):
        # Without its exponent, the number would be wrong by orders of magnitude.
        lost = not re.search(r"e-\d*[1-9]", cell.lower())
        if lost and re.match(r"[+-]?[1-9]", cell):
            return True
    lengths = {len(_WHOLE_PART.sub("", each, count=1)) for each in column}
    is_pattern = len(column) >= 30 or (len(column) >= 2 and len(lengths) == 1 and min(lengths) > 3)
    return is_pattern and len(_WHOLE_PART.sub("", cell, count=1)) < min(lengths)
