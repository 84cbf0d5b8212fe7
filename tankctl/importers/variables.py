"""Reading named arrays and structs, as MATLAB keeps them, as channels."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tankctl.importers.datafile import DataChannel, DataFile, check_size
from tankctl.importers.packed_channels import add_packed_channels, is_packed
from tankctl.importers.rates import agreed_rate_hz, is_rate_name, stated_rate_hz
from tankctl.importers.roles import AXES, is_time_name, role_of
from tankctl.importers.units import MILLIMETRES, SECONDS, VOLTS, bare_name, fold, split_unit

_NAMES = re.compile(
    r"(channel|chan|ch|column|col)?(names|labels|titles)|channels|columns|(col)?headers?"
)
_UNITS = re.compile(r"units?")
_UNIT_SUFFIX = re.compile(r"(.+?)_?units?", re.IGNORECASE)  # `isi_units` speaks of `isi`
_EXPORTS = {"timetable": "writetimetable", "table": "writetable"}


@dataclass(frozen=True)
class MatlabObject:
    """This stands for an object, such as a timetable, whose contents only MATLAB can read."""

    class_name: str

    def note(self, name: str) -> str:
        function = _EXPORTS.get(self.class_name)
        remedy = f"export it with {function}" if function else "save its numbers as plain arrays"
        return f"{name!r} is a MATLAB {self.class_name} and was left out; in MATLAB, {remedy}."


def add_variables(
    data: DataFile,
    variables: Mapping[str, object],
    group: str = "",
    rate_hz: float | None = None,
    outer_unit: str = "",
) -> None:
    """Add arrays as channels, with the rate, names and units beside them. A struct is a group."""
    if is_packed(variables):
        add_packed_channels(data, variables)
        return
    own_units = {
        match[1]: value.strip()
        for name, value in variables.items()
        if isinstance(value, str) and (match := _UNIT_SUFFIX.fullmatch(name))
    }
    rates_hz = _rates_hz(variables, own_units)
    rate_hz = agreed_rate_hz(list(rates_hz.items()), data.notes) if rates_hz else rate_hz
    names, units = _texts(variables, _NAMES), _texts(variables, _UNITS)
    units = units or [outer_unit if fold(outer_unit) in VOLTS else ""]
    shared_unit = units[0] if len(set(units)) == 1 else ""
    matrices = {name: _matrix(data, value) for name, value in variables.items()}
    # A list of units that fits a matrix is about its columns, and not about the other arrays.
    is_placed = any(each is not None and len(each) == len(units) for each in matrices.values())
    listed = dict(zip(map(fold, names), units, strict=True)) if len(names) == len(units) else {}
    other_unit = shared_unit or ("" if is_placed else _unpaired_unit(units))
    for name, value in variables.items():
        path = f"{group}.{name}" if group else name
        if name in rates_hz:
            data.layout.append(f"Sample rate: {path!r}")
        elif isinstance(value, MatlabObject):
            data.notes.append(value.note(path))
        elif isinstance(value, Mapping):
            add_variables(data, value, path, rate_hz, listed.get(fold(name), shared_unit))
        elif isinstance(value, list) and value and all(isinstance(each, Mapping) for each in value):
            check_size(data.path, channels=len(value))
            for number, struct in enumerate(value, 1):
                add_variables(data, struct, f"{path}({number})", rate_hz, shared_unit)
        elif (matrix := matrices.pop(name)) is not None:
            is_listed = len(units) == len(matrix)
            stated = units if is_listed else [listed.get(fold(name), other_unit)] * len(matrix)
            channels = _channels(name, matrix, names, stated, rate_hz, group)
            channels = [replace(each, unit=own_units.get(name) or each.unit) for each in channels]
            data.extend(DataFile(data.path, channels))
        elif not any(known.fullmatch(bare_name(name)) for known in (_NAMES, _UNITS, _UNIT_SUFFIX)):
            data.notes.append(f"{path!r} is not a vector or matrix of numbers and was left out.")


def _matrix(data: DataFile, value: object) -> np.ndarray | None:
    """Return numbers as (channels, samples), taking the longer side as the samples."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
        return None
    matrix = np.atleast_2d(value.squeeze())
    if matrix.size < 2 or matrix.ndim > 2:
        return None
    check_size(data.path, matrix.size, min(matrix.shape))
    return matrix if matrix.shape[0] < matrix.shape[1] else matrix.T


def _channels(
    name: str,
    matrix: np.ndarray,
    names: list[str],
    units: list[str],
    rate_hz: float | None,
    group: str,
) -> list[DataChannel]:
    count = len(matrix)
    own_unit = split_unit(name)[1]
    if count == 1:
        names = [name]
    else:
        given = names if len(names) == count else [""] * count
        names = [each or f"{name} column {number}" for number, each in enumerate(given, 1)]
    return [
        DataChannel(
            each, values, split_unit(each)[1] or own_unit or _unit(each, unit), rate_hz, group=group
        )
        for each, values, unit in zip(names, matrix.astype(np.float64), units, strict=True)
    ]


def _unpaired_unit(units: list[str]) -> str:
    """Join units that cannot be paired with their arrays, so that `import` asks which is meant."""
    if all(VOLTS.get(fold(unit), 1) == 1 for unit in units):
        return ""
    of_signals = (unit for unit in units if fold(unit) not in SECONDS | MILLIMETRES)
    return " or ".join(dict.fromkeys(unit or "none" for unit in of_signals))


def _unit(name: str, stated: str) -> str | None:
    """Apply a file's `units = 'mV'` to its signals, and not to the axes beside them."""
    is_axis = is_time_name(name) or role_of(name) in AXES
    is_voltage = any(fold(each) in VOLTS for each in stated.split(" or "))
    return None if is_axis and is_voltage else stated or None


def _rates_hz(variables: Mapping[str, object], units: Mapping[str, str]) -> dict[str, float]:
    """Return the rate that each variable gives, be it one number or the same for each channel."""
    rates_hz = {}
    for name, value in variables.items():
        if is_rate_name(name) and isinstance(value, int | float | np.ndarray):
            numbers = np.ravel(value)
            is_one_number = numbers.dtype.kind in "iuf" and len(np.unique(numbers)) == 1
            if is_one_number and (hz := stated_rate_hz(name, float(numbers[0]), units.get(name))):
                rates_hz[name] = hz
    return rates_hz


def _texts(variables: Mapping[str, object], pattern: re.Pattern[str]) -> list[str]:
    for name, value in variables.items():
        if pattern.fullmatch(bare_name(name)):
            items = list(value) if isinstance(value, list) else np.ravel(np.asarray(value)).tolist()
            items = ["" if _is_empty(item) else item for item in items]
            if all(isinstance(item, str) for item in items) and any(items):
                return [item.strip() for item in items]
    return []


def _is_empty(cell: object) -> bool:
    """An empty string is loaded as an empty array, or from a v7.3 file as None."""
    return cell is None or (isinstance(cell, np.ndarray) and cell.size == 0)
