import numpy as np
import pytest
from nptdms import ChannelObject, GroupObject, TdmsWriter

from tankctl.importers.reading import read_file

COUNTS = np.array([2, 4, 6], np.int16)


def linear(slope):
    return {
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": float(slope),
        "NI_Scale[0]_Linear_Y_Intercept": 0.0,
    }


def disc(properties=None, counts=COUNTS):
    return ChannelObject("Scan", "disc", counts, properties)


def read(folder, *segments):
    with TdmsWriter(folder / "a.tdms") as writer:
        for objects in segments:
            writer.write_segment([*objects, ChannelObject("Other", "steady", COUNTS)])
    return read_file(folder / "a.tdms")


def values_of(data):
    (channel,) = (each for each in data.channels if each.name == "disc")
    return channel.values.tolist(), channel.unit


@pytest.mark.parametrize(
    ("first", "second", "factor"),
    [
        (linear(1), linear(2), 2),
        (linear(1), {"NI_Scale[0]_Linear_Slope": 3.0}, 3),
        ({}, {"unit_string": "V"}, 1e3),
        (linear(1), linear(2) | {"unit_string": "uV"}, 2e-3),
        ({}, {"unit_string": "millivolts"}, 1),
    ],
)
def test_each_segment_has_its_own_scale_and_unit(tmp_path, first, second, factor):
    data = read(tmp_path, [disc(first | {"unit_string": "mV"})], [disc(second)], [disc()])
    assert values_of(data) == (pytest.approx([*COUNTS, *np.tile(factor * COUNTS, 2)]), "mV")


def test_a_groups_scale_may_change_too(tmp_path):
    data = read(tmp_path, *([GroupObject("Scan", linear(slope)), disc()] for slope in (1, 2)))
    assert values_of(data)[0] == [2, 4, 6, 4, 8, 12]


def test_a_scale_and_unit_first_stated_late_hold_from_the_start(tmp_path):
    data = read(tmp_path, [disc()], [disc(linear(2) | {"unit_string": "mV"})])
    assert (values_of(data), data.notes) == (([4, 8, 12] * 2, "mV"), [])


def test_a_unit_corrected_after_the_last_sample_holds_for_all_with_a_note(tmp_path):
    data = read(tmp_path, [disc({"unit_string": "V"})], [disc({"unit_string": "mV"}, COUNTS[:0])])
    assert values_of(data) == ([2, 4, 6], "mV")
    assert "after its last sample" in data.notes[0]


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ({"unit_string": "A"}, "from 'A' to 'V' at sample 4"),
        (linear(1) | {"NI_Scale[0]_Scale_Type": "Odd"}, "Unsupported scale type"),
    ],
)
def test_a_channel_that_cannot_be_put_in_one_unit_is_left_out(tmp_path, first, words):
    data = read(tmp_path, [disc(first)], [disc(linear(1) | {"unit_string": "V"})])
    assert [channel.name for channel in data.channels] == ["steady"]
    assert words in data.notes[0]
