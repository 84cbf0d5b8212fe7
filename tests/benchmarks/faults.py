"""Random fault schedules on random protocols, each against a clean run of the same bench."""

import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

from tankctl import api
from tests.sequencer import schedules

SEEDS = range(1_600_000, 1_601_000)
OUTCOMES = {
    "equal": "Completed, equal to a clean run",
    "resumed": "Stopped, and equal to a clean run once resumed",
    "flagged": "Different, with a finding that says what is in doubt",
    "wrong": "Different with no such finding",
    "broken": "Not resumable, or left unsafe",
}


def outcomes(seeds):
    for first in seeds[:: schedules.SCHEDULES_PER_PROTOCOL]:
        with tempfile.TemporaryDirectory() as name:
            clean = schedules.clean_run(Path(name), first)
            for seed in range(first, first + schedules.SCHEDULES_PER_PROTOCOL):
                try:
                    yield seed, schedules.survive(Path(name), seed, clean)
                except (AssertionError, api.TankctlError):
                    yield seed, "broken"
                shutil.rmtree(Path(name) / f"run{seed}", ignore_errors=True)


def measure(seeds=SEEDS):
    found = defaultdict(list)
    for seed, outcome in outcomes(seeds):
        found[outcome].append(seed)
    for outcome, what in OUTCOMES.items():
        is_bad = outcome in ("wrong", "broken")
        which = f" (seeds {found[outcome]})" if is_bad and found[outcome] else ""
        yield what, f"{len(found[outcome])} of {len(seeds)}{which}", "0" if is_bad else ""
