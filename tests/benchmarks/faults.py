"""Random fault schedules on random protocols, each against a clean run of the same bench."""

import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

from tests.sequencer import schedules

SEEDS = range(44_800_000, 44_801_000)
OUTCOMES = {
    "equal": "Completed, equal to a clean run",
    "resumed": "Stopped, and equal to a clean run once resumed",
    "flagged": "Different, with a new finding that says what is in doubt",
    "doubted": "Different, on a bench whose clean run also says that it is too disturbed to tell",
    "wrong": "Different with no such finding",
    "broken": "Not resumable, or left unsafe",
}


def outcomes(first):
    """Return each seed, with its outcome, of the schedules that share one protocol."""
    found = []
    with tempfile.TemporaryDirectory() as name:
        clean = schedules.Reference(Path(name), first)
        for seed in range(first, first + schedules.SCHEDULES_PER_PROTOCOL):
            try:
                found.append((seed, schedules.survive(Path(name), seed, clean)))
            except Exception:  # a crash is an outcome too, and must not cost the other seeds
                found.append((seed, "broken"))
    return found


def measure(seeds=SEEDS):
    found = defaultdict(list)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:  # gRPC cannot be forked
        firsts = seeds[:: schedules.SCHEDULES_PER_PROTOCOL]
        for seed, outcome in chain.from_iterable(pool.map(outcomes, firsts)):
            found[outcome].append(seed)
    for outcome, what in OUTCOMES.items():
        is_bad = outcome in ("wrong", "broken")
        which = (
            f" (seeds {found[outcome]})"
            if outcome in ("doubted", "wrong", "broken") and found[outcome]
            else ""
        )
        yield what, f"{len(found[outcome])} of {len(seeds)}{which}", "0" if is_bad else ""
