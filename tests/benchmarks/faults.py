"""Seeded random fault schedules, each against a clean run with the same seed."""

import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from tankctl import api
from tests.sequencer.schedules import survive

SCHEDULES = 500


def outcome(seed):
    with tempfile.TemporaryDirectory() as folder:
        try:
            return survive(Path(folder), seed)
        except (AssertionError, api.TankctlError):
            return "wrong"


def measure():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        outcomes = list(pool.map(outcome, range(SCHEDULES)))
    counts = Counter(outcomes)
    wrong = [str(seed) for seed, result in enumerate(outcomes) if result == "wrong"]
    yield f"Of {SCHEDULES} schedules: completed, equal to a clean run", str(counts["completed"]), ""
    yield "Stopped, and equal to a clean run once resumed", str(counts["resumed"]), ""
    yield "Spoiled from first to last, and failed by name", str(counts["steady"]), ""
    seeds = f" (seeds {', '.join(wrong)})" if wrong else ""
    yield "Different, not resumable, or left unsafe", f"{len(wrong)}{seeds}", "0"
