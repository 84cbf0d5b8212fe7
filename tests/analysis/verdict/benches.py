"""The boundary-element benches in the shared folder, with noise, as `import` reads them."""

import numpy as np

from tankctl import api
from tankctl.analysis.results import analyze
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.config.rig import Tank
from tankctl.records.recording import PointTable

NOISE_V = 1e-6
REPEATS = 4
DEPTH, X, DISC, RING1, RING2 = range(5)


def load(shared, name):
    """Return (depths, points, columns)."""
    rows = np.loadtxt(shared / "benches" / f"{name}.csv", delimiter=",", skiprows=1)
    return rows.reshape(5, -1, 5)


def analysed(table, seed=0, protocol="besio-2006"):
    protocol, rng = api.load_protocol(protocol), np.random.default_rng(seed)
    records = [
        PointTable(rows[0, DEPTH], repeat, rows[:, X], rng.normal(rows[:, DISC:].T, NOISE_V))
        for rows in table
        for repeat in range(1, REPEATS + 1)
    ]
    return analyze([demodulate(record, protocol) for record in records], protocol, Tank())


def depth_errors_mm(analysis):
    """Return each depth's error, and its standard error."""
    return np.transpose(
        [(fit.depth_mm - fit.nominal_depth_mm, fit.depth_se_mm) for fit in analysis.fit.depths]
    )


def with_defect(shared, table, code):
    if code == "model_mismatch":
        return table + load(shared, "leak_1pc") - load(shared, "ideal")
    if code == "swapped_channels":
        return table[..., [DEPTH, X, DISC, RING2, RING1]]
    if code == "gain_mismatch":
        return table * [1, 1, 1, 1.05, 1]
    return table + {"depth_mismatch": [-1.7, 0, 0, 0, 0], "off_centre": [0, 4, 0, 0, 0]}[code]


DEFECTS = ("gain_mismatch", "swapped_channels", "depth_mismatch", "off_centre", "model_mismatch")
# Each healthy bench, with the warnings that it earns.
HEALTHY = {
    "ideal": [],
    "board_r3": [],
    "board_r5": [],
    "board_r10": ["wide_board"],
    "strip_across": [],
    "dip_1": [],
    "dip_2": [],
    "meniscus_1": [],
    "uneven_10": ["uneven_rings"],
    "loading": ["channel_errors"],
    "feed_1pF": ["channel_errors"],
    "feed_0.3pF_vary": ["channel_errors"],
    "all_r5": ["channel_errors"],
    "all_strip": ["channel_errors"],
}
