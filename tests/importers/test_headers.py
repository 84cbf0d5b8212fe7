"""The lines above and beside a table's numbers, in the layouts that instruments write."""

import json
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from tankctl.errors import InputError
from tankctl.importers.options import ReadOptions
from tankctl.importers.reading import read_file
from tankctl.importers.traverses import read_traverses
from tankctl.importers.units import VOLTS, fold, split_unit
from tests.importers.samples import PROFILE_HEADER, PROTOCOL, profile_rows, save, table_text

ROWS = 40
MILLIVOLTS = np.round(np.random.default_rng(3).normal(0, 2, (2, ROWS)), 4)
PLAIN = "{a},{b}"
TIMED = "{s},{a},{b}"
NAMED, NUMBERED = ["disc", "outer"], ["CH1", "CH2"]


def text_of(header, row):
    """Write two channels at 500 S/s under a header, whose lines are set apart by bars."""
    rows = [
        row.format(a=a, b=b, av=f"{a}e-3", bv=f"{b}e-3", i=i, s=f"{i / 500:.3f}", ms=2 * i)
        for i, (a, b) in enumerate(MILLIVOLTS.T)
    ]
    return "\n".join([*header.split("|"), *rows]).lstrip("\n") + "\n"


def read(tmp_path, header, row, **options):
    return read_file(save(tmp_path, text_of(header, row)), ReadOptions(**options))


def assert_is_the_signal(data, names):
    assert [channel.name for channel in data.channels[-2:]] == names
    for channel, millivolts in zip(data.channels[-2:], MILLIVOLTS, strict=True):
        assert channel.rate_hz == pytest.approx(500)
        np.testing.assert_allclose(channel.values * VOLTS[fold(channel.unit)], millivolts / 1e3)


