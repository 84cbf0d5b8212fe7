"""Recordings with known contents, written as CSV, EDF and BDF."""

import numpy as np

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
