"""Making a recording of a table's columns, at the rate of the channels that are wanted."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_high

import numpy as np

from tankctl.eeg.recording import Channel, Recording, index_of, is_switch
from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile, TextColumn
from tankctl.importers.roles import is_time_name
from tankctl.importers.timebase import describe_misalignment, describe_unevenness, steady_step
from tankctl.importers.units import bare_name
from tankctl.physics.arrays import Floats

FEWEST_SAMPLES = 32


@dataclass(frozen=True)
class Wanted:
    signals: Sequence[str] = ()
    switch: str | None = None
    events: bool = False  # whether the command uses any


NOTHING_NAMED = Wanted()


def from_table(data: DataFile, group: str, given_hz: float | None, wanted: Wanted) -> Recording:
    place = f"{data.path} ({group})" if group else str(data.path)
    columns = sampled_columns(data)
    switch = column_named(wanted.switch, columns)
    leading = _leading(columns, wanted.signals, switch)
    own_hz = leading[0].rate_hz
    rate_hz = given_hz or own_hz
    if rate_hz is None:
        raise _no_rate(place, leading[0])
    notes = [*_columns_without_numbers(data), *_short_columns(data, columns)]
    if own_hz and not math.isclose(own_hz, rate_hz, rel_tol=1e-3):
        notes.append(f"--rate {rate_hz:g} replaces the file's own {own_hz:g} S/s.")
    samples = median_high(len(column.values) for column in leading)
    marks_s = _marks_s(data, {column.group for column in leading}, samples, rate_hz)
    # A switch is read at its own rate, so it need not share the signals'.
    switches = [switch] if switch else [c for c in columns if is_switch(c.heading)]
    has_events = not switch and (marks_s or any(c.rate_hz == own_hz for c in switches))
    borrowed = {id(c) for c in switches if wanted.events and not has_events}
    channels, other_rates, used = [], [], []
    for column in columns:
        channel = _channel(column, rate_hz)
        if column.rate_hz == own_hz:
            if len(column.values) > samples:
                notes.append(f"{column.name!r} was cut to {samples} samples.")
            channels.append(replace(channel, values=_resized(channel.values, samples)))
        elif id(column) in borrowed and column.rate_hz and own_hz:
            channels.append(_held(channel, column.rate_hz / own_hz, samples))
        else:
            notes.append(f"{column.name!r} has another rate and was left out.")
            other_rates.append(channel)
            continue
        used.append(column)
    if len({c.group for c in used}) > 1 and (misalignment := describe_misalignment(used)):
        notes.append(f"The channels do not start together: {misalignment}.")
    warnings = [f"{data.path}: {n}" for n in data.notes] + [f"{place}: {n}" for n in notes]
    return Recording(
        data.path,
        rate_hz,
        channels,
        marks_s,
        warnings=warnings,
        start_s=leading[0].start_s,
        clock=_clock(data, leading[0]),
        group=group,
        other_rates=other_rates,
    )


def sampled_columns(data: DataFile) -> list[DataChannel]:
    """Return the columns of samples, which the few rows of a sheet of particulars are not."""
    columns = [c for c in data.channels if len(c.values) and not _is_clock(c)] or data.channels
    groups = {column.group for column in columns if len(column.values) >= FEWEST_SAMPLES}
    return [column for column in columns if column.group in groups] or columns


def column_named(name: str | None, columns: Sequence[DataChannel]) -> DataChannel | None:
    index = index_of(name, [(c.name, _full_name(c)) for c in columns]) if name else None
    return None if index is None else columns[index]


def marked_rows(column: TextColumn) -> dict[str, list[int]]:
    """Read the words in a marker column, each at the rows where it begins."""
    rows: dict[str, list[int]] = {}
    cells = [cell.strip() for cell in column.cells] if is_switch(column.name) else []
    for row, cell in enumerate(cells):
        if row and cell and cell != cells[row - 1]:
            rows.setdefault(cell, []).append(row)
    return rows


def _leading(
    columns: Sequence[DataChannel], names: Sequence[str], switch: DataChannel | None
) -> list[DataChannel]:
    """Return the columns that set the rate and length: those named, or else the likely signals."""
    voters = [column for name in names if (column := column_named(name, columns))]
    if not voters:
        voters = [c for c in columns if c is not switch and not is_switch(c.heading)] or [*columns]
        voters = [c for c in voters if c.rate_hz or c.time_s is not None] or voters
        voters = [c for c in voters if _may_be_volts(c)] or voters
    rate_hz = Counter(column.rate_hz for column in voters).most_common(1)[0][0]
    return [column for column in voters if column.rate_hz == rate_hz]


def _may_be_volts(column: DataChannel) -> bool:
    return Channel.scaled(column.name, column.values[:0], column.unit, 1).unit in ("µV", "")


def _full_name(column: DataChannel) -> str:
    return f"{column.group}/{column.heading}" if column.group else ""


def _channel(column: DataChannel, rate_hz: float) -> Channel:
    channel = Channel.scaled(column.name, column.values, column.unit, rate_hz)
    return replace(channel, full_name=_full_name(column))


def _held(channel: Channel, ratio: float, samples: int) -> Channel:
    """Bring in a channel whose rate is `ratio` times the recording's, keeping its own samples."""
    rows = (np.arange(samples) * ratio).astype(int).clip(max=len(channel.values) - 1)
    own_hz = channel.recorded_hz * ratio
    return replace(
        channel, values=channel.values[rows], recorded=channel.values, recorded_hz=own_hz
    )


