"""Timing a whole tankctl command, and watching what it holds."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field

import psutil


@dataclass
class Cost:
    wall_s: float = 0.0
    cpu_s: float = 0.0
    resident_mb: list[float] = field(default_factory=list)  # of the command's own process
    with_children_mb: float = 0.0


def cost(*arguments, every_s=0.05, cwd=None):
    result, began_s = Cost(), time.perf_counter()
    command = [sys.executable, "-m", "tankctl", *map(str, arguments)]
    process = psutil.Popen(
        command, cwd=cwd, **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    )
    while True:
        with suppress(psutil.Error):
            sizes_mb = [p.memory_info().rss / 1e6 for p in (process, *process.children())]
            result.cpu_s = sum(process.cpu_times()[:2])
            result.resident_mb.append(sizes_mb[0])
            result.with_children_mb = max(result.with_children_mb, sum(sizes_mb))
        with suppress(psutil.TimeoutExpired):
            status = process.wait(every_s)
            break
    result.wall_s = time.perf_counter() - began_s
    if status:
        raise subprocess.CalledProcessError(status, command)
    return result