LISTED = "scan.acq|2 msec/sample|2 channels|disc|mV|outer|mV|"
KEYED = "Interval=,0.002 s|TimeFormat=,StartOfBlock|ChannelTitle=,disc,outer|"
LAYOUTS = {
    "a list, and counts": (LISTED + "CH1,CH2,|40,40,", PLAIN + ",", NAMED),
    "counts in words": (LISTED + "milliSec,CH1,CH2|,40 samples,40 samples", "{ms},{a},{b}", NAMED),
    "counts beside time": (LISTED + "sec,CH1,CH2|,40,40", TIMED, NAMED),
    "a list alone": (LISTED[:-1], PLAIN, NAMED),
    "ranges": (KEYED + "Range=,20.00 mV,10.00 mV", PLAIN, NAMED),
    "ranges and unnamed time": (KEYED + "Range=,20.00 mV,10.00 mV", TIMED, NAMED),
    "units before ranges": (KEYED + "UnitName=,mV,*|Range=,10 V,10 mV|TopValue=,9,9", TIMED, NAMED),
    "a range in volts": (KEYED + "Range=,2.000 V,20.00 mV", "{ms},{av},{b}", NAMED),
    "numbered channels": ("x-axis,1,2|second,Volt,Volt", "{s},{av},{bv}", ["1", "2"]),
    "x in seconds": ("X,CH1,CH2,|Second,Volt,Volt,", "{s},{av},{bv},", NUMBERED),
    "an increment under its key": (
        "X,CH1,CH2,Start,Increment,|Sequence,VOLT,VOLT,-1e-2,2e-3",
        "{i},{av},{bv},",
        NUMBERED,
    ),
    "an increment among the names": (
        "CH1 (mV),CH2 (mV),t0 = 0, tInc = 2e-3",
        PLAIN,
        ["CH1 (mV)", "CH2 (mV)"],
    ),
    "bracketed units": ("Time,Channel A,B|(ms),(mV),(V)|", "{ms},{a},{bv}", ["Channel A", "B"]),
    "units for names": ("Model,X1|Second,Volt,Volt", "{s},{av},{bv}", ["column 2", "column 3"]),
    "values by channel": (
        "Record Length,Analog:40|Vertical Units,CH1:mV,CH2:V|Vertical Scale,CH1:0.5,CH2:1|"
        "Source,CH1,CH2|Second,Value,Value",
        "{s},{a},{bv}",
        NUMBERED,
    ),
    "labels over inputs": (
        "Horizontal Units,ms|Vertical Units,mV,mV|Vertical Scale,1,2|Label,disc,outer|TIME,CH1,CH2",
        "{ms},{a},{b}",
        NAMED,
    ),
    "a time for each channel": (
        "Vertical Units,mV,,Vertical Units,mV|TIME,CH1,,TIME,CH2",
        "{s},{a},,{s},{b}",
        NUMBERED,
    ),
    "keys over an empty column": (
        "Model,X2|TraceName,CH1,CH2|BlockSize,40,40|VUnit,mV,V|SampleRate,500,500|HUnit,s,s|"
        "Time,10:00:00,10:00:00|HOffset,0,0",
        ",{a},{bv}",
        NUMBERED,
    ),
    "marked keys": ("Points:,40,40|XInc:,2e-3,2e-3|YUnits:,mV,mV|,CH1,CH2", TIMED, NUMBERED),
    "comments": ("#Sample rate: 0.5kHz|#Range: 5 V/div|#Values in mV|disc,outer", PLAIN, NAMED),
    "an interval's unit in its key": ("Interval (ms),2|Unit,mV|disc,outer", PLAIN, NAMED),
    "a rate beside a frequency": ("Frequency,100|fs = 500|Units: mV|disc,outer", PLAIN, NAMED),
    "a row after the units": ("t,disc,outer|s,mV,mV|,Smp,Smp", TIMED, NAMED),
    "units above the names": ("s,mV,mV|t,disc,outer", TIMED, NAMED),
    "units in a second heading": ("t,disc,outer|t (s),Voltage (mV),Voltage (mV)", TIMED, NAMED),
    "ranges under the names": ("t,disc,outer|,±20 mV,±20 mV", TIMED, NAMED),
    "keyed limits": ("t,disc,outer|Unit,mV,mV|Max,9.5,9.5|Min,-9.5,-9.5", TIMED, NAMED),
    "a setting in words": ("t,disc,outer|s,mV,mV|Coupling,DC,AC", TIMED, NAMED),
    "bare limits": ("Rate,500|disc,outer|mV,mV|10,10|-10,-10", PLAIN, NAMED),
    "counts of a longer file": (LISTED + "CH1,CH2|5000,2500", PLAIN, NAMED),
    "counts above the names": ("40,40,40|t,disc,outer|s,mV,mV", TIMED, NAMED),
    "counts above the units": ("Rate,500|disc,outer|40,40|mV,mV", PLAIN, NAMED),
    "dashes above the counts": (LISTED + "CH1,CH2|-,-|40,40", PLAIN, NAMED),
    "a key in each cell": ("t,disc,outer|,Range 20 mV,Range 10 mV", TIMED, NAMED),
    "letters for names": ("Rate,500|Unit,mV|Operator,Kim|A,B", PLAIN, ["A", "B"]),
    "one key with no value": ("Rate,500|Unit,mV|Names=,disc,outer|Format=", PLAIN, NAMED),
    "gains with no time": ("t,disc,outer|s,mV,mV|,1,1", TIMED, NAMED),
}


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_names_units_and_rate_are_each_found(tmp_path, name, delimiter):
    header, row, names = LAYOUTS[name]
    text = text_of(header, row).replace(",", delimiter)
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", text) if delimiter == ";" else text
    assert_is_the_signal(read_file(save(tmp_path, text)), names)


def test_settings_of_several_words_are_read_between_spaces(tmp_path):
    data = read(tmp_path, "Sample rate = 500 Hz|Vertical units: mV|disc outer", "{a} {b}")
    assert_is_the_signal(data, NAMED)


