"""The verdict on the emulated rig, over seeds and random truths, and the speed of the judgement."""

import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tomlkit

from tankctl import api
from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.judge import judge
from tankctl.config.rig import Tank
from tests.analysis.verdict.simulator import Bench

SEEDS = 200
REPEATS = 4
DRIFT_REPEATS = 10  # about a minute at each depth
WRONG_ORDERS = ([1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1])


def _either_way(rng, low, high):
    return float(rng.choice([-1, 1]) * rng.uniform(low, high))


def _one_gain(rng, gain):
    return {"gains": rng.permutation([gain, 1.0, 1.0]).tolist()}


# Each gives a finding's code, and the part of [truth] that plants its cause.
DEFECTS = {
    "swapped_channels": lambda rng: {"wiring": WRONG_ORDERS[rng.integers(len(WRONG_ORDERS))]},
    "dead_channel": lambda rng: _one_gain(rng, 0.0),
    "gain_mismatch": lambda rng: _one_gain(rng, 1 + _either_way(rng, 0.05, 0.3)),
    "depth_mismatch": lambda rng: {"depth_error_mm": float(rng.choice([-1.5, 1.5, 3, 10]))},
    "off_centre": lambda rng: {
        str(rng.choice(["x_offset_mm", "y_offset_mm"])): _either_way(rng, 4, 12)
    },
    "low_signal": lambda rng: {
        "noise_uv": float(10 ** rng.uniform(3.7, 4.2)),
        "offsets_mv": [0.0] * 3,
    },
    "clipping": lambda rng: {"offsets_mv": rng.permutation([230.0, 0.0, 0.0]).tolist()},
    "mains_hum": lambda rng: {
        "hum_uv": float(rng.uniform(10_000, 60_000)),
        "mains_hz": int(rng.choice([50, 60])),
    },
    "drift": lambda rng: (
        {"signal_drift_percent_min": _either_way(rng, 8, 30)}
        if rng.random() < 0.5
        else {"depth_drift_mm_min": float(rng.uniform(0.7, 2))}
    ),
    "model_mismatch": lambda rng: {
        "stray_moment": _either_way(rng, 0.2, 0.5),
        "stray_x_mm": _either_way(rng, 15, 30),
    },
    "reversed_polarity": lambda rng: {"drive_reversed": True},
}


@dataclass
class Trial:
    truth: dict
    run: api.Run

    @property
    def codes(self):
        return [finding["code"] for finding in self.run.summary["findings"]]

    def errors_mm(self):
        """A row for each depth: the depth's error and SE, then x's."""
        return [
            (
                fit["depth_mm"] - fit["nominal_depth_mm"] - self.truth["depth_error_mm"],
                fit["depth_se_mm"],
                fit["x_mm"] - self.truth["x_offset_mm"],
                fit["x_se_mm"],
            )
            for fit in (depth["fit"] for depth in self.run.summary["depths"])
        ]


def trial(folder, seed, defect=None):
    """A short run on a bench that is off by a little in every way, and by a lot in `defect`'s."""
    rng = np.random.default_rng(seed)
    depths_mm = [int(rng.choice([5, 10, 15])), int(rng.choice([20, 25]))]
    truth = {
        "x_offset_mm": float(rng.uniform(-2, 2)),
        "y_offset_mm": float(rng.uniform(-1.5, 1.5)),
        "depth_error_mm": float(rng.uniform(-0.7, 0.7)),
        "tilt_deg": float(rng.uniform(-3, 3)),
        "gains": rng.uniform(0.99, 1.01, 3).tolist(),
        **(DEFECTS[defect](rng) if defect else {}),
    }
    scenario = Path(folder) / "scenario.toml"
    scenario.write_text(tomlkit.dumps({"truth": truth}), encoding="utf-8")
    repeats = DRIFT_REPEATS if defect == "drift" else REPEATS
    protocol = api.Protocol(scan={"depths_mm": depths_mm, "repeats": repeats})
    out = Path(folder) / "run"
    run = api.run(protocol, emulate=True, scenario=scenario, seed=seed, out=out, figures=False)
    return Trial(truth, run)


def measure(seeds: int = SEEDS) -> list[tuple[str, str, str]]:
    """`seeds` healthy runs, and as many with one defect each."""
    return [*_healthy(seeds), *_planted(seeds), *_speed()]


def _trials(seeds, defect=None):
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            yield trial(folder, seed, defect)


def _healthy(seeds):
    failed, rows = 0, []
    for healthy in _trials(range(seeds)):
        failed += not healthy.run.passed
        rows += healthy.errors_mm()
    depth, depth_se, x, x_se = np.abs(rows).T
    yield "Healthy runs failed", f"{failed} of {seeds}", "1 % or less"
    for name, error, se in (("depth", depth, depth_se), ("x", x, x_se)):
        yield f"Largest error of {name}, of {len(rows)}", f"{error.max():.3f} mm", "0.1 mm or less"
        covered = np.mean(error <= 1.96 * se)
        yield f"95 % intervals that cover the true {name}", f"{covered:.1%}", "90 % or more"
    yield "Widest 95 % interval for depth", f"±{1.96 * depth_se.max():.3f} mm", "under ±0.2 mm"


def _planted(seeds):
    named = {}
    for index, code in enumerate(DEFECTS):
        own_seeds = range(seeds + index, 2 * seeds, len(DEFECTS))
        named[code] = [planted.codes[:1] == [code] for planted in _trials(own_seeds, code)]
    total = sum(map(sum, named.values()))
    yield "Planted defects named first", f"{total} of {seeds}", "95 % or more"
    for code, hits in named.items():
        yield f"  {code}", f"{sum(hits)} of {len(hits)}", ""


def _speed():
    bench = Bench(depths_mm=(5, 10, 15, 20, 25), repeats=20)
    averages = bench.averages()
    for what, function, data in (
        ("CPU time to judge five depths", judge, averages),
        ("CPU time of the early warning", wiring_findings, averages[0].profiles[:2]),
    ):
        started = time.process_time()
        function(data, bench.protocol, Tank())
        yield what, f"{time.process_time() - started:.3f} s", ""


if __name__ == "__main__":
    for row in measure(*map(int, sys.argv[1:])):
        print(*row, sep="\t")
