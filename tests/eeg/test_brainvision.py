import json

import numpy as np
import pytest

from tests.eeg.files import ONSETS, SAMPLES, wave, write_brainvision

pytestmark = pytest.mark.usefixtures("mne")
COUNTED = f"DataPoints={SAMPLES}\n"


def write_pair(folder, settings="", order="MULTIPLEXED", units=("µV", "µV"), extra_bytes=0):
    """Write Cz, which swings by 20 of its unit, and C3, which swings by 10."""
    write_brainvision(path := folder / "a.vhdr", wave())
    text = path.read_text("utf-8").replace("MULTIPLEXED", order).replace(",µV", f",{units[0]}")
    text = text.replace("NumberOfChannels=1\n", f"NumberOfChannels=2\n{settings}")
    path.write_text(f"{text}Ch2=C3,,0.01,{units[1]}\n", "utf-8")
    counts = np.round([1000 * wave(), 500 * wave()]).astype("<i2")
    content = counts.tobytes("C" if order == "VECTORIZED" else "F")
    size = len(content) + extra_bytes
    path.with_suffix(".eeg").write_bytes(content.ljust(size, b"\0")[:size])
    return path


def swings(result):
    return [site["peak_to_peak"] for site in result["sites"]]


@pytest.mark.parametrize("order", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize("settings", [COUNTED, "DataPoints=0\n"])
def test_a_whole_file_is_read_in_either_order(eeg, tmp_path, order, settings):
    result = eeg("mrp", write_pair(tmp_path, settings, order), "--no-filter")
    assert swings(result) == pytest.approx([20, 10], rel=0.01)
    assert not any("a.vhdr" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("settings", "extra_bytes"), [(COUNTED, -400), (COUNTED, 400), ("", -402)])
def test_a_vectorized_file_of_the_wrong_length_is_refused(refusal, tmp_path, settings, extra_bytes):
    path = write_pair(tmp_path, settings, "VECTORIZED", extra_bytes=extra_bytes)
    assert "channels would be shifted" in refusal("compare", path.with_suffix(".eeg"))


@pytest.mark.parametrize(
    ("settings", "extra_bytes", "words"),
    [
        (COUNTED, -400, "5,400 samples a channel, and the header says 5,500"),
        (COUNTED, 400, "5,600 samples a channel, and the header says 5,500"),
        ("", -402, "ends inside a sample"),
    ],
)
def test_a_multiplexed_file_of_the_wrong_length_is_noted(
    eeg, tmp_path, settings, extra_bytes, words
):
    result = eeg("mrp", write_pair(tmp_path, settings, extra_bytes=extra_bytes), "--no-filter")
    assert swings(result) == pytest.approx([20, 10], rel=0.01)
    assert words in result["warnings"][0]


@pytest.mark.parametrize(
    "settings",
    [
        f"SegmentationType=MARKERBASED\nSegmentDataPoints={SAMPLES}\nAveraged=YES\n",
        "SegmentationType=MARKERBASED\nSegmentDataPoints=500\n",
        "SegmentationType=FIXTIME\n",
    ],
)
def test_epochs_and_averages_are_refused(refusal, tmp_path, settings):
    assert "epoched or averaged" in refusal("mrp", write_pair(tmp_path, settings))


@pytest.mark.parametrize(
    "settings",
    [
        "SegmentationType=NOTSEGMENTED\nAveraged=NO\n",
        f"SegmentationType=MARKERBASED\nSegmentDataPoints={SAMPLES}\n",
    ],
)
def test_one_unbroken_stretch_is_read(eeg, tmp_path, settings):
    assert eeg("mrp", write_pair(tmp_path, settings))["blocks"][0]["averaged"] == len(ONSETS)


@pytest.mark.parametrize("unit", ["°C", "µS"])
def test_a_channel_that_is_no_voltage_is_left_out(eeg, tmp_path, unit):
    result = eeg("mrp", write_pair(tmp_path, units=("µV", unit)), "--no-filter")
    assert swings(result) == pytest.approx([20], rel=0.01)
    assert f"'C3' has the unknown unit {unit!r}" in result["warnings"][0]


@pytest.mark.parametrize(
    ("first", "flags", "expected"), [("µV/m²", (), [20, 10]), ("µV", ("--channels", "C3"), [10])]
)
def test_laplacians_are_read_in_file_units(eeg, tmp_path, first, flags, expected):
    result = eeg("mrp", write_pair(tmp_path, units=(first, "µV/m²")), "--no-filter", *flags)
    assert swings(result) == pytest.approx(expected, rel=0.01)
    assert result["unit"] == "file units"


@pytest.mark.parametrize(("unit", "uv"), [("μV", 1), ("uv", 1), ("", 1), ("mV", 1e3), ("V", 1e6)])
def test_a_voltage_is_known_in_any_spelling(eeg, tmp_path, unit, uv):
    result = eeg("mrp", write_pair(tmp_path, units=("µV", unit)), "--no-filter")
    assert swings(result) == pytest.approx([20, 10 * uv], rel=0.01)


def test_a_header_in_windows_1252_keeps_its_units(cli, tmp_path):
    path = write_pair(tmp_path, units=("µV", "°C"))
    path.write_bytes(path.read_text("utf-8").replace("UTF-8", "ANSI").encode("cp1252"))
    channels = json.loads(cli("inspect", path, "--json").out)["channels"]
    assert [channel["unit"] for channel in channels] == ["µV", "°C"]