def _clock(data: DataFile, column: DataChannel) -> str:
    """A start that no column of times gives is from a header, on a clock of the format's own."""
    is_from_times = column.time_s is not None and column.time_s[0] == column.start_s
    return "" if is_from_times else data.path.suffix.lower()


def _short_columns(data: DataFile, columns: Sequence[DataChannel]) -> list[str]:
    groups = {column.group for column in columns}
    short = (c for c in data.channels if 0 < len(c.values) < FEWEST_SAMPLES)
    names = dict.fromkeys(c.group or c.name for c in short if c.group not in groups)
    return [f"{name!r} is too short for a recording and was left out." for name in names]


def _columns_without_numbers(data: DataFile) -> list[str]:
    empty = [f"{c.name!r} is empty and was left out." for c in data.channels if not len(c.values)]
    return empty + [
        f"{label.name!r} holds text such as {label.first_text[:40]!r} and was left out."
        for label in data.labels
        if not (is_switch(label.name) or is_time_name(label.name))
    ]


def _is_clock(column: DataChannel) -> bool:
    """Whether a column is a second time column, or counts the rows, perhaps starting again."""
    is_time = is_time_name(column.name) and len(bare_name(column.name)) > 1
    return is_time or steady_step(column.values) == 1


def _resized(values: Floats, samples: int) -> Floats:
    return np.pad(values[:samples], (0, max(samples - len(values), 0)), constant_values=np.nan)


def _no_rate(place: str, column: DataChannel) -> InputError:
    if column.time_s is not None and len(column.time_s) > 2:
        return InputError(
            f"{place}, {describe_unevenness(column, column.time_s)}",
            "Split the file at the gap, or give --rate if the samples are in truth evenly spaced.",
        )
    return InputError(f"{place} gives no sample rate", "Give --rate or --time-column.")


def _marks_s(data: DataFile, groups: set[str], samples: int, rate_hz: float) -> dict[str, Floats]:
    """Take as annotations the marker columns whose rows are the signals' samples."""
    rows: dict[str, list[int]] = {}
    for column in data.labels:
        if column.group in groups or len(column.cells) == samples:
            for name, found in marked_rows(column).items():
                rows.setdefault(name, []).extend(found)
    return {name: np.array(found) / rate_hz for name, found in rows.items()}
