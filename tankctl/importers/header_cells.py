"""Telling what one line of a header holds: names, units or ranges."""

import re

from tankctl.importers.numbers import is_number, is_text, tidy
from tankctl.importers.roles import is_generic_name, is_time_name, role_of
from tankctl.importers.settings import is_comment, without_channel_prefix, without_comment_mark
from tankctl.importers.units import (
    SECONDS,
    VOLTS,
    fold,
    is_convertible,
    is_unit,
    split_quantity,
    split_unit,
)

_BRACKETS = "()[]{} "
_NO_UNIT = ("", "-", "value")
# A date, a time of day, or a key with its number.
_NOT_A_NAME = re.compile(r"[-\d\s:/.,]+([ap]m)?|\w+: ?[-\d.]{3,}", re.IGNORECASE)


def is_units_row(cells: list[str]) -> bool:
    """Whether at least half the cells are units, and none is plainly a column's name."""
    filled = [cell for cell in cells if cell and cell != "-"]
    if not filled or is_time_name(filled[0]):
        return False
    if any(is_number(cell) or is_generic_name(cell) or role_of(cell) for cell in filled):
        return False
    return len(filled) <= 2 * sum(map(is_unit_cell, filled))


def units_by_column(cells: list[str]) -> dict[int, str]:
    units = (tidy(cell).strip(_BRACKETS) for cell in cells)
    return {at: unit for at, unit in enumerate(units) if fold(unit) not in _NO_UNIT}


def uncommented(cells: list[str], width: int) -> list[str]:
    if not is_comment(cells):
        return cells
    first = without_comment_mark(cells[0])
    return [first, *cells[1:]] if first or len(cells) <= width else cells[1:]


def is_marked_key(cell: str) -> bool:
    return bool(re.match(r"[\w ]+(=( |$)|:$)", cell))


def is_name(cell: str) -> bool:
    cell = without_channel_prefix(cell)
    return is_text(cell) and not is_voltage(cell) and not _NOT_A_NAME.fullmatch(cell)


def is_familiar(name: str) -> bool:
    return is_time_name(name) or is_generic_name(name) or role_of(name) is not None


def is_voltage(cell: str) -> bool:
    quantity = split_quantity(cell)
    return quantity is not None and fold(quantity[1]).removesuffix("/div") in VOLTS


def is_unit_cell(cell: str) -> bool:
    is_bracketed = cell[:1] + cell[-1:] in ("()", "[]") and not cell[1:-1].isdigit()
    is_known = is_unit(cell) if len(cell) > 1 else is_convertible(cell)  # `A` may be a channel
    return is_bracketed or is_known or fold(cell) == "value"


def time_and_voltage_units(cells: list[str]) -> dict[int, str]:
    units = (cell.strip(_BRACKETS) for cell in cells)
    return {at: unit for at, unit in enumerate(units) if fold(unit) in VOLTS | SECONDS}


def unit_in_name(cell: str) -> str | None:
    return None if split_quantity(cell) else split_unit(cell)[1]