@pytest.mark.parametrize("form", ["{0},,{1}", "{0},s,{1}", "{1},,{0}"])
def test_settings_may_stand_beside_the_data(tmp_path, form):
    settings = ["Record Length,40", "Sample Interval,2e-3", ",", "Source,CH1", "Vertical Units,mV"]
    rows = [
        form.format(setting, row).replace(",s,", ",s," if "Interval" in setting else ",,")
        for setting, row in zip(settings + [","] * 35, text_of("", "{s},{a}").split(), strict=True)
    ]
    (channel,) = read_file(save(tmp_path, "\n".join(rows) + "\n")).channels
    assert (channel.name, channel.unit, channel.rate_hz) == ("CH1", "mV", 500)
    np.testing.assert_array_equal(channel.values, MILLIVOLTS[0])


def test_each_block_of_settings_speaks_of_its_own_channel(tmp_path):
    rows = text_of("", ",,,{s},{a},,,,,{s},{bv}").split()
    for at, (key, first, second) in enumerate(
        [("Sample Interval", 0.002, 0.002), ("Source", "CH1", "CH2"), ("Vertical Units", "mV", "V")]
    ):
        rows[at] = f"{key},{first}" + rows[at][1:].replace(",,,,,", f",,{key},{second},,")
    data = read_file(save(tmp_path, "\n".join(rows) + "\n"))
    assert len(data.channels) == 2
    assert_is_the_signal(data, NUMBERED)


@pytest.mark.parametrize(
    ("header", "row", "unit"),
    [
        ("Range,20 mV,20 mV|t,disc,outer", "{s},{av},{bv}", "mV or V"),
        ("Range,2 mV,2 mV|t,disc,outer", TIMED, None),
        ("Units,mV,V,A,V|t,disc,outer", TIMED, "mV or V or A"),
        ("Unit,Tank 2|t,disc,outer", TIMED, None),
    ],
)
def test_a_unit_in_doubt_is_not_guessed(tmp_path, header, row, unit):
    assert read(tmp_path, header, row).channels[0].unit == unit
    assert read(tmp_path, header, row, unit="uV").channels[0].unit == "uV"


def test_a_given_unit_does_not_replace_the_files_own(tmp_path):
    data = read(tmp_path, "x,disc (V),outer", "{i},{av},{b}", unit="mV")
    assert [channel.unit for channel in data.channels] == [None, "V", "mV"]
    assert "--unit was not used" in data.notes[0]


@pytest.mark.parametrize("first", ["0,0", "1,-1", "9.1234,9.5678"])
def test_an_unusual_first_sample_is_kept(tmp_path, first):
    assert len(read(tmp_path, f"disc,outer|{first}", PLAIN).channels[0].values) == ROWS + 1


@pytest.mark.parametrize("first", ["10,10", "0,1"], ids=["limits", "column numbers"])
def test_a_row_left_out_on_suspicion_is_noted_and_can_be_kept(tmp_path, first):
    data = read(tmp_path, first, PLAIN)
    assert len(data.channels[0].values) == ROWS
    assert "--data-line 1" in data.notes[0]
    assert len(read(tmp_path, first, PLAIN, data_line=1).channels[0].values) == ROWS + 1


def test_a_first_row_with_a_missing_value_is_not_taken_for_a_title(tmp_path):
    first, second = read(tmp_path, "#N/A,0.5", PLAIN).channels
    assert (np.isnan(first.values[0]), second.values[0]) == (True, 0.5)


def test_a_column_of_text_does_not_shift_the_names_along(tmp_path):
    data = read(tmp_path, KEYED + "Unit,mV", TIMED + ",ok")
    assert_is_the_signal(data, NAMED)
    data = read(tmp_path, KEYED.replace("outer", "outer,remark") + "Unit,mV", TIMED + ",ok")
    assert_is_the_signal(data, NAMED)


