"""Reading EDF, BDF, EEGLAB, BrainVision and other EEG recordings through MNE."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tankctl.config import limits
from tankctl.config.decoding import require_file
from tankctl.eeg.annotations import sort_annotations
from tankctl.eeg.brainvision_header import BrainVisionHeader
from tankctl.eeg.edf_header import SignalHeader, as_written, read_signal_headers
from tankctl.eeg.formats import format_of
from tankctl.eeg.recording import Channel, Recording
from tankctl.eeg.switch import status_doubts, trigger_codes_s
from tankctl.errors import InputError
from tankctl.importers.datafile import check_size, damaged_as_input_error
from tankctl.importers.extras import import_extra
from tankctl.physics.arrays import Floats

_TRIGGER_BITS = 0xFFFF  # a BDF Status channel's upper bits are the amplifier's own
_UNIT = "FIFF_UNIT_"
_LARGEST_RMS_V = 1  # past any potential from a person, so the values cannot be volts


def read_with_mne(path: Path) -> Recording:
    require_file(path, limits.MAX_DATA_BYTES)
    kind = format_of(path) or "EEG"
    mne = import_extra("mne", "eeg", f"Reading {path}")
    notes: list[str] = []
    with (
        damaged_as_input_error(path, kind),
        _sound_files_named(path),
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "Number of records from the header")  # ours says more
        headers = read_signal_headers(path, notes) if kind in ("EDF", "BDF") else None
        raw = _open(mne, path, kind)
        check_size(path, int(raw.n_times) * len(raw.ch_names), len(raw.ch_names))
        rate_hz = float(raw.info["sfreq"])
        annotations_s, bad_spans_s = sort_annotations(raw, kind)
        data = raw.load_data(verbose="error").get_data()
        if kind == "BrainVision":
            headers = _checked_brainvision(path, raw, notes)
            # MNE converts only some spellings of a unit, so its conversion is undone.
            data /= [[channel["range"]] for channel in raw.info["chs"]]
        headers = headers or _headers(mne, raw, data, kind)
        resampled = _own_samples(mne, path, kind, raw, headers)
        if bad := ", ".join(map(repr, raw.info["bads"])):
            notes.append(f"it marks {bad} as bad. To leave them out, name the rest in --channels.")
        channels = []
        for name, role, values, header in zip(
            raw.ch_names, raw.get_channel_types(), data, headers, strict=True
        ):
            channel = Channel(as_written(name), values, "", header.rate_hz, resampled.get(name))
            if kind == "BDF" and role == "stim":
                channels.append(status := _as_status(channel))
                codes_s = trigger_codes_s(status, rate_hz)
                if shared := ", ".join(sorted(codes_s.keys() & annotations_s.keys())):
                    notes.append(f"{name!r} and the annotations share {shared}; its own are used.")
                annotations_s |= codes_s
                notes += status_doubts(status)
            else:
                channels.append(channel.in_unit(header.unit))
    notes += [str(each.message) for each in caught if each.category is RuntimeWarning]
    notes = [f"{path}: {note}" for note in dict.fromkeys(notes)]
    date = raw.info["meas_date"]
    start_s = date.timestamp() + raw.first_time if date else None
    return Recording(path, rate_hz, channels, annotations_s, bad_spans_s, notes, start_s, "date")


def _open(mne: Any, path: Path, kind: str, **choice: Any) -> Any:
    if kind == "EDF":
        # A switch is read as it was recorded, not rounded to trigger codes.
        return mne.io.read_raw_edf(path, stim_channel=None, encoding="latin1", **choice)
    if kind == "BDF":
        return mne.io.read_raw_bdf(path, encoding="latin1", **choice)
    if kind == "EEGLAB":
        return mne.io.read_raw_eeglab(path, preload=h5py.is_hdf5(path))
    return mne.io.read_raw(_header_path(path) if kind == "BrainVision" else path)


def _header_path(path: Path) -> Path:
    return path.with_suffix(".vhdr") if path.suffix.lower() in (".eeg", ".vmrk") else path


def _checked_brainvision(path: Path, raw: Any, notes: list[str]) -> list[SignalHeader]:
    """Hold the data to their header, and return the unit that it gives each channel."""
    header = BrainVisionHeader.read(_header_path(path))
    if not header.is_continuous(int(raw.n_times)):
        raise _not_continuous(path)
    notes += header.check_length(Path(raw.filenames[0]), int(raw.n_times))
    return [SignalHeader(header.unit(n + 1), raw.info["sfreq"]) for n in range(len(raw.ch_names))]


def _own_samples(
    mne: Any, path: Path, kind: str, raw: Any, headers: Sequence[SignalHeader]
) -> dict[str, Floats]:
    """Read again, a rate at a time, the channels that MNE resampled to the file's highest rate."""
    by_rate: dict[float, list[str]] = {}
    for name, header in zip(raw.ch_names, headers, strict=True):
        if not math.isclose(header.rate_hz, raw.info["sfreq"]):
            by_rate.setdefault(header.rate_hz, []).append(name)
    samples: dict[str, Floats] = {}
    for names in by_rate.values():
        with warnings.catch_warnings(action="ignore"):  # the first reading has given them
            part = _open(mne, path, kind, include=names, exclude_after_unique=True)
            samples |= zip(names, part.get_data(), strict=True)
    return samples


