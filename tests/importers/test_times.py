"""Time columns, clocks, and the start times that files state."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from tankctl.errors import InputError
from tankctl.importers.options import ReadOptions
from tankctl.importers.reading import read_file
from tankctl.importers.traverses import read_traverses
from tests.importers.samples import PROTOCOL, WAVES_V, lvm_text, save, table_text, wave_rows

NAMES = ["disc_v", "middle_v", "outer_v"]
SAMPLES = np.arange(1000)
VOLTS = WAVES_V[:, :1000]
START = np.datetime64("2026-01-02T10:00:00", "us")


def timed_table(folder, times, heading="time", above=""):
    rows = [[str(time), *row] for time, row in zip(times, wave_rows(VOLTS), strict=True)]
    return save(folder, above + table_text([heading, *NAMES], rows))


def rate_hz(path, **options):
    (record,) = read_traverses([path], PROTOCOL, options=ReadOptions(**options)).records
    np.testing.assert_allclose(record.volts, VOLTS, rtol=1e-6)
    return pytest.approx(record.rate_hz, rel=1e-5)


@pytest.mark.parametrize("hour", [11, 12, 23])
@pytest.mark.parametrize(
    "form",
    [
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%Y %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%H:%M:%S.%f",
    ],
)
def test_clocks_are_read_across_noon_and_midnight(tmp_path, form, hour):
    start = datetime(2025, 12, 31, hour, 59, 59, 500_000)
    times = [(start + timedelta(milliseconds=int(at))).strftime(form) for at in SAMPLES]
    assert rate_hz(timed_table(tmp_path, times, "Date/Time")) == 1000


def test_a_day_between_two_rows_is_a_gap(tmp_path):
    times = [f"2026-01-0{1 + at // 500} 10:00:00.{at:03}" for at in SAMPLES]
    with pytest.raises(InputError, match="line 502: time is uneven"):
        rate_hz(timed_table(tmp_path, times))


@pytest.mark.parametrize(
    ("heading", "times", "above"),
    [
        ("Horizontal (ms)", SAMPLES, ""),
        ("x [s]", SAMPLES / 1000, ""),
        ("ms", SAMPLES, ""),
        ("Timestamp", SAMPLES + 1_767_348_000_000, ""),
        ("time", SAMPLES * 1000, "Sample rate: 1 kHz\n"),
        ("Timestamp", SAMPLES // 16 * 16 + 1_767_348_000_000, "%Sample Rate = 1000 Hz\n"),
    ],
)
def test_time_is_found_by_its_unit_and_its_unit_by_the_rate(tmp_path, heading, times, above):
    assert rate_hz(timed_table(tmp_path, times, heading, above)) == 1000


def test_a_duration_is_not_time(tmp_path):
    data = read_file(timed_table(tmp_path, 2 + SAMPLES % 3, "dwell (s)"))
    assert data.channels[0].name == "dwell (s)"


UNUSABLE = {
    "zeros": SAMPLES * 0,
    "a counter": SAMPLES,
    "text": ["#####"] * 1000,
    "whole seconds": [f"10:00:0{(at + 300) // 1000}" for at in SAMPLES],
    "tenths": [f"05:00.{at // 100}" for at in SAMPLES],
    "jitter": (SAMPLES + np.random.default_rng(0).uniform(0, 3, 1000)).round(3) / 1000,
    "once a block": [at / 1000 if at % 100 == 0 else "" for at in SAMPLES],
}


@pytest.mark.parametrize("kind", UNUSABLE)
def test_a_rate_gets_past_times_that_are_of_no_use(tmp_path, kind):
    path = timed_table(tmp_path, UNUSABLE[kind])
    with pytest.raises(InputError, match="--rate"):
        rate_hz(path)
    assert rate_hz(path, rate_hz=1000) == 1000


@pytest.mark.parametrize("tick", [1, 16])
def test_a_rate_hides_a_gap_only_if_the_times_are_disowned(tmp_path, tick):
    path = timed_table(tmp_path, (SAMPLES + 100 * (SAMPLES > 600)) // tick * tick / 1000)
    with pytest.raises(InputError, match="--time-column none"):
        rate_hz(path, rate_hz=1000)
    assert rate_hz(path, rate_hz=1000, time_column="none") == 1000


def test_an_unknown_time_column_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no column of times named 'clock'.*'time'"):
        rate_hz(timed_table(tmp_path, SAMPLES), time_column="clock")


def test_channels_whose_own_time_columns_differ_are_refused(tmp_path):
    time_s = SAMPLES / 1000
    rows = wave_rows(time_s, VOLTS[0], time_s + 0.05, VOLTS[1], time_s, VOLTS[2])
    header = [cell for at, name in enumerate(NAMES) for cell in (f"time[{at}]", name)]
    with pytest.raises(InputError, match="'middle_v' starts 50 ms after 'disc_v'"):
        rate_hz(save(tmp_path, table_text(header, rows)))


def save_tdms(folder, properties_of):
    """Write two segments, with `properties_of(segment, channel)` over the usual properties."""
    with TdmsWriter(folder / "data.tdms") as writer:
        for segment, half in enumerate(np.split(VOLTS, 2, axis=1)):
            usual = {"wf_increment": 1e-3, "wf_start_time": START, "wf_start_offset": 0.0}
            writer.write_segment(
                [
                    ChannelObject("Scan", name, half[at], usual | properties_of(segment, at))
                    for at, name in enumerate(NAMES)
                ]
            )
    return folder / "data.tdms"


def later(ms):
    return {"wf_start_time": START + np.timedelta64(ms, "ms")}


@pytest.mark.parametrize(
    ("properties_of", "message"),
    [
        (lambda segment, at: later(50 * (at == 1)), "'middle_v' starts 50 ms after"),
        (
            lambda segment, at: {"wf_start_offset": -0.002 * (at == 0)},
            "'disc_v' starts 2 ms before",
        ),
        (lambda segment, at: later(700 * segment), "sample 501: time is uneven or has a gap"),
        (lambda segment, at: later(400 * segment), "sample 501: time is uneven or has a gap"),
        (lambda segment, at: {"wf_increment": 1e-3 * (1 + segment)}, "time is uneven"),
    ],
)
def test_tdms_times_that_do_not_line_up_are_refused(tmp_path, properties_of, message):
    path = save_tdms(tmp_path, properties_of)
    assert message in read_file(path).notes[0]
    with pytest.raises(InputError, match=message):
        rate_hz(path)
    assert rate_hz(path, rate_hz=1000, time_column="none") == 1000


@pytest.mark.parametrize(
    "properties_of",
    [lambda segment, at: later(500 * segment), lambda segment, at: {"wf_start_offset": 2e-5 * at}],
    ids=["segments that follow on", "a multiplexer's delay"],
)
def test_tdms_times_that_line_up_are_read(tmp_path, properties_of):
    assert rate_hz(save_tdms(tmp_path, properties_of)) == 1000


def test_a_rate_replaces_an_interval_of_exactly_one(tmp_path):
    path = save_tdms(tmp_path, lambda segment, at: {"wf_increment": 1.0})
    assert rate_hz(path, rate_hz=1000) == 1000
    text = lvm_text([VOLTS], NAMES).replace("0.000977", "1.000000")
    assert rate_hz(save(tmp_path, text), rate_hz=1000) == 1000


def test_tdms_properties_may_be_in_any_case(tmp_path):
    properties = {"WF_Increment": 0.5, "Unit_String": "mV", "WF_XUnit_String": "ms"}
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([ChannelObject("Scan", "disc", VOLTS[0], properties)])
    (channel,) = read_file(tmp_path / "a.tdms").channels
    assert (channel.unit, channel.rate_hz) == ("mV", 2000)
