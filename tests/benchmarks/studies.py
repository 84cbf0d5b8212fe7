"""Time and peak memory of each study at its defaults, in a process of its own, plots included."""

import tempfile

from tests.benchmarks.commands import cost

STUDIES = ("mesh", "moving-dipole", "random-dipoles", "rings", "sphere", "design")


def measure():
    for name in STUDIES:
        with tempfile.TemporaryDirectory() as folder:
            took = cost("study", name, "--out", folder, every_s=0.01)
        measured = f"{took.wall_s:.1f} s, {max(took.resident_mb):.0f} MB"
        yield f"`study {name} --out`", measured, "under 10 s and 1 GB"
