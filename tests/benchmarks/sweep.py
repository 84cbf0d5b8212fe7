"""The paper's sweep on the emulated rig: rig time, speed and memory."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tankctl import api
from tests import runs
from tests.benchmarks.commands import cost
from tests.hardware_sim.stage.rig import StageRig

LIMIT_S = 100 * 100 / 18
DEPTHS = {"depths_mm": [5, 10, 15, 20, 25]}


def measure():
    for arguments, target in ((["--help"], "0.3 s"), (["check", "besio-2006"], "0.6 s")):
        yield f"`{' '.join(arguments)}`, median of 9", f"{_start_up_s(arguments):.2f} s", target
    with tempfile.TemporaryDirectory() as scratch:
        yield from _sweeps(Path(scratch))


def _start_up_s(arguments):
    times_s = []
    for _ in range(9):
        began_s = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "tankctl", *arguments], capture_output=True, check=True
        )
        times_s.append(time.perf_counter() - began_s)
    return median(times_s)


def _sweep(folder, name, **scan):
    protocol = runs.write_toml(folder / f"{name}.toml", {"scan": DEPTHS | scan})
    took = cost("run", protocol, "--emulate", "--out", folder / name)
    rig_s = json.loads((folder / name / "summary.json").read_bytes())["rig_time_s"]
    return took, rig_s, api.check(protocol).duration_s / rig_s - 1


def _sweeps(folder):
    took, rig_s, misjudged = _sweep(folder, "paper")
    _, one_way_s, one_way_misjudged = _sweep(folder, "one-way", bidirectional=False)
    stopping_s = _stop_and_measure_s()
    yield "Rig time over its limit of 555.6 s", f"{rig_s / LIMIT_S:.3f} ({rig_s:.0f} s)", "1.09"
    yield "The same one way, flying back", f"{one_way_s / LIMIT_S:.2f}", ""
    yield "The same stopping at each point, traverses alone", f"{stopping_s / LIMIT_S:.2f}", ""
    errors = f"{misjudged:+.1%}, {one_way_misjudged:+.1%}"
    yield "Error of `check`'s duration: both ways, one way", errors, "3 %"
    speed = f"{rig_s / took.wall_s:.0f} times real time ({took.wall_s:.1f} s)"
    yield "Emulated sweep, whole command, report included", speed, "40 times"

    tenfold, _, _ = _sweep(folder, "tenfold", repeats=200)
    once_s, ten_s = (
        cost("analyze", folder / n, "--no-figures").wall_s for n in ("paper", "tenfold")
    )
    yield "`analyze --no-figures`", f"{once_s:.1f} s", "3 s"
    yield "The same at ten times the repeats", f"{ten_s / once_s:.1f} times as long", "11 times"
    peak_mb = max(took.resident_mb)
    yield "Peak memory of the run's process", f"{peak_mb:.0f} MB", "400 MB"
    yield (
        "The same at ten times the repeats",
        f"{max(tenfold.resident_mb) / peak_mb - 1:+.0%}",
        "10 %",
    )
    both = f"{took.with_children_mb:.0f} MB, {tenfold.with_children_mb:.0f} MB"
    yield "Both, with the process that draws the live report", both, "400 MB"


def _stop_and_measure_s():
    """One traverse through the driver, dwelling as long as a moving point's window; times 100."""
    with StageRig() as rig:
        driver = rig.ready_driver()
        driver.move_to(rig.x(-50))
        began_s = rig.clock.now()
        for x_mm in range(-50, 51):
            driver.move_to(rig.x(x_mm))
            rig.clock.sleep(1 / 18)
        return 100 * (rig.clock.now() - began_s)
