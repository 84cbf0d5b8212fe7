"""Every example in the shared index of instruments' files, run by its own command."""

import json
import shlex

import pandas as pd
import pytest

ELEMENTS = ["disc", "middle", "outer"]


def says(status, *phrases):
    def check(printed, out):
        assert printed.status == status
        for phrase in phrases:
            assert phrase in printed.out + printed.err
        assert ("damaged" in printed.err) == any("damaged" in phrase for phrase in phrases)

    return check


def lists(names, samples, unit, first, note="", rate_hz=500):
    def check(printed, out):
        result = json.loads(printed.out)
        found = [(c["name"], c["samples"], c["unit"], c["rate_hz"]) for c in result["channels"]]
        assert found == [(name, samples, unit, pytest.approx(rate_hz)) for name in names]
        assert result["channels"][0]["first"] == pytest.approx(first, rel=1e-3)
        assert note in " ".join(result["notes"])

    return check


def imports_the_waveform(printed, out):
    assert printed.status == 0
    assert pd.read_csv(out / "profiles.csv").disc_v.abs().max() == pytest.approx(0.006651, rel=1e-3)


def has_four_subjects(printed, out):
    groups = json.loads(printed.out)["groups"]
    assert [group["subjects"] for group in groups] == [4] * 3
    assert [group["mean"] for group in groups] == pytest.approx([1.4475, 2.8325, 6.0575])


def finds_alpha(unit):
    def check(printed, out):
        result = json.loads(printed.out)
        assert result["unit"] == unit
        assert result["bands"][1]["first_rms"] == pytest.approx(14.1, rel=0.02)

    return check


EXPECTED = {
    "compare line_ends_converted.edf": says(2, "is damaged", "11 bytes too many"),
    "stats stats_stddev.csv": has_four_subjects,
    "stats stats_nolabel.csv": has_four_subjects,
    "stats stats_rat.csv": has_four_subjects,
    "stats stats_id.csv": has_four_subjects,
    "inspect biopac_counts.txt": lists(ELEMENTS, 505, "mV", 0.12863),
    "import biopac_counts.txt": imports_the_waveform,
    "inspect labchart_notime.txt": lists(ELEMENTS, 10, "mV", 0.12863),
    "inspect extra_channel.lvm": lists(["a", "b"], 6, "Volts", 0.11, "line 22, 3 rows"),
    "inspect late_channel.tdms": lists(ELEMENTS, 505, "Volts", 1.2863e-4, "'middle' starts 50 ms"),
    "inspect unit_key_case.tdms": lists(["disc"], 10, "mV", 0),
    "check name_cp1251.toml": says(0, "encoding was guessed"),
    "import keysight.csv": imports_the_waveform,
    "import labchart_range.txt": imports_the_waveform,
    "import rigol_x.csv": imports_the_waveform,
    "inspect tek_side.csv": lists(["CH1"], 40, "V", 1.286e-4),
    "import daqami.csv": imports_the_waveform,
    "inspect lv_export.txt": lists(["Y[0]", "Y[1]", "Y[2]"], 10, None, 1.2863e-4),
    "import filtered.lvm": imports_the_waveform,
    "import dt1.tdms": imports_the_waveform,
    "compare v73.set": says(2, "v7 format"),
    "inspect char3d_v73.mat": lists(["disc"], 10, None, 0, "'tags'"),
    "compare openbci.txt": finds_alpha("file units"),
    "compare unit_utf8.edf": finds_alpha("µV"),
    "inspect timetable_v7.mat": says(2, "'scan' is a MATLAB timetable", "writetimetable"),
    "inspect good.edf": lists(["dry", "wet"], 1280, "µV", 0.6943, rate_hz=128),
    "compare recording.vhdr": says(2, "recording.eeg", "BrainVision"),
    "compare epochs.set": says(2, "epoched", "continuous"),
    "inspect labchart.mat": lists(ELEMENTS, 505, "V", 1.2863e-4),
    "inspect biopac.mat": lists(ELEMENTS, 505, "mV", 0.12863),
    "inspect pico.mat": lists(["A", "B", "C"], 505, None, 1.2863e-4),
    "inspect long_preamble.csv": says(2, "limit of 150 lines"),
}


@pytest.fixture
def commands(shared, monkeypatch):
    monkeypatch.chdir(shared / "cases" / "files")
    index = json.loads((shared / "cases" / "files" / "index.json").read_text(encoding="utf-8"))
    words = [shlex.split(case["command"])[1:] for case in index]
    return {" ".join(each[each[0] == "eeg" :][:2]): each for each in words}


def test_every_case_has_an_expected_result(commands):
    assert set(commands) == set(EXPECTED)


@pytest.mark.parametrize("case", EXPECTED)
def test_shared_case(cli, commands, tmp_path, caplog, case):
    arguments = [tmp_path / "run" if word == "OUT" else word for word in commands[case]]
    printed = cli(*arguments, "--no-figures" if case.startswith("import") else "--json")
    printed.err += caplog.text  # pytest takes what would be logged to standard error
    EXPECTED[case](printed, tmp_path / "run")
