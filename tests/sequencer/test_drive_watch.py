"""Outputs that stop by themselves hold DC, and the controller ends it promptly."""

import json
from itertools import pairwise

import pytest

from tankctl import api
from tests import runs
from tests.processes import QUICK_BENCH, QUICK_SCAN


def longest_dc_s(bench_folder):
    events = runs.lines(bench_folder / "events.jsonl", "drive")
    assert events[-1]["state"] == "off"
    return max(after["t"] - each["t"] for each, after in pairwise(events) if each["state"] == "dc")


def faults(run):
    return [entry["message"] for entry in runs.journal(run.folder, "fault")]


def test_an_underflow_in_a_slow_scan(shared, tmp_path):
    cases = json.loads((shared / "cases" / "runs.json").read_text(encoding="utf-8"))
    (case,) = (each for each in cases if each["name"] == "10-dc-for-two-seconds")
    for name in ("protocol", "scenario"):
        (tmp_path / f"{name}.toml").write_text(case[name], encoding="utf-8")
    files = {"scenario": tmp_path / "scenario.toml", "out": tmp_path / "run"}
    run = api.run(tmp_path / "protocol.toml", emulate=True, seed=0, figures=False, **files)
    assert run.passed
    assert ["-200621" in message for message in faults(run)] == [True]
    assert longest_dc_s(run.folder) < 0.5


@pytest.mark.parametrize(
    ("key", "traverse", "says", "limit_s"),
    [
        ("underflow_at_s", -0.35, "-200621", 0.5),  # while settling
        ("underflow_at_s", 0.3, "-200621", 0.5),
        ("underflow_at_s", 1.02, "-200621", 0.5),  # while flying back
        ("clock_stops_at_s", 0.1, "no samples", 1.3),  # 0.8 s of it could be a slow USB link
    ],
)
def test_dc_ends_promptly_in_every_part_of_a_depth(tmp_path, key, traverse, says, limit_s):
    daq = {key: runs.FIRST_TRAVERSE_S + traverse * runs.TRAVERSE_S, "rate_hz": 2000}
    run = runs.emulate(tmp_path, {"daq": daq}, repeats=2, bidirectional=False)
    assert run.passed
    assert [says in message for message in faults(run)] == [True]
    assert longest_dc_s(run.folder) < limit_s


@pytest.mark.slow
def test_dc_after_an_underflow_ends_within_half_a_second_of_real_time(emulated_rig, tmp_path):
    rig = emulated_rig(QUICK_BENCH | {"daq": {"underflow_at_s": 0}})
    protocol = runs.short_protocol(tmp_path, **QUICK_SCAN | {"repeats": 1})
    run = api.run(protocol, rig=rig.rig_file, out=tmp_path / "run", figures=False)
    assert ["-200621" in message for message in faults(run)] == [True]
    assert longest_dc_s(rig.rig_file.parent) < 0.5