def _headers(mne: Any, raw: Any, data: Floats, kind: str) -> list[SignalHeader]:
    """Give each channel its unit. MNE also calls volts what it could not convert."""
    fiff = mne.io.constants.FIFF
    names = {code: key.removeprefix(_UNIT) for key, code in fiff.items() if key.startswith(_UNIT)}
    units = []
    for channel, role, values in zip(raw.info["chs"], raw.get_channel_types(), data, strict=True):
        unit = names.get(channel["unit"], "")
        is_unconverted = kind == "GDF" and not values.std() < _LARGEST_RMS_V
        is_unknown = role == "stim" or is_unconverted or unit in ("NONE", "UNITLESS")
        units.append("V" if kind == "EEGLAB" else "" if is_unknown else unit)
    return [SignalHeader(unit, raw.info["sfreq"]) for unit in units]


@contextmanager
def _sound_files_named(path: Path) -> Iterator[None]:
    """Say what a file is when MNE fails for a reason other than damage."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if refusal := _refusal(path, error):
            raise refusal from error
        raise


def _not_continuous(path: Path) -> InputError:
    return InputError(
        f"{path} holds epoched or averaged data, and a continuous recording is needed",
        "Give the recording as it was before it was cut into epochs.",
    )


def _refusal(path: Path, error: Exception) -> InputError | None:
    if re.search("number of trials|No raw data", str(error)):
        return _not_continuous(path)
    if isinstance(error, FileNotFoundError):
        return InputError(
            f"{path} needs a file that is not beside it: {error.filename or error}",
            f"Copy all the files of this {format_of(path)} recording into one folder, under their "
            "first names.",
        )
    if format_of(path) == "EEGLAB" and h5py.is_hdf5(path):
        return InputError(
            f"{path} is an EEGLAB set in MATLAB's v7.3 format, which MNE reads only if the set is "
            "complete and the package pymatreader is installed",
            "Save the set again in the v7 format or, if it is missing, `pip install pymatreader`.",
        )
    if package := re.search(r"pip install (\S+)", str(error)):
        return InputError(
            f"Reading {path} needs the package {package[1]}",
            f"Install it with `pip install {package[1]}`, or export the recording as EDF.",
        )
    return None


def _as_status(channel: Channel) -> Channel:
    recorded = None if channel.recorded is None else _codes(channel.recorded)
    return replace(channel, values=_codes(channel.values), recorded=recorded, is_status=True)


def _codes(values: Floats) -> Floats:
    return (values.astype(np.int64) & _TRIGGER_BITS).astype(np.float64)
