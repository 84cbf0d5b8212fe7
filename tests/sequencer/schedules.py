"""Seeded random fault schedules, for the tests and the benchmark."""

import random
from typing import get_args

from hardware_sim.fault import DaqFaultKind, StageFaultKind
from tankctl import api
from tests import runs

# Nothing in a run detects lost Z steps.
KINDS = tuple(
    kind for kind in get_args(StageFaultKind) + get_args(DaqFaultKind) if kind != "z_stall"
)
NAMED_AS = {"clipping": "clipping", "noise_burst": "low_signal", "drive_open": "low_signal"}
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
    """How the run ended; fails unless it is equal to a clean one, or names a lasting defect."""
    clean = runs.emulate(folder, seed=seed, out="clean", **SCAN)
    run = first = runs.emulate(folder, {"fault": schedule(seed)}, seed=seed, **SCAN)
    if first.exit_status == 3:
        assert "drive" in first.summary["stopped"].lower()
    for _ in range(4):
        if run.summary["status"] != "complete" or run.exit_status == 3:
            run = api.resume(run.folder, figures=False)
    runs.assert_left_safe(run.folder)
    if code := _defect_throughout(run, schedule(seed)):
        assert (run.exit_status, runs.codes(run)[0]) == (1, code)
        return "steady"
    runs.assert_whole_and_equal(run, clean)
    return "completed" if first.exit_status == 0 else "resumed"


def _defect_throughout(run, faults):
    """A silent fault that spoiled every traverse kept cannot be told from the bench's own state."""
    kept = runs.raw_files(run.folder)
    times_s = [
        entry["t"] for entry in runs.journal(run.folder, "traverse") if entry["file"] in kept
    ]
    resumed = len(runs.journal(run.folder, "start")) > 1  # which mends the bench
    for fault in faults:
        covers = fault["at_s"] < min(times_s) and max(times_s) < fault["at_s"] + fault["for_s"]
        if covers and not resumed and fault["kind"] in NAMED_AS:
            return NAMED_AS[fault["kind"]]
    return None
