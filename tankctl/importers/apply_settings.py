"""Giving a table's columns the names, units and rate that its settings state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.importers.rates import agreed_rate_hz, rates_agree
from tankctl.importers.roles import (
    AXES,
    is_axis,
    is_generic_name,
    is_time_name,
    is_unnamed,
    role_of,
)
from tankctl.importers.settings import Kind, Setting
from tankctl.importers.timebase import steady_step
from tankctl.importers.units import MILLIMETRES, SECONDS, VOLTS, fold, split_quantity, split_unit

_OVERRANGE = 1.2  # a converter reads a little past its nominal range


def apply_settings(data: DataFile, settings: Sequence[Setting]) -> None:
    time_unit = next((each.values[0] for each in settings if each.kind is Kind.TIME_UNIT), None)
    stated = [
        (each.key, stated_hz)
        for each in settings
        if each.kind is Kind.RATE and (stated_hz := each.rate_hz(time_unit))
    ]
    rate_hz = agreed_rate_hz(stated, data.notes)
    data.channels = [
        replace(_with_time_unit(each, rate_hz, time_unit), rate_hz=rate_hz)
        for each in data.channels
    ]
    # A range stands in only for a unit that nothing else gives, so it comes last.
    for kind, apply in ((Kind.NAMES, _named), (Kind.UNITS, _in_unit), (Kind.RANGES, _in_range)):
        for setting in settings:
            if setting.kind is kind:
                for index, value in _value_by_channel(setting, data).items():
                    data.channels[index] = apply(data.channels[index], value)


def _with_time_unit(
    channel: DataChannel, rate_hz: float | None, time_unit: str | None
) -> DataChannel:
    """Give a unit of time to a column that the settings show to be time."""
    if rate_hz and fold(channel.unit or "") == "sequence":  # it numbers the samples
        return replace(channel, values=channel.values / rate_hz, unit="s")
    is_time = is_time_name(channel.name)
    if channel.unit or not (is_time or is_unnamed(channel.name) or role_of(channel.name) == "x"):
        return channel
    step = steady_step(channel.values) if rate_hz or time_unit else None
    if rate_hz and step and is_unnamed(channel.name):
        for unit in ("s", "ms", "min"):
            if rates_agree(1 / (step * SECONDS[unit]), rate_hz):
                return replace(channel, unit=unit)
    if fold(time_unit or "") in SECONDS and (is_time or (step and not is_unnamed(channel.name))):
        return replace(channel, unit=time_unit)
    return channel


def _value_by_channel(setting: Setting, data: DataFile) -> dict[int, str]:
    """Pair a setting's values with channels by counting, since its key may shift them along."""
    channels = data.channels
    columns = [
        index
        for index, each in enumerate(channels)
        if each.column in setting.columns and len(each.values)
    ]
    signals = [index for index in columns if not is_axis(channels[index])]
    if len(signals) > 1 and steady_step(channels[signals[0]].values):
        signals.pop(0)  # it counts the rows or the time
    if len(setting.values) == len(signals):
        return dict(zip(signals, setting.values, strict=True))
    if len(setting.values) == len(columns) and signals and _fits_an_axis(setting.values[0]):
        return dict(zip(columns, setting.values, strict=True))
    # Columns of text after the signals may have values too.
    last = (channels[signals[-1]].column or 0) if signals else 0
    if len(setting.values) == len(signals) + sum((c.column or 0) > last for c in data.labels):
        return dict(zip(signals, setting.values, strict=False))
    if setting.kind is Kind.UNITS and any(
        fold(each.strip("()[]")) in VOLTS for each in setting.values
    ):
        # Several units that cannot be paired make an unknown one, which `import` asks about.
        return dict.fromkeys(signals, " or ".join(dict.fromkeys(setting.values)))
    if setting.kind is Kind.RANGES and len(setting.values) == 1:
        return dict.fromkeys(signals, setting.values[0])
    return {}


def _fits_an_axis(value: str) -> bool:
    return is_time_name(value) or role_of(value) in AXES or fold(value) in SECONDS | MILLIMETRES


def _named(channel: DataChannel, name: str) -> DataChannel:
    if name == channel.name or not (is_unnamed(channel.name) or is_generic_name(channel.name)):
        return channel
    unit = channel.unit or split_unit(name)[1]
    return replace(channel, name=name, unit=unit, aliases=(*channel.aliases, channel.name))


def _in_unit(channel: DataChannel, unit: str) -> DataChannel:
    return replace(channel, unit=channel.unit or unit.strip("()[]*-") or None)


def _in_range(channel: DataChannel, text: str) -> DataChannel:
    """Take a range's unit for the values' own, if they fit the range in that unit."""
    limit, unit = split_quantity(text) or (0, "")
    if channel.unit or fold(unit) not in VOLTS:
        return channel
    peak = np.abs(channel.values[np.isfinite(channel.values)]).max(initial=0) / _OVERRANGE
    if peak > abs(limit):
        return channel
    # Some programs give the range in millivolts and the values in volts.
    fits_as_volts = VOLTS[fold(unit)] < 1 and peak <= abs(limit) * VOLTS[fold(unit)]
    return replace(channel, unit=f"{unit} or V" if fits_as_volts else unit)
