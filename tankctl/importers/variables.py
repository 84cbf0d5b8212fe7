"""Named arrays and structs, as MATLAB keeps them, to channels."""

import re
from collections.abc import Mapping

import numpy as np

from tankctl.importers.datafile import DataChannel, DataFile, check_size
from tankctl.importers.roles import AXES, role_of
from tankctl.importers.timebase import is_time_name
from tankctl.importers.units import SECONDS, VOLTS, bare_name, fold, split_unit

_RATE = re.compile(r"(fs|sr|srate|sfreq|rate|sampl(e|ing)(rate|freq|frequency))(hz)?")
_INTERVAL = re.compile(r"dt|deltat|sampleinterval")
_NAMES = re.compile(r"(channel|chan|ch|column|col)?(names|labels)|channels|columns|(col)?headers?")
_UNITS = re.compile(r"units?")


def add_variables(
    data: DataFile, variables: Mapping[str, object], group: str = "", rate_hz: float | None = None
) -> None:
    """A struct becomes a group. A rate, names and units beside the arrays apply to them."""
    rate_hz = _rate_hz(variables) or rate_hz
    names, units = _texts(variables, _NAMES), _texts(variables, _UNITS)
    for name, value in variables.items():
        path = f"{group}.{name}" if group else name
        if isinstance(value, Mapping):
            add_variables(data, value, path, rate_hz)
        elif isinstance(value, list) and value and all(isinstance(each, Mapping) for each in value):
            check_size(data.path, channels=len(value))
            for number, struct in enumerate(value, 1):
                add_variables(data, struct, f"{path}({number})", rate_hz)
        elif (matrix := _matrix(data, value)) is not None:
            data.extend(DataFile(data.path, _channels(name, matrix, names, units, rate_hz, group)))
        elif not any(
            known.fullmatch(bare_name(name)) for known in (_RATE, _INTERVAL, _NAMES, _UNITS)
        ):
            data.notes.append(f"{path!r} is not a vector or matrix of numbers and was left out.")


def _matrix(data: DataFile, value: object) -> np.ndarray | None:
    """(channels, samples), taking the longer side as the samples."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
        return None
    matrix = np.atleast_2d(value.squeeze())
    if matrix.size < 2 or matrix.ndim > 2:
        return None
    check_size(data.path, matrix.size, min(matrix.shape))
    return (matrix if matrix.shape[0] < matrix.shape[1] else matrix.T).astype(np.float64)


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
    elif len(names) != count:
        names = [f"{name} column {number}" for number in range(1, count + 1)]
    if len(units) != count:
        units = (units if len(set(units)) == 1 else [""])[:1] * count
    return [
        DataChannel(
            each, values, split_unit(each)[1] or own_unit or _unit(each, unit), rate_hz, group=group
        )
        for each, values, unit in zip(names, matrix, units, strict=True)
    ]


def _unit(name: str, stated: str) -> str | None:
    """One `units = 'mV'` in a file speaks of the signals, not of the axes beside them."""
    is_axis = is_time_name(name) or role_of(name) in AXES
    return None if is_axis and fold(stated) in VOLTS else stated or None


def _rate_hz(variables: Mapping[str, object]) -> float | None:
    for name, value in variables.items():
        if not isinstance(value, int | float | np.ndarray) or np.size(value) != 1:
            continue
        number = np.asarray(value).item()
        if not isinstance(number, int | float) or not 1e-15 < number < 1e15:
            continue
        if _RATE.fullmatch(bare_name(name)):
            return float(number)
        if _INTERVAL.fullmatch(bare_name(name)):
            return 1 / (number * SECONDS.get(fold(split_unit(name)[1] or "s"), 1))
    return None


def _texts(variables: Mapping[str, object], pattern: re.Pattern[str]) -> list[str]:
    for name, value in variables.items():
        if pattern.fullmatch(bare_name(name)):
            items = list(value) if isinstance(value, list) else np.ravel(np.asarray(value)).tolist()
            if all(isinstance(item, str) for item in items):
                return [item.strip() for item in items]
    return []
