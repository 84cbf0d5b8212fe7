"""Time and peak memory of each study at its defaults, in a process of its own, plots included."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

STUDIES = ("mesh", "moving-dipole", "random-dipoles", "rings", "sphere", "design")


def measure() -> list[tuple[str, str, str]]:
    return [(f"study {name} --out", _cost(name), "under 10 s and 1 GB") for name in STUDIES]


def _cost(name: str) -> str:
    cpu_s, peak_bytes = 0.0, 0
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.executable, "-m", "tankctl", "study", name, "--out", folder]
        process = psutil.Popen(arguments, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                cpu_s = sum(process.cpu_times()[:2])
                peak_bytes = max(peak_bytes, process.memory_info().rss)
            time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    return f"{cpu_s:.1f} s of CPU, {peak_bytes / 1e6:.0f} MB"
