"""Reading any supported file as a recording."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median_high

import numpy as np

from tankctl.eeg.formats import format_of
from tankctl.eeg.mne_files import read_with_mne
from tankctl.eeg.recording import Channel, Recording, is_switch
from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.importers.options import DETECT_ALL, ReadOptions, require_voltage_unit
from tankctl.importers.reading import read_file
from tankctl.importers.roles import is_time_name
from tankctl.importers.timebase import describe_unevenness, steady_step
from tankctl.importers.units import bare_name
from tankctl.physics.arrays import Floats

RATES_HZ = (1, 1e6)
FEWEST_SAMPLES = 32


def read_recordings(
    paths: Sequence[Path],
    rate_hz: float | None,
    unit: str | None,
    options: ReadOptions = DETECT_ALL,
) -> list[Recording]:
    """Read recordings. `rate_hz` is for tables, and `unit` for channels with no known one."""
    require_voltage_unit(unit)
    recordings = []
    for path in paths:
        if format_of(path):
            recording = read_with_mne(path)
        else:
            recording = _from_table(read_file(path, replace(options, rate_hz=rate_hz)), rate_hz)
        _check_extent(recording)
        channels = [
            Channel.scaled(c.name, c.values, unit, c.recorded_hz) if unit and c.unit != "µV" else c
            for c in recording.channels
        ]
        recordings.append(replace(recording, channels=channels))
    require_distinct(paths)
    return recordings


def require_distinct(paths: Sequence[Path]) -> None:
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is given twice", "Give each file once.")


def _check_extent(recording: Recording) -> None:
    samples = len(recording.channels[0].values) if recording.channels else 0
    if samples < FEWEST_SAMPLES:
        raise InputError(
            f"{recording.path} is too short, with {samples} samples",
            "Give a recording with a row for each sample.",
        )
    if not RATES_HZ[0] <= recording.rate_hz <= RATES_HZ[1]:
        raise InputError(
            f"{recording.path} has a sample rate of {recording.rate_hz:g} S/s, too low or too "
            "high for any band",
            "Put the time column's unit in its heading, as in `time (ms)`, or give --rate.",
        )


def _from_table(data: DataFile, given_hz: float | None) -> Recording:
    columns = [c for c in data.channels if len(c.values) and not _is_clock(c)] or data.channels
    own_hz = Counter(column.rate_hz for column in columns).most_common(1)[0][0]
    rate_hz = given_hz or own_hz
    if rate_hz is None:
        raise _no_rate(data.path, columns[0])
    notes = [*data.notes, *_columns_without_numbers(data)]
    if own_hz and not math.isclose(own_hz, rate_hz, rel_tol=1e-3):
        notes.append(f"--rate {rate_hz:g} replaces the file's own {own_hz:g} S/s.")
    notes += [
        f"{c.name!r} has another rate and was left out." for c in columns if c.rate_hz != own_hz
    ]
    columns = [column for column in columns if column.rate_hz == own_hz]
    samples = median_high(len(column.values) for column in columns)
    notes += [
        f"{c.name!r} was cut to {samples} samples." for c in columns if len(c.values) > samples
    ]
    channels = [
        Channel.scaled(c.name, _resized(c.values, samples), c.unit, rate_hz) for c in columns
    ]
    warnings = [f"{data.path}: {note}" for note in notes]
    start_s = None if columns[0].time_s is None else float(columns[0].time_s[0])
    marks_s = _marks_s(data, rate_hz)
    return Recording(data.path, rate_hz, channels, marks_s, warnings=warnings, start_s=start_s)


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


def _no_rate(path: Path, column: DataChannel) -> InputError:
    if column.time_s is not None and len(column.time_s) > 2:
        return InputError(
            f"{path}, {describe_unevenness(column, column.time_s)}",
            "Split the file at the gap, or give --rate if the samples are in truth evenly spaced.",
        )
    return InputError(f"{path} gives no sample rate", "Give --rate or --time-column.")


def _marks_s(data: DataFile, rate_hz: float) -> dict[str, Floats]:
    """Read the words in a marker column as annotations, each at the row where it begins."""
    rows: dict[str, list[int]] = {}
    for column in data.labels:
        if is_switch(column.name):
            cells = [cell.strip() for cell in column.cells]
            for row, cell in enumerate(cells):
                if row and cell and cell != cells[row - 1]:
                    rows.setdefault(cell, []).append(row)
    return {name: np.array(found) / rate_hz for name, found in rows.items()}
