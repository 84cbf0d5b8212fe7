"""What `target_se_percent` saves, and whether stopping early leaves the errors understated."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tankctl import api
from tankctl.analysis.profiles.averaging import average_profiles, combine
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.physics.estimators import estimator_weights
from tankctl.sequencer.referee import tally_of
from tankctl.store.history import History
from tests import draws
from tests.analysis.synthetic import Bench, make_protocol

SEEDS = range(600_000, 600_200)
LEAST_FOR_TWENTY_S = 555.6


def stopped_early(seed):
    """Return the repeats taken at a noise that needs 4 to 8, and the errors over their SEs."""
    protocol = make_protocol([15], start_mm=-30, stop_mm=30, speed_mm_s=30, target_se_percent=0.5)
    noise_v = np.random.default_rng(seed).uniform(2e-5, 5e-5)
    bench, takes = replace(Bench(rate_hz=4000, phase_cycles=0), noise_v=noise_v), []
    while not (depth := tally_of(takes, protocol, History(), {}).depths[15]).is_closed:
        trace = demodulate(bench.recording(protocol, 15, len(takes) + 1, seed), protocol)
        takes.append(Outline(trace, protocol, len(takes), homing=1))
    average = average_profiles([to_profile(take.trace, protocol) for take in depth.kept])
    weights = estimator_weights(protocol.electrode.elements_mm)["tripolar"]
    (mean,), (se,) = combine(average.profiles, weights[None])
    return len(depth.kept), (mean - weights @ bench.expected(protocol, average)) / se


def measure(seeds=SEEDS):
    paper = draws.Draw(api.load_protocol("besio-2006"), {}, seed=seeds[0])
    with tempfile.TemporaryDirectory() as folder:
        summary = paper.scanning(target_se_percent=0.2).run(Path(folder)).summary
    repeats = [depth["repeats"] for depth in summary["depths"]]
    share = summary["rig_time_s"] / LEAST_FOR_TWENTY_S
    seen = f"{summary['rig_time_s']:.0f} s, with {repeats} repeats: {share:.2f} of 555.6 s"
    yield "The paper's depths at 0.2 %", seen, "under 0.33"
    counts, scores = zip(*map(stopped_early, seeds), strict=True)
    scores = np.concatenate(scores)
    yield f"Repeats taken, over {len(seeds)} seeds", f"{min(counts)} to {max(counts)}", ""
    yield "True error over stated error, rms", f"{np.sqrt(np.mean(scores**2)):.3f}", "about 1"
    yield "Points within 1.96 standard errors", f"{np.mean(np.abs(scores) < 1.96):.1%}", "95 %"