def test_flags_settle_the_header(tmp_path):
    header = "2,40,1|0,0,0|n,disc,outer|id,A7,B9|tag,1,2"
    with pytest.raises(InputError, match="--data-line"):
        read(tmp_path, header, TIMED)
    flags = {"header_line": 3, "data_line": 6, "time_column": "n", "unit": "mV"}
    assert_is_the_signal(read(tmp_path, header, TIMED, **flags), NAMED)
    data = read(tmp_path, "Operator,Kim", TIMED, header_line=0, time_column="1", unit="mV")
    assert_is_the_signal(data, ["column 2", "column 3"])


@pytest.mark.parametrize("line", ["Setting {0},{0}.5", "# remark", "Key {0},on", "Gain{0},1,2"])
def test_a_header_past_the_limit_is_refused_until_its_line_is_given(tmp_path, line):
    header = "|".join([*map(line.format, range(400)), "t,disc,outer"])
    with pytest.raises(InputError, match=r"limit of 150 lines above the header.*--header-line"):
        read(tmp_path, header, TIMED)
    assert_is_the_signal(read(tmp_path, header, TIMED, header_line=401, unit="mV"), NAMED)


def test_a_second_recording_in_the_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 44: a second header"):
        read_file(save(tmp_path, text_of(KEYED[:-1], PLAIN) * 2))


def test_rates_that_disagree_are_not_used(tmp_path):
    data = read(tmp_path, "Sample rate,500|Sample interval,0.001|disc,outer", PLAIN)
    assert data.channels[0].rate_hz is None
    assert "neither was used" in data.notes[0]


def test_a_rate_above_a_profile_does_not_make_it_a_waveform(tmp_path):
    table = table_text(PROFILE_HEADER[2:], [row[2:] for row in profile_rows()[:21]])
    (record,) = read_traverses([save(tmp_path, "Sample rate,10000\n" + table)], PROTOCOL).records
    assert len(record.x_mm) == 21


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("disc (Filtered)", None),
        ("Y[0]", None),
        ("disc (Dev1/ai0)", None),
        ("disc (0.5-35 Hz)", None),
        ("disc (mV) (Filtered)", "mV"),
        ("disc (filtered, µV)", "µV"),
        ("disc (counts)", "counts"),
        ("disc (x10 mV)", "x10 mV"),
        ("disc (mV rms)", "mV rms"),
        ("disc (мВ)", "мВ"),
        ("disc (lowpass)", None),
        ("x (furlongs)", "furlongs"),
        ("x (steps)", "steps"),
    ],
)
def test_a_bracket_is_a_unit_only_if_it_looks_like_one(heading, unit):
    assert split_unit(heading)[1] == unit


def test_inspect_says_which_lines_it_took_for_what(cli, tmp_path):
    path = save(tmp_path, text_of(*LAYOUTS["counts beside time"][:2]))
    assert json.loads(cli("inspect", path, "--json").out)["layout"] == [
        "Line 1: not used",
        "Line 2: the sample rate",
        "Lines 3 to 7: a list of the channels' names and units",
        "Line 8: names",
        "Line 9: counts of samples",
        "Lines 10 to 49: data",
        "Time: 'sec'",
    ]


LINES = sorted({line for header, _, _ in LAYOUTS.values() for line in header.split("|")})


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(LINES), max_size=5), st.sampled_from([None, 0, 1, 3]))
def test_any_header_gives_the_samples_or_a_refusal(tmp_path, lines, header_line):
    assume((header_line or 0) <= len("|".join(lines).lstrip("|").split("|")) and any(lines))
    try:
        data = read(tmp_path, "|".join(lines), TIMED, header_line=header_line)
    except InputError as error:
        outcome = error.problem
    else:
        np.testing.assert_array_equal(data.channels[-1].values[-ROWS:], MILLIVOLTS[1])
        outcome = str(data.path)
    assert "data.csv" in outcome
