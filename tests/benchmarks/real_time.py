"""Real processes against `tankctl emulate`: the stage's waits, the load, and the guardian."""

import random
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

import psutil

from tankctl import api
from tests import runs
from tests.benchmarks.commands import cost
from tests.processes import QUICK_BENCH, QUICK_SCAN, is_safe, served, started, wait_for

KILLS = 20


def measure():
    for part in (_waits, _fast_acquisition, _kills):
        with tempfile.TemporaryDirectory() as folder:
            yield from part(Path(folder))


def _run(folder, bench, repeats):
    scan = {"depths_mm": [10, 15], "repeats": repeats}
    protocol = runs.write_toml(folder / "p.toml", {"scan": scan})
    return cost("run", protocol, "--rig", bench / "rig.toml", "--out", folder / "run")


def _waits(folder):
    with served(folder, scenario={}) as bench:
        _run(folder, bench, repeats=8)
    stage = runs.lines(bench / "events.jsonl", "stage")
    moves = [(a["t"], b["t"]) for a, b in pairwise(stage) if a["state"] == "moving"]
    waits_s = [b[0] - a[1] for a, b in pairwise(moves) if min(a[1] - a[0], b[1] - b[0]) > 5]
    measured = f"{median(waits_s):.3f} s, {max(waits_s):.3f} s"
    yield (
        f"The stage's wait between traverses: median and longest of {len(waits_s)}",
        measured,
        "0.1 s",
    )


def _fast_acquisition(folder):
    with served(folder, scenario={"daq": {"rate_hz": 50_000, "shunt": False}}) as bench:
        took = _run(folder, bench, repeats=4)
    faults = len(runs.journal(folder / "run", "fault"))
    measured = f"{took.cpu_s / took.wall_s:.2f} of a core, {faults} faults"
    yield "A run at 4 channels x 50 kS/s, its analysis included", measured, "half a core, none"


def _kills(folder):
    """Every fifth is a hang. Moments are drawn from start-up to some traverses in."""
    chance, run, kept = random.Random(0), folder / "run", {}
    protocol = runs.short_protocol(folder, **QUICK_SCAN | {"repeats": 60})
    delays_s = {"kill": [], "suspend": []}
    with served(folder, scenario=QUICK_BENCH) as bench:
        for number in range(KILLS):
            fresh = ("run", protocol, "--rig", bench / "rig.toml", "--out", run)
            with started(*(("resume", run) if (run / "run.json").exists() else fresh)) as process:
                how = "kill" if (number + 1) % 5 else "suspend"
                time.sleep(chance.uniform(1 if how == "kill" else 10, 14))
                began_s = time.monotonic()
                getattr(psutil.Process(process.pid), how)()
                wait_for(lambda: is_safe(bench))
                delays_s[how].append(time.monotonic() - began_s)
                process.wait(30)
            now = (
                {n: b for n, b in runs.raw_files(run).items() if n.endswith(".h5")}
                if run.exists()
                else {}
            )
            assert kept.items() <= now.items()
            kept = now
        passed = api.resume(run, figures=False).passed and len(runs.raw_files(run)) == 60
    for how, name, target in (("kill", "kill", "2 s"), ("suspend", "hang", "10 s")):
        what = f"From a {name} to drive off and stage at rest: longest of {len(delays_s[how])}"
        yield what, f"{max(delays_s[how]):.2f} s", target
    yield "That run, resumed each time, is whole and passes", "yes" if passed else "NO", "yes"
