"""Any supported file, as a recording."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median_high

import numpy as np

from tankctl.eeg.mne_files import KINDS, read_with_mne
from tankctl.eeg.recording import Channel, Recording, is_switch
from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel, DataFile
from tankctl.importers.reading import read_file
from tankctl.importers.timebase import describe_unevenness, is_time_name
from tankctl.importers.units import VOLTS, fold
from tankctl.physics.arrays import Floats

RATES_HZ = (1, 1e6)
FEWEST_SAMPLES = 32


def read_recordings(
    paths: Sequence[Path], rate_hz: float | None, unit: str | None
) -> list[Recording]:
    """`rate_hz` is for a table that gives none, and `unit` for channels with no known one."""
    if unit is not None and fold(unit) not in VOLTS:
        raise InputError(f"--unit {unit!r} is an unknown unit", "Give V, mV, uV or nV.")
    recordings = []
    for path in paths:
        if path.suffix.lower() in KINDS:
            recording = read_with_mne(path)
        else:
            recording = _from_table(read_file(path), rate_hz)
        _check_extent(recording)
        channels = [
            Channel.scaled(c.name, c.values, unit, c.recorded_hz) if unit and c.unit != "µV" else c
            for c in recording.channels
        ]
        recordings.append(replace(recording, channels=channels))
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is given twice", "Give each file once.")
    return recordings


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
    columns = [c for c in data.channels if len(c.values) and not _counts_rows(c)] or data.channels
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
    return Recording(data.path, rate_hz, channels, _marks_s(data, rate_hz), warnings=warnings)


def _columns_without_numbers(data: DataFile) -> list[str]:
    empty = [f"{c.name!r} is empty and was left out." for c in data.channels if not len(c.values)]
    return empty + [
        f"{label.name!r} holds text such as {label.first_text[:40]!r} and was left out."
        for label in data.labels
        if not (is_switch(label.name) or is_time_name(label.name))
    ]


def _counts_rows(column: DataChannel) -> bool:
    return bool(np.array_equal(column.values[1:], column.values[:-1] + 1))


def _resized(values: Floats, samples: int) -> Floats:
    return np.pad(values[:samples], (0, max(samples - len(values), 0)), constant_values=np.nan)


def _no_rate(path: Path, column: DataChannel) -> InputError:
    if column.time_s is not None and len(column.time_s) > 2:
        return InputError(
            f"{path}, {describe_unevenness(column, column.time_s)}",
            "Split the file at the gap, or give --rate if the samples are in truth evenly spaced.",
        )
    return InputError(f"{path} gives no sample rate", "Add a time column, or give --rate.")


def _marks_s(data: DataFile, rate_hz: float) -> dict[str, Floats]:
    """Words in a marker column are annotations, each at the row where it begins."""
    rows: dict[str, list[int]] = {}
    for column in data.labels:
        if is_switch(column.name):
            cells = [cell.strip() for cell in column.cells]
            for row, cell in enumerate(cells):
                if row and cell and cell != cells[row - 1]:
                    rows.setdefault(cell, []).append(row)
    return {name: np.array(found) / rate_hz for name, found in rows.items()}
