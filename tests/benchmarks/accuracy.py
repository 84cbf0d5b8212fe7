"""Positions and potentials from the whole chain, against the emulator's truth."""

import numpy as np

from tankctl import api
from tests.api.truth import errors_over_their_se, position_error_mm

SEEDS = 30


def measure():
    smoke = api.load_protocol("smoke")
    for sync_line, name, target in ((True, "with", "0.05 mm"), (False, "without", "0.2 mm")):
        scenario = {"daq": {"sync_line": sync_line}}
        worst_mm = max(position_error_mm(smoke, scenario, seed) for seed in range(SEEDS))
        what = f"Worst position of any sample over {SEEDS} seeds, {name} the sync line"
        yield what, f"{worst_mm:.3f} mm", target
    for depth_mm, repeats in ((5, 20), (10, 4), (25, 2), (25, 20)):
        protocol = api.Protocol(scan={"depths_mm": [depth_mm], "repeats": repeats})
        z = np.array([errors_over_their_se(protocol, seed) for seed in range(SEEDS)])
        what = f"Error over its SE at {depth_mm} mm, {repeats} repeats: rms; share within 1.96"
        yield what, f"{np.sqrt(np.mean(z**2)):.2f}; {np.mean(abs(z) < 1.96):.0%}", "1; 95 %"
