"""Recordings with known contents, written in each format."""

import h5py
import numpy as np
import pandas as pd
import pytest

RATE_HZ = 250
SAMPLES = 22 * RATE_HZ
ONSETS = np.arange(1, 11) * 2 * RATE_HZ


def noise(seed, samples=SAMPLES):
    return np.random.default_rng(seed).normal(size=samples)


def at_events(shape, onsets=ONSETS, before=0):
    values = np.zeros(SAMPLES)
    values[np.add.outer(onsets, np.arange(len(shape)) - before)] = shape
    return values


def switch(onsets=ONSETS):
    return at_events(np.ones(30), onsets)


def wave(onsets=ONSETS):
    """One cycle of 5 Hz, down and then up, which rises through zero at each event."""
    return at_events(np.sin(2 * np.pi * np.arange(-25, 26) / 50), onsets, before=25)


def write_csv(path, columns, rate_hz=RATE_HZ):
    if rate_hz:
        columns = {"time_s": np.arange(len(next(iter(columns.values())))) / rate_hz} | columns
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.9g", ",", header=",".join(columns), comments="", encoding="utf-8")
    return path


def write_edf(path, signals, marks=(), starts_s=None):
    """`signals` is (label, unit, values from −327 to 327), each 22 s long, in records of 1 s.

    `starts_s` makes the file EDF+D. A .bdf path gets 24-bit samples.
    """
    records, width = SAMPLES // RATE_HZ, 3 if path.suffix == ".bdf" else 2
    kind = path.suffix[1:].upper()
    rows = [(label, unit, len(values) // records) for label, unit, values in signals]
    labels, units, samples = zip(*rows, (f"{kind} Annotations", "", 40), strict=True)
    count = len(labels)
    fields = [
        (["0" if width == 2 else "\xffBIOSEMI"], 8),
        (["X X X X", "Startdate 01-JAN-2020 X X X"], 80),
        (["01.01.20", "00.00.00", 256 * (count + 1)], 8),
        ([kind + ("+C" if starts_s is None else "+D")], 44),
        ([records, 1], 8),
        ([count], 4),
        (labels, 16),
        ([""] * count, 80),
        (units, 8),
        *(([limit] * count, 8) for limit in (-327, 327, -32700, 32700)),
        ([""] * count, 80),
        (samples, 8),
        ([""] * count, 32),
    ]
    data = "".join(str(v).ljust(size) for values, size in fields for v in values).encode("latin-1")
    for record, start_s in enumerate(starts_s or range(records)):
        for _, _, values in signals:
            digital = np.round(100 * values.reshape(records, -1)[record]).astype("<i4")
            data += digital.view("u1").reshape(-1, 4)[:, :width].tobytes()
        lists = [f"+{start_s}\x14\x14\0"]
        lists += [f"+{at_s}\x14{name}\x14\0" for at_s, name in marks if int(at_s) == record]
        data += "".join(lists).encode().ljust(40 * width, b"\0")
    path.write_bytes(data)
    return path


def write_brainvision(path, microvolts):
    """Write one channel, Cz, with a response marked at each of the usual onsets."""
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        f"SamplingInterval={1e6 / RATE_HZ:g}\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=Cz,,0.01,µV\n",
        encoding="utf-8",
    )
    marks = "".join(f"Mk{n}=Response,R  1,{at + 1},1,0\n" for n, at in enumerate(ONSETS, 1))
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{marks}",
        encoding="utf-8",
    )
    np.round(100 * microvolts).astype("<i2").tofile(path.with_suffix(".eeg"))


def write_v73_set(path, microvolts):
    """Write an EEGLAB set of two equal channels in MATLAB's HDF5 form."""
    fields = {"nbchan": 2, "pnts": SAMPLES, "trials": 1, "srate": RATE_HZ, "xmin": 0}
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in (fields | {"data": np.column_stack([microvolts] * 2)}).items():
            file[name] = np.atleast_2d(value).astype(float)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        for name in ("chanlocs", "event"):
            file[name] = np.zeros(2, np.uint64)
            file[name].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def write_xlsx(path, sheets):
    """A sheet as long as a recording gets a time column."""
    with pd.ExcelWriter(path) as writer:
        for name, columns in sheets.items():
            table = pd.DataFrame(columns)
            if len(table) == SAMPLES:
                table.insert(0, "time_s", np.arange(SAMPLES) / RATE_HZ)
            table.to_excel(writer, sheet_name=name, index=False)
    return path


def write_tdms(path, groups, start_s=0):
    """Each channel lasts 22 s, so its length gives its rate."""
    nptdms = pytest.importorskip("nptdms")
    start = np.datetime64("2020-01-01T10:00:00") + np.timedelta64(start_s, "s")
    channels = [
        nptdms.ChannelObject(
            group, name, values, {"wf_increment": 22 / len(values), "wf_start_time": start}
        )
        for group, columns in groups.items()
        for name, values in columns.items()
    ]
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment(channels)
    return path
