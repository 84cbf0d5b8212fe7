"""Reading a TDMS channel's values with the scale and the unit that each segment was written in."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np

from tankctl.importers.tdms_history import History
from tankctl.importers.units import MILLIMETRES, SECONDS, VOLTS, fold, split_unit

_UNIT_KEYS = ("unit_string", "ni_unitdescription", "unit", "units")
_SCALE_PREFIXES = ("NI_Scal", "NI_Number_Of_Scales")

_State = list[dict[str, Any]]  # the properties of the channel, its group and the file


class MixedUnitsError(ValueError):
    """A channel's segments are in units that cannot be converted into one."""


def scaled_values(
    nptdms: Any, channel: Any, group_path: str, history: History, notes: list[str]
) -> tuple[np.ndarray, str | None]:
    """Return a channel's values and their unit, which is the first if it changes."""
    states = _states(channel.path, group_path, history)
    starts = [sample for sample in states if sample < len(channel)]
    if len(starts) < 2 or channel.dtype.kind not in "biuf":
        if len(starts) == 1 < len(states):
            notes.append(
                f"The scale or unit of {channel.name!r} changes after its last sample. The new "
                "one was taken as a correction, and applied to all its samples."
            )
        return np.asarray(channel[:]), _unit(channel.name, channel.properties)
    units = [_unit(channel.name, states[start][0]) for start in starts]
    unit = next(filter(None, units), None)
    parts = []
    for (start, stop), own in zip(pairwise([*starts, len(channel)]), units, strict=True):
        factor = _factor(own, unit) if own and unit else 1.0
        if factor is None:
            raise MixedUnitsError(
                f"its unit changes from {unit!r} to {own!r} at sample {start + 1}. Save each part "
                "as a channel of its own"
            )
        raw = channel.read_data(start, stop - start, scaled=False)
        parts.append(_scaled(nptdms, raw, states[start]).astype(np.float64) * factor)
    return np.concatenate(parts), unit


def _states(path: str, group_path: str, history: History) -> dict[int, _State]:
    """Return the properties of scale and unit, by the sample from which they hold."""
    changes = [
        (change.sample(path), level, key, value)
        for level, owner in enumerate((path, group_path, "/"))
        for change in history.get(owner, [])
        for key, value in change.properties.items()
        if key.startswith(_SCALE_PREFIXES) or (owner == path and fold(key) in _UNIT_KEYS)
    ]
    changes.sort(key=lambda change: change[0])
    # Programs often write properties after the data, so a first value holds from the start.
    state: _State = [{}, {}, {}]
    for _, level, key, value in changes:
        if state[level].get(key, "") == "":
            state[level][key] = value
    states = {0: state}
    for sample, level, key, value in changes:
        if value not in ("", state[level][key]):
            states[sample] = state = [dict(each) for each in state]
            state[level][key] = value
    return states


def _scaled(nptdms: Any, raw: Any, state: Sequence[Mapping[str, Any]]) -> np.ndarray:
    scaling = nptdms.scaling.get_scaling(*state)
    if scaling is None:
        return np.asarray(raw)
    data, scalers = (None, raw) if isinstance(raw, dict) else (raw, {})  # DAQmx gives a dict
    return np.asarray(scaling.scale(SimpleNamespace(data=data, scaler_data=scalers)))


def _unit(name: str, properties: Mapping[str, Any]) -> str | None:
    folded = {fold(key): value for key, value in properties.items()}
    stated = next((str(folded[key]) for key in _UNIT_KEYS if folded.get(key)), "")
    # Older LabVIEW writes µ in Windows-1252, which npTDMS cannot decode.
    return stated.strip().replace("\ufffdV", "µV") or split_unit(name)[1]


def _factor(unit: str, target: str) -> float | None:
    for scales in (VOLTS, SECONDS, MILLIMETRES, {fold(target): 1.0}):
        if fold(unit) in scales and fold(target) in scales:
            return scales[fold(unit)] / scales[fold(target)]
    return None
