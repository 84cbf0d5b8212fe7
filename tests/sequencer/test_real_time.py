import json
import os
import random
import signal
import sys
import time

import psutil
import pytest

from tankctl import api
from tests import runs, slow_computer
from tests.processes import (
    QUICK_BENCH,
    QUICK_SCAN,
    is_safe,
    served,
    started,
    wait_for,
    wait_for_traverse,
)

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty or POSIX signals")
pytestmark = pytest.mark.slow


def start_run(folder, bench, **keywords):
    protocol = runs.short_protocol(folder, **QUICK_SCAN)
    flags = ("--rig", bench / "rig.toml", "--out", folder / "run", "--no-figures")
    return started("run", protocol, *flags, **keywords)


@posix_only
def test_a_run_over_a_pty_outlives_its_terminal_and_shares_nothing(tmp_path, cli):
    ours, theirs = os.openpty()
    terminal = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    with served(tmp_path, "--pty") as bench, start_run(tmp_path, bench, **terminal) as process:
        os.close(theirs)
        wait_for_traverse(tmp_path / "run", 1)
        assert json.loads(cli("status", tmp_path / "run", "--json").out)["status"] == "running"
        assert b"0/3" in os.read(ours, 65536)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
        second = cli("run", "smoke", "--rig", bench / "rig.toml", "--out", tmp_path / "second")
        assert (second.status, "in use" in second.err) == (2, True)
        assert not (tmp_path / "second").exists()
        assert cli("resume", tmp_path / "run").status == 2
        assert process.wait(60) == 0
        runs.assert_left_safe(bench)
    summary = api.open_run(tmp_path / "run").summary
    assert (summary["emulated"], summary["verdict"]) == (True, "pass")
    assert summary["depths"][0]["fit"]["x_mm"] == pytest.approx(0, abs=0.1)


@posix_only
def test_sigterm_stops_a_moving_stage_and_the_run_resumes_on_a_zaber(tmp_path):
    with served(tmp_path, "--stage", "zaber") as bench:
        with start_run(tmp_path, bench) as process:
            wait_for_traverse(tmp_path / "run", 2)
            time.sleep(0.3)
            while process.poll() is None:
                process.terminate()
                time.sleep(0.05)
            assert process.returncode == 143
            assert "tankctl resume" in process.stdout.read()
        runs.assert_left_safe(bench)
        assert api.resume(tmp_path / "run", figures=False).passed


def test_kills_at_random_moments_lose_nothing_and_the_guardian_makes_safe(tmp_path):
    chance, folder, kept = random.Random(3), tmp_path / "run", {}
    with served(tmp_path) as bench:
        for kill in range(2):
            attempt = (
                started("resume", folder, "--no-figures") if kill else start_run(tmp_path, bench)
            )
            begun = len(runs.journal(folder, "traverse")) + 1 if kill else 1
            with attempt as process:
                wait_for_traverse(folder, begun + 1)
                time.sleep(chance.uniform(0.1, 1.2))
                assert not is_safe(bench)
                process.kill()
            wait_for(lambda: is_safe(bench))
            assert kept.items() <= runs.raw_files(folder).items()
            kept = runs.raw_files(folder)
        run = api.resume(folder, figures=False)
        runs.assert_left_safe(bench)
    assert run.passed
    assert kept.items() <= runs.raw_files(folder).items()
    assert [entry["repeat"] for entry in runs.journal(folder, "traverse")] == [1, 2, 3]
    endings = [
        (entry["event"], entry["drive"]) for entry in runs.journal(folder) if "drive" in entry
    ]
    assert endings == [("guardian", "off"), ("guardian", "off"), ("end", "off")]


def test_the_guardian_ends_a_hung_controller_and_resume_waits_for_it(tmp_path):
    with served(tmp_path) as bench, start_run(tmp_path, bench) as process:
        wait_for_traverse(tmp_path / "run", 2)
        psutil.Process(process.pid).suspend()
        assert process.wait(60) != 0
        assert "hung for 7 s and was ended. Its guardian is making" in process.stdout.read()
        assert api.resume(tmp_path / "run", figures=False).passed
        runs.assert_left_safe(bench)
    marks = [
        entry for entry in runs.journal(tmp_path / "run") if entry["event"] in ("start", "guardian")
    ]
    assert [entry["event"] for entry in marks] == ["start", "guardian", "start"]
    assert "hung" in marks[1]["message"]


def test_a_long_check_of_the_wiring_is_not_taken_for_a_hang(tmp_path):
    with (
        served(tmp_path, scenario=QUICK_BENCH | {"truth": {"wiring": [0, 2, 1]}}) as bench,
        start_run(tmp_path, bench, program=slow_computer.PROGRAM) as process,
    ):
        assert process.wait(120) == 1
        assert "Stopped early for swapped_channels" in process.stdout.read()
        runs.assert_left_safe(bench)
    assert runs.journal(tmp_path / "run", "guardian") == []


def test_a_long_fit_in_a_calibration_is_not_taken_for_a_hang(tmp_path):
    with served(tmp_path, scenario=QUICK_BENCH | {"stage": {"z_motor": False}}) as bench:
        flags = ("--rig", bench / "rig.toml", "--yes")
        with started("calibrate", *flags, program=slow_computer.PROGRAM) as process:
            assert process.wait(120) == 0
            assert "guardian" not in process.stdout.read()


ANALYSES_WHILE_ASKED = """
import sys, time
from tankctl import api

def ask_depth(depth_mm):
    time.sleep(0.5)
    assert api.open_run(earlier).passed
    time.sleep(8)

protocol, rig, out, earlier = sys.argv[1:]
sys.exit(api.run(protocol, rig=rig, out=out, figures=False, ask_depth=ask_depth).exit_status)
"""


def test_a_fit_does_not_end_the_wait_for_a_person(tmp_path, finished):
    protocol = runs.short_protocol(tmp_path, **QUICK_SCAN | {"repeats": 1})
    with served(tmp_path, scenario=QUICK_BENCH | {"stage": {"z_motor": False}}) as bench:
        arguments = (protocol, bench / "rig.toml", tmp_path / "next", finished)
        with started(*arguments, program=("-c", ANALYSES_WHILE_ASKED)) as process:
            assert process.wait(120) == 0, process.stdout.read()


@posix_only
def test_the_guardian_zeroes_a_drive_that_the_controller_had_to_leave_on(tmp_path):
    with served(tmp_path) as bench, start_run(tmp_path, bench) as process:
        wait_for_traverse(tmp_path / "run", 1)
        (emulator,) = (p for p in psutil.Process().children() if "emulate" in p.cmdline())
        emulator.suspend()
        process.terminate()
        assert process.wait(60) == 143
        assert "UNKNOWN" in process.stdout.read()
        emulator.resume()
        assert wait_for(lambda: runs.journal(tmp_path / "run", "guardian"))[0]["drive"] == "off"
        assert is_safe(bench)
