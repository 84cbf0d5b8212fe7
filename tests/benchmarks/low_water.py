"""Benches with so little water that the second depth would be at the surface or above it."""

import random
import tempfile
from pathlib import Path

from tests import draws, runs

SEEDS = range(5_560_000, 5_560_200)


def outcome(seed):
    chance = random.Random(seed)
    depths_mm = [chance.choice([12, 15, 20, 25, 30]), chance.choice([3, 4, 5, 8])]
    draw = (draws.few_channel_run if seed % 2 else draws.any_run)(seed)
    draw = draw.scanning(depths_mm=depths_mm, repeats=min(draw.protocol.scan.repeats, 2))
    draw = draw.having("truth", {"depth_error_mm": -depths_mm[1] - chance.uniform(0.1, 3)})
    with tempfile.TemporaryDirectory() as folder:
        run = draw.run(Path(folder))
        strikes = len(runs.lines(run.folder / "events.jsonl", "collision"))
    return "never" if not strikes else "once" if strikes == 1 else "more than once"


def measure():
    outcomes = {seed: outcome(seed) for seed in SEEDS}
    for how_often in ("never", "once", "more than once"):
        seeds = [seed for seed in SEEDS if outcomes[seed] == how_often]
        which = f" (seeds {seeds})" if seeds and how_often != "never" else ""
        yield (
            f"The dipole reached the surface {how_often}",
            f"{len(seeds)} of {len(SEEDS)}{which}",
            "",
        )
