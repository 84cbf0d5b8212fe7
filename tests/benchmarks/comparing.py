"""How often `compare` tells an electrode from the water level, on tables with a known truth."""

import numpy as np

from tankctl.analysis.results import analyze
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.config.rig import Tank
from tankctl.records.recording import PointTable
from tankctl.report.comparison import ComparedRun, Comparison
from tests.analysis.synthetic import make_facts
from tests.analysis.verdict.simulator import TRIPOLAR, Bench

PAIRS = 100
FIRST_SEED = 7000
MIDDLE_RING_MOVED = ((0, 0.4), (2.3, 2.7), (9.8, 10.2))
DEPTHS_MM = ((5, 10), (10, 15), (10, 20))


def simulated(bench, name="run"):
    protocol = bench.protocol
    traces = [
        demodulate(PointTable(p.depth_mm, p.repeat + 1, p.x_mm, p.volts), protocol)
        for average in bench.averages()
        for p in average.profiles
    ]
    return ComparedRun(name, analyze(traces, protocol, Tank()), make_facts(protocol))


def three_nights(seed):
    """Return a run, the same electrode on another night, and the other electrode on a third."""
    rng = np.random.default_rng(seed)
    depths_mm, noise_v = DEPTHS_MM[seed % len(DEPTHS_MM)], rng.uniform(0.3e-6, 1.5e-6)
    level_mm = rng.uniform(-0.25, 0.25)
    return [
        simulated(
            Bench(
                depths_mm,
                repeats=8,
                elements_mm=elements_mm,
                depth_error_mm=level_mm + (rng.uniform(-0.5, 0.5) if night else 0),
                x_mm=rng.normal(0, 0.3),
                y_mm=rng.normal(0, 0.5),
                gains=tuple(rng.normal(1, 0.002, 3)),
                noise_v=noise_v,
                jitter_mm=0.01,
                seed=3 * seed + night,
            )
        )
        for night, elements_mm in enumerate((TRIPOLAR, TRIPOLAR, MIDDLE_RING_MOVED))
    ]


def measure(pairs=PAIRS, first_seed=FIRST_SEED):
    false_alarms = confounded = found = 0
    for seed in range(first_seed, first_seed + pairs):
        rows = Comparison(three_nights(seed)).rows
        same = {row.verdict for row in rows if row.run == 2}
        moved = {row.verdict for row in rows if (row.run, row.estimator) == (3, "tripolar")}
        false_alarms += bool(same & {"narrower", "wider"})
        confounded += "confounded" in same
        found += "narrower" in moved and "wider" not in moved
    level = "One electrode, water up to 0.5 mm apart"
    return [
        (f"{level}: called different", f"{false_alarms} of {pairs}", "≤ 2 %"),
        (f"{level}: any radius confounded", f"{confounded} of {pairs}", ""),
        ("Middle ring moved from 5 to 2.5 mm: found", f"{found} of {pairs}", "≥ 90 %"),
    ]
