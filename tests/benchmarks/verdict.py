"""The verdict on the emulated rig, with its boards, dips and protocols drawn at random."""

import math
import random
import tempfile
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import numpy as np

from hardware_sim.tank.tank import Tank
from hardware_sim.tank.truth import Truth
from tankctl import api
from tankctl.analysis.measures.radius import profile_radius_mm
from tankctl.bench.emulated_rig import tank_setup
from tests import draws

HEALTHY_SEEDS = range(5_220_000, 5_220_200)
DEFECT_SEEDS = range(5_230_000, 5_230_110)
LIMITS = api.Protocol(scan={"depths_mm": [10]}).accept
LEAST, MOST = 1.3, 4  # a defect's size, over its limit


def _past(chance, limit):
    return chance.choice([-1, 1]) * limit * LEAST * (MOST / LEAST) ** chance.random()


def _one_of(chance, count, odd, usual):
    return chance.sample([odd, *[usual] * (count - 1)], count)


def _drift(chance, protocol):
    """The limits are on the change from a depth's first repeat to its last."""
    minutes = (protocol.scan.repeats - 1) * protocol.scan.length_mm / protocol.scan.speed_mm_s / 60
    if chance.random() < 0.5:
        return {"signal_drift_percent_min": abs(_past(chance, LIMITS.max_drift_percent)) / minutes}
    return {"depth_drift_mm_min": abs(_past(chance, LIMITS.max_drift_mm)) / minutes}


# Each gives a finding's code, and the part of [truth] that plants its cause in `n` channels.
DEFECTS = {
    "swapped_channels": lambda c, n, _: {"wiring": c.choice(list(permutations(range(n)))[1:])},
    "dead_channel": lambda c, n, _: {"gains": _one_of(c, n, 0.0, 1.0)},
    "gain_mismatch": lambda c, n, _: {
        "gains": _one_of(c, n, 1 + _past(c, LIMITS.max_gain_error_percent) / 100, 1.0)
    },
    "depth_mismatch": lambda c, *_: {
        "depth_error_mm": max(_past(c, LIMITS.max_depth_error_mm), -2)
    },
    "off_centre": lambda c, *_: {
        c.choice(["x_offset_mm", "y_offset_mm"]): _past(c, LIMITS.max_offset_mm)
    },
    "low_signal": lambda c, n, _: {"noise_uv": 10 ** c.uniform(3.7, 4.2), "offsets_mv": [0.0] * n},
    "clipping": lambda c, n, _: {"offsets_mv": _one_of(c, n, 230.0, 0.0)},
    "mains_hum": lambda c, *_: {"hum_uv": 1000 * abs(_past(c, LIMITS.max_hum_mv))},
    "drift": lambda c, _, protocol: _drift(c, protocol),
    "model_mismatch": lambda c, *_: {
        "stray_moment": _past(c, 0.1),
        "stray_x_mm": c.choice([-1, 1]) * c.uniform(15, 28),
    },
    "reversed_polarity": lambda *_: {"drive_reversed": True},
}


@dataclass
class Trial:
    draw: draws.Draw
    run: api.Run

    @property
    def codes(self):
        return [finding["code"] for finding in self.run.summary["findings"]]

    def errors_mm(self):
        """Return a row for each depth: the depth's error and SE, then x's."""
        truth = self.draw.scenario["truth"]
        return [
            (
                fit["depth_mm"] - fit["nominal_depth_mm"] - truth["depth_error_mm"],
                fit["depth_se_mm"],
                fit["x_mm"] - truth["x_offset_mm"],
                fit["x_se_mm"],
            )
            for fit in (depth["fit"] for depth in self.run.summary["depths"])
        ]

    def radii(self):
        """Yield each estimator's figures, and the radius of perfect channels on an ample scan."""
        perfect = {"gains": None, "feed_through_pf": 0, "common_mode_mv": 0, "cable_pf": 0}
        truth = Truth(**self.draw.scenario["truth"] | perfect)
        setup = truth.as_built(tank_setup(self.draw.protocol))
        tank = Tank(setup, truth, None, np.random.default_rng(0))
        for told in self.run.summary["depths"]:
            x_mm = np.linspace(-1, 1, 801) * (20 + 2 * told["depth_mm"])
            true = tank.transfer_ohm(x_mm, told["depth_mm"], 0).real
            for name, weights in self.run.summary["weights_per_mm2"].items():
                radius_mm = profile_radius_mm(x_mm, np.array(weights) @ true, truth.x_offset_mm)
                yield told["estimators"][name], radius_mm


def trial(folder, seed, defect=None):
    """Make a short run on a bench that is off by a little in every way, and by more in one."""
    draw = draws.sensible_run(seed)
    if defect:
        channels = len(draw.protocol.electrode.elements_mm)
        draw = draw.having("truth", DEFECTS[defect](random.Random(-seed), channels, draw.protocol))
    return Trial(draw, draw.run(Path(folder)))


def standing(figures, true_mm):
    """Say whether a radius is "right" within 2.5 standard errors, "can jump", or is "wrong"."""
    radius_mm = figures["radius_20db_mm"]
    if radius_mm is None or true_mm is None:
        is_right = radius_mm is true_mm
    else:
        is_right = math.isclose(radius_mm, true_mm, abs_tol=2.5 * figures["radius_20db_se_mm"])
    return "right" if is_right else "can jump" if figures["radius_can_jump"] else "wrong"


def measure():
    return [*healthy(HEALTHY_SEEDS), *planted(DEFECT_SEEDS)]


def _trials(seeds, defect=None):
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            yield trial(folder, seed, defect)


def healthy(seeds):
    failed, rows, corrected, raw = [], [], [], []
    for each in _trials(seeds):
        failed += [] if each.run.passed else [f"{each.draw.seed}: {each.codes[0]}"]
        rows += each.errors_mm()
        for figures, true_mm in each.radii():
            corrected.append(standing(figures["corrected"], true_mm))
            raw.append(standing(figures, true_mm) != "wrong" or "channel_errors" in each.codes)
    depth, depth_se, x, x_se = np.abs(rows).T
    yield "Healthy runs failed", f"{len(failed)} of {len(seeds)} {failed or ''}", "1 % or less"
    for name, error, se in (("depth", depth, depth_se), ("x", x, x_se)):
        yield f"Largest error of {name}, of {len(rows)}", f"{error.max():.2f} mm", "0.25 mm or less"
        yield "Within 2.5 standard errors", f"{np.mean(error <= 2.5 * se):.1%}", "95 % or more"
    yield "Largest standard error of depth", f"{depth_se.max():.2f} mm", ""
    counts = ", ".join(f"{corrected.count(word)} {word}" for word in ("right", "can jump", "wrong"))
    yield "Corrected radii, by 2.5 standard errors", counts, "95 % right or flagged"
    yield "Raw radii that are right, or flagged", f"{sum(raw)} of {len(raw)}", "95 % or more"


def planted(seeds):
    missed = {}
    for index, code in enumerate(DEFECTS):
        trials = _trials(seeds[index :: len(DEFECTS)], code)
        missed[code] = [f"{t.draw.seed}: {t.codes[:1]}" for t in trials if t.codes[:1] != [code]]
    named = len(seeds) - sum(map(len, missed.values()))
    yield "Planted defects named first", f"{named} of {len(seeds)}", "95 % or more"
    yield from ((f"Missed {code}", ", ".join(some), "") for code, some in missed.items() if some)
