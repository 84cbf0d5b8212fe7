"""Reading settings in a table's header, such as `Sample rate: 500 Hz` or `Units,mV,mV`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from tankctl.importers.columns import Row
from tankctl.importers.datafile import MAX_CHANNELS
from tankctl.importers.numbers import is_number, is_text
from tankctl.importers.rates import is_rate_name, stated_rate_hz
from tankctl.importers.units import VOLTS, bare_name, fold, is_unit, split_quantity


class Kind(StrEnum):
    """A kind says what a setting states, in the words that `inspect` prints."""

    RATE = "the sample rate"
    TIME_UNIT = "the unit of time"
    NAMES = "names"
    UNITS = "units"
    RANGES = "ranges"


_KEYS = {
    Kind.TIME_UNIT: r"(horizontal|h|x|time)units?",
    Kind.UNITS: r"(vertical|v|y|channel|signal|data|voltage)?units?(names?|labels?)?",
    Kind.NAMES: r"(channel|column|trace|signal)(name|label|title)s?|channels?|labels?|names|titles"
    r"|signals|sources?|columns",
    Kind.RANGES: r"(input|channel|vertical)?ranges?",
}
_COMMENT = re.compile(r"\s*(?:#+|%+|//)\s*")
_CHANNEL_PREFIX = re.compile(r"^ch\d+\s*:\s*", re.IGNORECASE)  # as in `Vertical Units,CH1:V`
_PER_SAMPLE = re.compile(r"(\S+ ?[^\W\d]+) ?(?:/|per) ?sample", re.IGNORECASE)
_PER_SECOND = re.compile(r"\S+ ?(k?s|k?sa|samples) ?/ ?(s|sec|second)", re.IGNORECASE)
_VALUES_IN = re.compile(r"\b(?:values|data|voltages?|potentials?|signals?)(?: are)? in (\w+)", re.I)
_CHANNEL_COUNT = re.compile(r"(\d{1,4}) channels?", re.IGNORECASE)
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(?![\de])", re.IGNORECASE)  # or decimals
_LONGEST_KEY_WORDS = 3


@dataclass(frozen=True)
class Setting:
    line: int
    kind: Kind
    key: str
    values: list[str]
    columns: range = range(MAX_CHANNELS)  # those that it may speak of

    def rate_hz(self, time_unit: str | None = None) -> float | None:
        """Return the rate, if this setting gives the same one for every channel."""
        if any(map(_MAY_BE_THOUSANDS.match, self.values)):
            return None
        quantities = [each for each in map(split_quantity, self.values) if each]
        unit_apart = next(filter(is_unit, self.values), None)
        rates_hz = {
            stated_rate_hz(self.key, number, unit or unit_apart, time_unit)
            for number, unit in quantities
        }
        return rates_hz.pop() if len(rates_hz) == 1 else None


def is_comment(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) and is_text(cells[0])


def without_comment_mark(cell: str) -> str:
    return cell[mark.end() :] if (mark := _COMMENT.match(cell)) else cell


def without_channel_prefix(cell: str) -> str:
    return _CHANNEL_PREFIX.sub("", cell)


def kind_of(key: str) -> Kind | None:
    if is_rate_name(key):
        return Kind.RATE
    return next((kind for kind, keys in _KEYS.items() if re.fullmatch(keys, bare_name(key))), None)


def line_setting(line: int, cells: list[str]) -> Setting | None:
    """Read a line as a key and its values. Return None unless it states something of use."""
    cells = [cell for cell in (without_comment_mark(cells[0]), *cells[1:]) if cell]
    text = " ".join(cells)
    if match := _PER_SAMPLE.fullmatch(text):
        return Setting(line, Kind.RATE, "sample interval", [match[1]])
    if _PER_SECOND.fullmatch(text) and split_quantity(text):
        return Setting(line, Kind.RATE, "sample rate", [text])
    if (match := _VALUES_IN.search(text)) and fold(match[1]) in VOLTS:
        return Setting(line, Kind.UNITS, "values in", [match[1]])
    # Where spaces set the cells apart, a key of several words fills several cells.
    for words in range(1, min(len(cells), _LONGEST_KEY_WORDS) + 1):
        key, value = _split_key(" ".join(cells[:words]))
        others = (_without_key(cell, key) for cell in cells[words:])
        values = [without_channel_prefix(each) for each in (value, *others) if each.strip(":=")]
        if (kind := kind_of(key)) and _is_of_use(setting := Setting(line, kind, key, values)):
            return setting
    return None


def rates_among_names(rows: Sequence[Row]) -> Iterator[Setting]:
    """Find rates that share a line: `tInc = 0.002`, or `Increment` with its value below it."""
    for (line, cells), (_, below) in pairwise([*rows, (0, [])]):
        for at, cell in enumerate(cells[1:], 1):
            key, value = _split_key(cell)
            if not value and at < len(below) and is_number(below[at]):
                value = below[at]
            if is_rate_name(key) and (setting := Setting(line, Kind.RATE, key, [value])).rate_hz():
                yield setting


def channel_list(rows: Sequence[Row]) -> tuple[list[Setting], list[int]]:
    """Read `3 channels`, then a line for each name and each unit. Return their lines too."""
    texts = [" ".join(cells) for _, cells in rows]
    for index, text in enumerate(texts):
        if match := _CHANNEL_COUNT.fullmatch(text):
            end = index + 1 + 2 * int(match[1])
            names, units = texts[index + 1 : end : 2], texts[index + 2 : end : 2]
            if end <= len(rows) and any(map(is_unit, units)) and not any(map(is_unit, names)):
                line = rows[index][0]
                found = [Setting(line, Kind.NAMES, "", names), Setting(line, Kind.UNITS, "", units)]
                return found, [line for line, _ in rows[index:end]]
    return [], []


def _split_key(cell: str) -> tuple[str, str]:
    key, *value = re.split(r"[:=]" if re.search("[:=]", cell) else r" (?=[\d.])", cell, maxsplit=1)
    return key.strip(), "".join(value).strip()


def _without_key(cell: str, key: str) -> str:
    """Strip a key that comes again before each channel's value."""
    own_key, value = _split_key(cell)
    return value if own_key == key else cell


def _is_of_use(setting: Setting) -> bool:
    """Tell a setting by its values, since `Interval` or `Unit` may also head a column."""
    match setting.kind:
        case Kind.RATE:
            return setting.rate_hz() is not None
        case Kind.RANGES:
            return any(map(split_quantity, setting.values))
        case Kind.NAMES:
            return any(map(is_text, setting.values))
        case _:
            return any(is_unit(value.strip("()[]")) or value == "*" for value in setting.values)
