"""Seeded random fault schedules on random protocols, for the tests and the benchmark."""

import random
from functools import cached_property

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
    *("noise_rose", "high_noise", "lost_steps", "under_resolved", "slow_link"),
    *("clipping", "low_signal", "model_mismatch", "depth_mismatch", "off_centre", "mains_hum"),
}
# These say, with or without a fault, that the profiles are too disturbed to show a small one.
STANDING_DOUBTS = {
    *("mains_hum", "low_signal", "poor_repeatability", "repeats_disagree", "clipping"),
    "under_resolved",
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


class Reference:
    """What a bench gives with no fault. Several schedules share one."""

    def __init__(self, folder, seed):
        self._folder, self._draw = folder, draws.any_run(seed // SCHEDULES_PER_PROTOCOL)
        self.run = self._draw.run(folder, "clean")

    @cached_property
    def own_departure(self):
        """How far clean runs differ when begun later, so that hum and sampling have new phases."""
        late = ([{"kind": "daq_unplug", "at_s": 0, "for_s": s}] for s in (0.7, 2.9, 6.3))
        others = [
            self._draw.having("fault", f).run(self._folder, f"late{n}") for n, f in enumerate(late)
        ]
        return max(runs.departure(other, self.run) for other in others)

    @cached_property
    def deeper(self):
        """A clean run that is as far off in depth as `departure` allows one to be along x."""
        error_mm = self._draw.scenario["truth"]["depth_error_mm"] + 6 * 0.02
        return self._draw.having("truth", {"depth_error_mm": error_mm}).run(self._folder, "deeper")

    def equals(self, run):
        if runs.departure(run, self.run) < 6:
            return True
        return runs.departure(run, self.run, self.deeper) < max(6, 1.5 * self.own_departure)


def survive(folder, seed, clean):
    """Say how the run ended: "equal", "resumed" and then equal, "flagged", "doubted" or "wrong"."""
    run = first = with_faults(seed, clean.run.summary["rig_time_s"]).run(folder, f"run{seed}")
    if first.exit_status == 3:
        assert "drive" in first.summary["stopped"].lower()
    for _ in range(4):
        if run.summary["status"] != "complete" or run.exit_status == 3:
            run = api.resume(run.folder, figures=False)
    assert run.summary["status"] == "complete"
    assert runs.lines(run.folder / "events.jsonl", "collision") == []
    assert runs.lines(run.folder / "events.jsonl", "drive")[-1]["state"] == "off"
    if clean.equals(run):
        return "equal" if run is first else "resumed"
    codes = set(runs.codes(run))
    new_codes = codes - (set(runs.codes(clean.run)) - {"position_unchecked"})
    if new_codes & DOUBTS or (new_codes and not run.passed):
        return "flagged"
    return "doubted" if codes & STANDING_DOUBTS else "wrong"
