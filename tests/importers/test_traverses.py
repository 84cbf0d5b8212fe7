import hashlib
import re

import numpy as np
import pytest

from tankctl.config.protocol import Protocol
from tankctl.errors import InputError
from tankctl.importers.traverses import read_traverses
from tests.importers.samples import (
    PROFILE_HEADER,
    PROFILE_V,
    PROTOCOL,
    TIME_S,
    WAVES_V,
    X_MM,
    profile_rows,
    save,
    table_text,
    wave_rows,
)

PROFILE = table_text(PROFILE_HEADER, profile_rows())
WAVE_HEADER = ["time", "disc_v", "middle_v", "outer_v"]
WAVE_ROWS = wave_rows(TIME_S, WAVES_V)
WAVE = table_text(WAVE_HEADER, WAVE_ROWS)
UNTIMED = table_text(WAVE_HEADER[1:], wave_rows(WAVES_V))


def test_a_waveform_becomes_a_recording_along_the_protocols_scan(tmp_path):
    header = ["Outer (V)", "Drive", "t [ms]", "Ring 1 (mV)", "Disc"]
    rows = wave_rows(WAVES_V[2], WAVES_V[0] * 2, TIME_S * 1e3, WAVES_V[1] * 1e3, WAVES_V[0])
    path = save(tmp_path, table_text(header, rows).replace("Disc", "disc_v"))
    imported = read_traverses([path], PROTOCOL)
    (record,) = imported.records
    assert [channel.role for channel in record.channels] == ["disc", "ring1", "ring2", "drive"]
    np.testing.assert_allclose(record.volts, [*WAVES_V, WAVES_V[0] * 2], rtol=1e-6)
    assert (record.depth_mm, record.repeat, record.drive_phase_cycles) == (10, 1, None)
    assert (record.motion.from_mm, record.motion.speed_mm_s) == (-50, 100)
    assert imported.notes == []
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    assert imported.sources == [{"file": "data.csv", "sha256": sha256}]


@pytest.mark.parametrize("form", ["{:.6f}", "{:.3f}", "2024-03-01 14:05:{:09.6f}"])
def test_the_rate_is_fitted_through_rounded_times(tmp_path, form):
    rows = [[form.format(t), *row[1:]] for t, row in zip(TIME_S, WAVE_ROWS, strict=True)]
    (record,) = read_traverses([save(tmp_path, table_text(WAVE_HEADER, rows))], PROTOCOL).records
    assert record.rate_hz == pytest.approx(1024, rel=3e-5)  # the first step alone is 4e-4 out


@pytest.mark.parametrize("lost", [1, 500, 998])
def test_one_lost_sample_is_found_even_when_it_is_the_last_digit(tmp_path, lost):
    rows = wave_rows(np.arange(1000) / 1000, WAVES_V[:, :1000])
    del rows[lost]
    with pytest.raises(InputError, match=f"line {lost + 2}: time is uneven or has a gap"):
        read_traverses([save(tmp_path, table_text(WAVE_HEADER, rows))], PROTOCOL, rate_hz=1000)


def test_channels_are_taken_in_the_order_given(tmp_path):
    path = save(tmp_path, table_text(["Dev1/ai0", "Dev1/ai1", "Dev1/ai2"], wave_rows(WAVES_V / 10)))
    imported = read_traverses([path], PROTOCOL, channels=["AI2", "ai0", "Dev1/ai1"], rate_hz=1024)
    np.testing.assert_allclose(imported.records[0].volts, WAVES_V[[2, 0, 1]] / 10, atol=1e-6)
    assert "taken as volts" in imported.notes[0]


def test_files_without_depth_or_repeat_are_numbered_in_order(tmp_path):
    header = ["x [cm]", "disc_mv", "ring1_mv", "ring2_mv", "disc_v_se"]
    paths = [
        save(tmp_path, table_text(header, wave_rows(X_MM / 10, volts * 1e3, X_MM)), f"{at}.csv")
        for at, volts in enumerate(PROFILE_V)
    ]
    records = read_traverses(paths, PROTOCOL, depth_mm=15).records
    assert [(record.depth_mm, record.repeat) for record in records] == [(15, 1), (15, 2)]
    np.testing.assert_allclose([record.volts for record in records], PROFILE_V)
    np.testing.assert_array_equal(records[0].x_mm, X_MM)


