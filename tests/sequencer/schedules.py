"""Seeded random fault schedules on random protocols, for the tests and the benchmark."""

import random

from tankctl import api
from tests import draws, runs

# Those that no person causes. Stalls are the hardest to see, so they are drawn most often.
KINDS = (
    *("serial_unplug", "serial_garble", "stage_reset", "limit_hit", "stall", "z_stall"),
    *("daq_overflow", "daq_unplug", "daq_reserved", "daq_hang"),
    *("noise_burst", "clipping", "drive_open"),
)
SCHEDULES_PER_PROTOCOL = 8  # which share one clean run
# These findings tell the user that the samples themselves, or their positions, are in doubt.
DOUBTS = {
    *("position_unchecked", "bench_changed", "repeats_disagree", "poor_repeatability", "drift"),
    "noise_rose",
    *("clipping", "low_signal", "model_mismatch", "depth_mismatch", "off_centre", "mains_hum"),
}


def with_faults(seed, duration_s):
    draw, chance = draws.any_run(seed // SCHEDULES_PER_PROTOCOL), random.Random(seed)
    faults = []
    for _ in range(chance.randint(1, 4)):
        kind = chance.choice([*KINDS, "stall", "stall"])
        # From a blink to longer than the controller's patience.
        for_s = 900 if chance.random() < 0.03 else 10 ** chance.uniform(-1.3, 1.3)
        if kind == "stall" and chance.random() < 0.6:  # only a little, which is easily missed
            for_s = chance.uniform(0.4, 1.5) / draw.protocol.scan.speed_mm_s
        faults.append({"kind": kind, "at_s": chance.uniform(0, duration_s), "for_s": for_s})
    if chance.random() < 0.08:
        sticky = {"sticky_x_mm": chance.uniform(-8, 8), "sticky_passes": chance.randint(1, 3)}
        draw = draw.having("stage", sticky)
    return draw.having("fault", faults)


def clean_run(folder, seed):
    return draws.any_run(seed // SCHEDULES_PER_PROTOCOL).run(folder, "clean")


def survive(folder, seed, clean):
    """Say how the run ended: "equal", "resumed" and then equal, "flagged", or "wrong"."""
    run = first = with_faults(seed, clean.summary["rig_time_s"]).run(folder, f"run{seed}")
    if first.exit_status == 3:
        assert "drive" in first.summary["stopped"].lower()
    for _ in range(4):
        if run.summary["status"] != "complete" or run.exit_status == 3:
            run = api.resume(run.folder, figures=False)
    assert run.summary["status"] == "complete"
    assert runs.lines(run.folder / "events.jsonl", "collision") == []
    assert runs.lines(run.folder / "events.jsonl", "drive")[-1]["state"] == "off"
    if runs.departure(run, clean) < 6:
        return "equal" if run is first else "resumed"
    new_codes = set(runs.codes(run)) - (set(runs.codes(clean)) - {"position_unchecked"})
    # Hum on the drive's frequency has a new phase in every run, which the run has warned of.
    beats = any("whose hum would pass for signal" in each for each in run.summary["warnings"])
    if beats and runs.departure(run, clean) < 12:
        return "flagged"
    return "flagged" if new_codes & DOUBTS or (new_codes and not run.passed) else "wrong"
