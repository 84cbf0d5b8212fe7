"""Finding a file's time columns, and giving their times to the other channels."""

import re
from dataclasses import dataclass, replace

import numpy as np

from tankctl.errors import InputError
from tankctl.importers.clock import DAY_S, clock_s, elapsed_s
from tankctl.importers.datafile import DataChannel, DataFile, TextColumn
from tankctl.importers.options import ReadOptions
from tankctl.importers.rates import PLACEHOLDER_HZ, rates_agree
from tankctl.importers.roles import column_number, is_time_name
from tankctl.importers.timebase import FEWEST_TIMES, is_unusable, timed
from tankctl.importers.units import SECONDS, bare_name, fold
from tankctl.physics.arrays import Floats

_UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096
_UNITS_S = {"seconds": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "minutes": 60, "days": DAY_S}
_UNIT_TOLERANCE = 0.1  # coarse times give only a rough mean step


@dataclass(frozen=True)
class _Times:
    source: DataChannel | TextColumn
    values: Floats
    scale_s: float | None  # None where the file gives no unit


def use_time_columns(data: DataFile, options: ReadOptions) -> None:
    """Turn each group's time column from a channel into the times of the group's channels."""
    found = [] if options.ignores_times else _find_times(data, options.time_column)
    taken = {id(times.source) for times in found}
    channels = [each for each in data.channels if id(each) not in taken]
    if not channels:  # nothing but times, so they are the data
        return
    data.channels = []
    for channel in channels:
        if options.ignores_times:
            rate_hz = options.rate_hz or channel.rate_hz
            channel = replace(channel, rate_hz=rate_hz, time_s=None, start_s=None)
        elif times := _times_of(channel, found):
            channel = _on_times(data, channel, times, options.rate_hz)
            data.layout.append(f"Time: {times.source.name!r}")
        data.channels.append(_at_given_rate(data, channel, options.rate_hz))


def _find_times(data: DataFile, chosen: str | None) -> list[_Times]:
    columns: list[DataChannel | TextColumn] = [*data.channels, *data.labels]
    if chosen is not None:
        return _chosen_times(data, columns, chosen)
    # A column that is called time goes before one that is only in seconds.
    columns.sort(key=lambda each: (isinstance(each, TextColumn), not is_time_name(each.name)))
    found: list[_Times] = []
    first_in_group: dict[str, DataChannel | TextColumn] = {}
    for column in filter(_is_time, columns):
        first = first_in_group.setdefault(column.group, column)
        if (first is column or _is_twin(column, first)) and (times := _as_times(column)):
            found.append(times)
    return found


def _chosen_times(
    data: DataFile, columns: list[DataChannel | TextColumn], chosen: str
) -> list[_Times]:
    named = [each for each in columns if fold(each.name) == fold(chosen)]
    numbered = [each for each in columns if column_number(each.name) == fold(chosen)]
    alike = [each for each in columns if bare_name(each.name) == bare_name(chosen)]
    for matches in (named, numbered, alike):
        if found := [times for times in map(_as_times, matches) if times]:
            if matches is numbered:
                _refuse_rivals(data, [times.source for times in found], chosen)
            return found
    raise InputError(
        f"{data.path} has no column of times named {chosen!r}",
        f"Give --time-column none, or one of {', '.join(repr(c.name) for c in columns[:20])}.",
    )


def _refuse_rivals(data: DataFile, columns: list[DataChannel | TextColumn], chosen: str) -> None:
    """Refuse a column's number if several matrices of one group have it."""
    first_in_group: dict[str, str] = {}
    for column in columns:
        if (first := first_in_group.setdefault(column.group, column.name)) != column.name:
            raise InputError(
                f"{data.path}: both {first!r} and {column.name!r} could be column {chosen}",
                f'Give its whole name, as in --time-column "{first}".',
            )


def _is_time(column: DataChannel | TextColumn) -> bool:
    if isinstance(column, TextColumn):
        return not np.isnan(clock_s(column.first_text))
    if len(column.values) < FEWEST_TIMES or column.time_s is not None:
        return False
    if is_time_name(column.name):
        return fold(column.unit or "s") in SECONDS
    if _unit_of(column) not in SECONDS:
        return False
    # Unlike a dwell or a latency, time goes forward.
    return bool(np.mean(np.diff(column.values) >= 0) > 0.9 and np.ptp(column.values) != 0)


