"""tankctl as real processes, against an emulated rig in real time."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

from tests import reaper, runs

# A board that keeps moving when its port is opened, so that only a real stop passes.
QUICK_BENCH = {
    "stage": {"reboot_on_open": False, "boot_delay_s": 0.1, "settings": {"$112": 6000, "$25": 4000}}
}
QUICK_SCAN = {"speed_mm_s": 30, "repeats": 3}


@contextmanager
def started(*arguments, program=("-m", "tankctl"), **keywords):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [sys.executable, *program, *map(str, arguments)]
    keywords["env"] = keywords.get("env", os.environ) | reaper.mark()
    with subprocess.Popen(command, text=True, **(streams | keywords)) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        time.sleep(0.01)
    return result


@contextmanager
def served(folder, *flags, scenario=QUICK_BENCH):
    """`tankctl emulate` in another process; yields its folder."""
    scenario = runs.write_toml(folder / "bench.toml", scenario)
    with started("emulate", "--dir", folder / "bench", "--scenario", scenario, *flags):
        wait_for((folder / "bench" / "rig.toml").exists)
        yield folder / "bench"


def is_safe(bench):
    last = {event["event"]: event.get("state") for event in runs.lines(bench / "events.jsonl")}
    return last["drive"] == "off" and last.get("stage") != "moving"


def wait_for_traverse(run_folder, number):
    """Until that traverse, counted from 1 through all attempts, is under way."""

    def begun():
        known = (run_folder / "journal.jsonl").exists()
        states = [entry["state"] for entry in runs.journal(run_folder, "state")] if known else []
        return states.count("traverse") >= number

    wait_for(begun)
