"""EDF, BDF and EEGLAB files, through MNE."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from tankctl.config import limits
from tankctl.config.decoding import require_file
from tankctl.eeg.edf_header import SignalHeader, read_signal_headers
from tankctl.eeg.recording import Channel, Recording
from tankctl.importers.datafile import check_size, damaged_as_input_error
from tankctl.importers.extras import import_extra
from tankctl.physics.arrays import Floats

KINDS = {".edf": "EDF", ".bdf": "BDF", ".set": "EEGLAB"}
# MNE turns these spellings into volts, and leaves the values under any other as they are.
_CONVERTED_UNITS = ("uV", "\xb5V", "\x83\xcaV", "mV")
_TRIGGER_BITS = 0xFFFF  # a BDF Status channel's upper bits are the amplifier's own


def read_with_mne(path: Path) -> Recording:
    require_file(path, limits.MAX_DATA_BYTES)
    kind = KINDS[path.suffix.lower()]
    mne = import_extra("mne", "eeg", f"Reading {path}")
    with (
        damaged_as_input_error(path, kind),
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always")
        raw, headers = _open(mne, path, kind)
        check_size(path, int(raw.n_times) * len(raw.ch_names), len(raw.ch_names))
        rate_hz = float(raw.info["sfreq"])
        annotations_s, bad_spans_s = _annotations(raw)
        data = raw.load_data(verbose="error").get_data()
        channels = []
        for name, role, values, header in zip(
            raw.ch_names, raw.get_channel_types(), data, headers, strict=True
        ):
            if kind == "BDF" and role == "stim":
                annotations_s |= _trigger_codes(values, rate_hz)
            else:
                unit = "V" if header.unit in _CONVERTED_UNITS else header.unit
                channels.append(Channel.scaled(name, values, unit, header.rate_hz))
    doubts = [f"{path}: {each.message}" for each in caught if each.category is RuntimeWarning]
    return Recording(path, rate_hz, channels, annotations_s, bad_spans_s, doubts)


def _open(mne: Any, path: Path, kind: str) -> tuple[Any, list[SignalHeader]]:
    if kind == "EEGLAB":
        raw = mne.io.read_raw_eeglab(path)
        return raw, [SignalHeader("uV", raw.info["sfreq"])] * len(raw.ch_names)
    headers = read_signal_headers(path)
    if kind == "BDF":
        return mne.io.read_raw_bdf(path, encoding="latin1"), headers
    # A switch is read as it was recorded, not rounded to trigger codes.
    return mne.io.read_raw_edf(path, stim_channel=None, encoding="latin1"), headers


def _annotations(raw: Any) -> tuple[dict[str, Floats], list[tuple[float, float]]]:
    onsets_s: dict[str, list[float]] = {}
    bad_spans_s = []
    for mark in raw.annotations:
        name, onset_s = _as_written(str(mark["description"])), mark["onset"] - raw.first_time
        if name.lower().startswith("bad"):
            bad_spans_s.append((onset_s, onset_s + mark["duration"]))
        elif name == "boundary":  # EEGLAB's mark of a cut; its duration is what was removed
            bad_spans_s.append((onset_s, onset_s))
        else:
            onsets_s.setdefault(name, []).append(onset_s)
    return {name: np.array(times_s) for name, times_s in onsets_s.items()}, bad_spans_s


def _as_written(name: str) -> str:
    """EDF+ demands UTF-8, but older recorders write Latin-1, on which MNE would stop."""
    try:
        return name.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return name


def _trigger_codes(values: Floats, rate_hz: float) -> dict[str, Floats]:
    codes = values.astype(np.int64) & _TRIGGER_BITS
    changes = np.flatnonzero(np.diff(codes)) + 1
    onsets = changes[codes[changes] != np.median(codes)]
    return {str(code): onsets[codes[onsets] == code] / rate_hz for code in np.unique(codes[onsets])}