def _unit_of(channel: DataChannel) -> str:
    """Return the folded unit, which may be all there is of the heading, as in `sec`."""
    return fold(channel.unit or channel.name)


def _is_twin(column: DataChannel | TextColumn, first: DataChannel | TextColumn) -> bool:
    """Whether a table has a time column for each channel, as in `time 1, a, time 2, b`."""
    is_table = isinstance(column, DataChannel) and column.column is not None
    return is_table and re.sub(r"\d", "", column.name) == re.sub(r"\d", "", first.name)


def _as_times(column: DataChannel | TextColumn) -> _Times | None:
    if isinstance(column, DataChannel):
        return _Times(column, column.values, SECONDS.get(_unit_of(column)))
    time_s = elapsed_s(column.cells)
    return _Times(column, time_s, 1.0) if np.isfinite(time_s).any() else None


def _times_of(channel: DataChannel, found: list[_Times]) -> _Times | None:
    own = [times for times in found if times.source.group == channel.group]
    if not own and len(found) == 1 and channel.lines is None:
        # The times may be kept beside the channels' struct or group.
        own = [times for times in found if len(times.values) == len(channel.values)]
    if not own:
        return None
    to_the_left = [each for each in own if (each.source.column or 0) < (channel.column or 0)]
    times = to_the_left[-1] if to_the_left else own[0]
    # A channel with a rate of its own may be stamped only once a block.
    is_by_block = channel.lines is None and len(times.values) < len(channel.values)
    return None if channel.rate_hz and is_by_block else times


def _on_times(
    data: DataFile, channel: DataChannel, times: _Times, given_hz: float | None
) -> DataChannel:
    name = times.source.name
    stated_hz = None if channel.rate_hz == PLACEHOLDER_HZ else channel.rate_hz
    scale_s = times.scale_s
    if scale_s is None:
        unit, scale_s = _likely_unit(times.values, stated_hz or given_hz)
        if scale_s != 1:
            data.notes.append(f"{name!r} has no unit and was taken to count {unit}.")
    result = timed(channel, times.values * scale_s)
    if stated_hz and result.rate_hz and not rates_agree(stated_hz, result.rate_hz):
        data.notes.append(
            f"The file states {stated_hz:g} S/s, but {name!r} gives {result.rate_hz:g} S/s, "
            "which was used."
        )
    return _past_unusable_times(data, result, stated_hz, "the file's stated rate")


def _likely_unit(values: Floats, known_hz: float | None) -> tuple[str, float]:
    """Find the unit in which times agree with a known rate or are Unix times; else seconds."""
    if len(values) < FEWEST_TIMES:
        return "seconds", 1
    if known_hz:
        mean_step = (values[-1] - values[0]) / (len(values) - 1)
        for unit, scale_s in (*_UNITS_S.items(), ("samples", 1 / known_hz)):
            if abs(mean_step * scale_s * known_hz - 1) < _UNIT_TOLERANCE:
                return unit, scale_s
    for unit in ("ms", "µs", "ns"):
        if _UNIX_TIMES_S[0] < values[0] * _UNITS_S[unit] < _UNIX_TIMES_S[1]:
            return unit, _UNITS_S[unit]
    return "seconds", 1


def _past_unusable_times(
    data: DataFile, channel: DataChannel, rate_hz: float | None, source: str
) -> DataChannel:
    if channel.rate_hz or channel.time_s is None or not rate_hz:
        return channel
    if not is_unusable(channel.time_s, rate_hz):
        return channel
    data.notes.append(f"The times are too coarse or irregular to give a rate; {source} was used.")
    return replace(channel, rate_hz=rate_hz, time_s=None)


def _at_given_rate(data: DataFile, channel: DataChannel, given_hz: float | None) -> DataChannel:
    """Use `--rate` where the file has no real rate. It never hides a gap."""
    if given_hz and channel.rate_hz == PLACEHOLDER_HZ != given_hz:
        data.notes.append(f"The file's interval of exactly 1 was replaced by --rate {given_hz:g}.")
        return replace(channel, rate_hz=given_hz, time_s=None)
    if channel.rate_hz is None and channel.time_s is None:
        return replace(channel, rate_hz=given_hz)
    return _past_unusable_times(data, channel, given_hz, "--rate")