def test_a_cut_table_keeps_its_whole_traverses(tmp_path):
    imported = read_traverses([save(tmp_path, PROFILE[:-100])], PROTOCOL)
    np.testing.assert_array_equal([record.volts for record in imported.records], PROFILE_V[:1])
    assert "from line 23, stops after 18 of 21 points" in imported.notes[-1]


def test_a_waveform_of_another_length_says_what_is_missing_or_dropped(tmp_path):
    path = save(tmp_path, UNTIMED)
    assert "last 20 mm are missing" in read_traverses([path], PROTOCOL, rate_hz=1280).notes[0]
    imported = read_traverses([path], PROTOCOL, rate_hz=800)
    assert imported.records[0].volts.shape == (3, 840)
    assert "the rest was dropped" in imported.notes[0]


REFUSED = [
    (PROFILE + PROFILE.splitlines()[1] + "\n", {}, "line 44, column 'x_mm': x = -50 mm is a dupl"),
    (PROFILE.replace(profile_rows()[3][4], "NaN"), {}, "line 5, column 'ring1_v': the value is"),
    (PROFILE.replace(profile_rows()[3][4], "Inf"), {}, "line 5, column 'ring1_v': inf is out"),
    (PROFILE.replace("disc_v", "disc (counts)"), {}, "unknown unit 'counts'"),
    (PROFILE.replace("disc_v", "disc").replace("_v", "_mv"), {}, "'disc' has no unit"),
    (PROFILE.replace("ring2_v", "other"), {}, "no channel for 'ring2'"),
    (PROFILE.replace("repeat", "disk"), {}, "both 'disk' and 'disc_v' could be disc"),
    (PROFILE.replace("repeat", "ring3"), {}, "'ring3' fits none of the protocol's 3 elements"),
    (PROFILE.replace("x_mm", "x_m"), {}, "x spans 100000 mm"),
    (PROFILE.replace("\n10,", "\n10 mm,"), {}, "line 2, column 'depth_mm': '10 mm' is not a"),
    (PROFILE.replace("\n10,", "\n-10,"), {}, "-10 mm is not a possible depth"),
    (PROFILE.replace("10,2,0,", "10,3,0,"), {}, "line 33, column 'x_mm': this traverse has 1"),
    (PROFILE, {"depth_mm": 15}, "disagrees with --depth 15"),
    (PROFILE, {"channels": ["disc", "ring1"]}, "--channels has 2 names"),
    (PROFILE, {"channels": ["disc", "ring1", "ring1_v"]}, "one channel twice"),
    (WAVE, {"depth_mm": float("nan")}, "--depth nan is not a possible depth"),
    (WAVE, {"rate_hz": 2000}, "disagrees with --rate 2000"),
    (table_text([*WAVE_HEADER, "x"], wave_rows(TIME_S, WAVES_V, 50 - 100 * TIME_S)), {}, "x is 50"),
    (WAVE.replace("_v", ""), {}, "implausible from a drive of 5 Vpp. Give --unit"),
    (WAVE.replace("_v", " (mVpp)"), {}, "unknown unit 'mVpp'"),
    (UNTIMED, {}, "Give --rate"),
    (UNTIMED, {"rate_hz": 0}, "--rate 0 is not a rate"),
    (UNTIMED, {"rate_hz": 250}, "too low for a drive of 100 Hz"),
    (UNTIMED, {"rate_hz": 5000}, "is too short"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED, ids=[row[2] for row in REFUSED])
def test_refusals_name_the_cause(tmp_path, text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_traverses([save(tmp_path, text)], PROTOCOL, **options)


def test_a_depth_is_never_guessed(tmp_path):
    protocol = Protocol.model_validate({"scan": {"depths_mm": [10, 20], "speed_mm_s": 100}})
    with pytest.raises(InputError, match="--depth MM"):
        read_traverses([save(tmp_path, WAVE)], protocol)


def test_a_copy_in_another_form_is_not_counted_twice(tmp_path):
    paths = [save(tmp_path, WAVE), save(tmp_path, WAVE.replace(",", "\t"), "copy.tsv")]
    with pytest.raises(InputError, match=r"copy\.tsv holds the same traverse as .*data\.csv"):
        read_traverses(paths, PROTOCOL)
