"""Speed and memory against the first release, measured in turns. It needs the git history."""

import compileall
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import median

from tankctl.sequencer.trace_cache import CACHE
from tests.benchmarks.commands import cost

ROOT = Path(__file__).parents[2]
RELEASE = "383d440"
TURNS = 5
TARGETS = {
    "`run besio-2006 --emulate`, s": "0.7",
    "`analyze` of that run, s": "0.7",
    "`analyze` with its figures deleted first, s": "",
    "`analyze` with its stored traces deleted too, s": "",
    "Peak memory of the run's process, MB": "1.1",
    "The same with its helper processes, MB": "1.1",
    "`--help`, s": "1.1",
    "`check besio-2006`, s": "1.1",
}


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        old, run = Path(scratch, "release"), Path(scratch, "run")
        subprocess.run(["git", "archive", RELEASE, "-o", f"{old}.zip"], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{old}.zip", old)
        for tree, package in product((old, ROOT), ("tankctl", "hardware_sim")):
            compileall.compile_dir(tree / package, quiet=1)  # as installing does
        seen = defaultdict(list)
        for _ in range(TURNS):
            for tree in (old, ROOT):
                for what, value in zip(TARGETS, one_turn(tree, run), strict=True):
                    seen[what, tree].append(value)
    for what, target in TARGETS.items():
        before, now = (median(seen[what, tree]) for tree in (old, ROOT))
        yield what, f"{now:.3g} against {before:.3g}: {now / before:.2f}", target


def one_turn(tree, run):
    """`python -m` takes tankctl from the working folder, so both trees share one environment."""
    sweep = cost("run", "besio-2006", "--emulate", "--out", run, cwd=tree, every_s=0.2)
    again_s = wall_s(tree, "analyze", run)
    shutil.rmtree(run / "figures")
    afresh_s = wall_s(tree, "analyze", run)
    shutil.rmtree(run / "figures")
    (run / CACHE).unlink(missing_ok=True)
    bare_s = wall_s(tree, "analyze", run)
    shutil.rmtree(run)
    quick = (["--help"], ["check", "besio-2006"])
    quick_s = [median(wall_s(tree, *arguments) for _ in range(5)) for arguments in quick]
    memory_mb = max(sweep.resident_mb), sweep.with_children_mb
    return sweep.wall_s, again_s, afresh_s, bare_s, *memory_mb, *quick_s


def wall_s(tree, *arguments):
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "tankctl", *arguments]
    subprocess.run(command, cwd=tree, capture_output=True, check=True)
    return time.perf_counter() - began_s
