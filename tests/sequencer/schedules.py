"""Seeded random fault schedules, for the tests and the benchmark."""

import random
from typing import get_args

from hardware_sim.fault import DaqFaultKind, StageFaultKind
from tankctl import api
from tests import runs

KINDS = (*get_args(StageFaultKind), *get_args(DaqFaultKind))
SCAN = {"depths_mm": [8, 14], "repeats": 3}


def schedule(seed):
    chance = random.Random(seed)
    return [
        {
            "kind": chance.choice(KINDS),
            "at_s": round(chance.uniform(0, 35), 3),
            # From a blink to longer than the controller's patience.
            "for_s": 900 if chance.random() < 0.03 else round(10 ** chance.uniform(-1.3, 1.3), 3),
        }
        for _ in range(chance.randint(1, 4))
    ]


def survive(folder, seed):
    """Returns the first exit status; fails unless the run ends up equal to a clean one."""
    clean = runs.emulate(folder, seed=seed, out="clean", **SCAN)
    run = first = runs.emulate(folder, {"fault": schedule(seed)}, seed=seed, **SCAN)
    if first.exit_status == 3:
        assert "drive" in first.summary["stopped"].lower()
    for _ in range(4):
        if run.summary["status"] != "complete" or run.exit_status == 3:
            run = api.resume(run.folder, figures=False)
    runs.assert_whole_and_equal(run, clean)
    runs.assert_left_safe(run.folder)
    return first.exit_status
