"""Reading any supported file as a recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tankctl.eeg.formats import format_of
from tankctl.eeg.mne_files import read_with_mne
from tankctl.eeg.recording import Recording
from tankctl.eeg.sheets import split_blocks
from tankctl.eeg.tables import FEWEST_SAMPLES, NOTHING_NAMED, Wanted, from_table
from tankctl.errors import InputError
from tankctl.importers.options import DETECT_ALL, ReadOptions, require_voltage_unit
from tankctl.importers.reading import read_file

RATES_HZ = (1, 1e6)


def read_recordings(
    paths: Sequence[Path],
    rate_hz: float | None,
    unit: str | None,
    options: ReadOptions = DETECT_ALL,
    wanted: Wanted = NOTHING_NAMED,
) -> list[Recording]:
    """Read recordings. `rate_hz` is for tables, and `unit` for channels with no known one."""
    require_voltage_unit(unit)
    recordings = []
    for path in paths:
        if kind := format_of(path):
            found = [read_with_mne(path)]
            if kind not in ("EDF", "BDF"):  # their odd units are often misspelt volts
                found = [_in_file_units(found[0], wanted.signals)]
        else:
            data = read_file(path, replace(options, rate_hz=rate_hz))
            blocks = split_blocks(data, wanted) if wanted.events else {"": data}
            found = [from_table(part, group, rate_hz, wanted) for group, part in blocks.items()]
        for recording in found:
            _check_extent(recording)
            channels = [
                c.in_unit(unit) if unit and c.unit != "µV" and not c.is_status else c
                for c in recording.channels
            ]
            recordings.append(replace(recording, channels=channels))
    require_distinct(paths)
    return recordings


def require_distinct(paths: Sequence[Path]) -> None:
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is given twice", "Give each file once.")


def _in_file_units(recording: Recording, names: Sequence[str]) -> Recording:
    """Take data such as surface Laplacians as they are, if named or if there is no voltage."""
    has_voltage = any(channel.unit == "µV" for channel in recording.channels)
    channels = [
        each if each.unit == "µV" or (has_voltage and not names) else replace(each, unit="")
        for each in recording.channels
    ]
    return replace(recording, channels=channels)


def _check_extent(recording: Recording) -> None:
    samples = len(recording.channels[0].values) if recording.channels else 0
    if samples < FEWEST_SAMPLES:
        raise InputError(
            f"{recording.place} is too short, with {samples} samples",
            "Give a recording with a row for each sample.",
        )
    if not RATES_HZ[0] <= recording.rate_hz <= RATES_HZ[1]:
        raise InputError(
            f"{recording.place} has a sample rate of {recording.rate_hz:g} S/s, too low or too "
            "high for any band",
            "Put the time column's unit in its heading, as in `time (ms)`, or give --rate.",
        )
