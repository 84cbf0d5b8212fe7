"""An eight-hour sweep in virtual time. It needs 7 GB of disk."""

import tempfile
from pathlib import Path
from statistics import median

import psutil

from tankctl import api
from tests import runs

REPEATS = 980


def measure():
    process, held = psutil.Process(), {}

    def note(progress):
        if progress.state == "next":
            handles = getattr(process, "num_fds", None) or process.num_handles
            held[progress.done] = (process.memory_info().rss / 1e6, handles())

    with tempfile.TemporaryDirectory() as scratch:
        scan = {"depths_mm": [5, 10, 15, 20, 25], "repeats": REPEATS}
        protocol = runs.write_toml(Path(scratch, "night.toml"), {"scan": scan})
        run = api.run(
            protocol, emulate=True, out=Path(scratch, "run"), figures=False, on_progress=note
        )
        summary = run.summary
    what = "{done} traverses, {retried} retried".format(**summary["traverses"])
    yield (
        f"A sweep of {summary['rig_time_s'] / 3600:.1f} h",
        f"{what}, {summary['verdict']}",
        "pass",
    )
    samples = list(held.values())
    hour = len(samples) // 8
    for index, name in enumerate(("Memory in MB", "Open files")):
        first, last = (
            median(each[index] for each in part) for part in (samples[:hour], samples[-hour:])
        )
        yield f"{name}: first hour, last hour", f"{first:.0f}, {last:.0f}", "flat"
