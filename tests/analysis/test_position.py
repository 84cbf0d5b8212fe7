from dataclasses import replace

import numpy as np
import pytest

from tankctl.analysis.signal.position import locate
from tests.analysis.synthetic import Bench, make_protocol

PROTOCOL = make_protocol()
BENCH = Bench(rate_hz=4000)


def without_reports(recording):
    return replace(recording, motion=replace(recording.motion, reports=()))


@pytest.mark.parametrize("repeat", [1, 2])
@pytest.mark.parametrize("speed_error", [-0.001, 0.001])
@pytest.mark.parametrize(
    ("extras", "source", "limit_mm"), [(("sync",), "sync", 0.03), ((), "reports", 0.1)]
)
def test_position_holds_when_the_speed_is_off(repeat, speed_error, extras, source, limit_mm):
    bench = replace(BENCH, speed_error=speed_error, extras=extras)
    recording = bench.recording(PROTOCOL, repeat=repeat)
    assert locate(recording).source == source
    assert bench.position_error_mm(recording) < limit_mm


@pytest.mark.parametrize("trail_s", [0, 0.05, 0.25])
def test_a_wrong_hint_does_not_stretch_the_scan(trail_s):
    bench = replace(BENCH, sync_trail_s=trail_s)
    recording = bench.recording(PROTOCOL)
    assert bench.position_error_mm(recording) < 0.05
    assert bench.position_error_mm(without_reports(recording)) < 0.05


def test_glitches_on_the_line_are_ignored():
    recording = BENCH.recording(PROTOCOL)
    recording.volts[-1, [20, 21, -30]] = 5
    recording.volts[-1, 9000:9010] = 0
    assert BENCH.position_error_mm(recording) < 0.02


@pytest.mark.parametrize("line", ["low", "high", "chatter", "short pulse"])
def test_a_useless_line_gives_way_to_the_reports(line):
    recording = BENCH.recording(PROTOCOL)
    index = np.arange(recording.volts.shape[1])
    high = {"low": 0, "high": 1, "chatter": index % 80 < 30, "short pulse": index < 2000}[line]
    recording.volts[-1] = 5 * high
    assert locate(recording).source == "reports"
    assert BENCH.position_error_mm(recording) < 0.1


def test_late_reports_are_outvoted():
    bench = replace(BENCH, extras=())
    recording = bench.recording(PROTOCOL)
    reports = [(t + 0.3 * (i % 5 == 0), x) for i, (t, x) in enumerate(recording.motion.reports)]
    delayed = replace(recording, motion=replace(recording.motion, reports=tuple(reports)))
    assert bench.position_error_mm(delayed) < 0.1


def test_the_command_is_the_last_resort():
    bench = replace(BENCH, extras=(), start_error_s=0.03)
    recording = without_reports(bench.recording(PROTOCOL))
    assert locate(recording).source == "motion"
    assert bench.position_error_mm(recording) == pytest.approx(0.03 * 18)
