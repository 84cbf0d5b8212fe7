import json
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tests.eeg.files import (
    ONSETS,
    RATE_HZ,
    noise,
    switch,
    wave,
    write_brainvision,
    write_csv,
    write_edf,
    write_v73_set,
)

PRESSES = [(onset / RATE_HZ, "Drücken") for onset in ONSETS]
CZ = [("Cz", "uV", 10 * wave())]
needs_mne = pytest.mark.usefixtures("mne")


@needs_mne
@pytest.mark.parametrize(
    ("unit", "uv"),
    [
        ("uV", 1),
        ("µV", 1),
        ("UV", 1),
        ("mV", 1e3),
        ("nV", 1e-3),
        ("uV\0", 1),
        *((sign.encode().decode("latin-1") + "V", 1) for sign in "µμ"),
    ],
)
def test_an_edfs_unit_is_honoured(eeg, tmp_path, unit, uv):
    path = write_edf(tmp_path / "a.edf", [("Cz", unit, 10 * wave())], PRESSES)
    result = eeg("mrp", path, "--no-filter")
    assert result["blocks"][0]["event"] == "Drücken"
    assert result["sites"][0]["peak_to_peak"] == pytest.approx(20 * uv, rel=0.01)


@needs_mne
def test_an_unknown_unit_is_named_until_one_is_given(eeg, refusal, tmp_path):
    path = write_edf(tmp_path / "a.edf", [("Cz", "mmHg", 10 * wave())], PRESSES)
    assert "unknown unit 'mmHg'" in refusal("mrp", path)
    result = eeg("mrp", path, "--unit", "mV", "--no-filter")
    assert result["sites"][0]["peak_to_peak"] == pytest.approx(2e4, rel=0.01)


@needs_mne
@pytest.mark.parametrize(("name", "label"), [("a.edf", "Trigger"), ("a.bdf", "Status")])
def test_events_come_from_a_trigger_channel(eeg, tmp_path, name, label):
    path = write_edf(tmp_path / name, [*CZ, (label, "", 0.5 * switch())])
    assert eeg("mrp", path)["blocks"][0]["averaged"] == 10


@needs_mne
@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_a_discontinuous_file_is_read_only_if_it_has_no_gap(eeg, refusal, tmp_path, name):
    whole = write_edf(tmp_path / name, CZ, PRESSES, list(range(22)))
    assert eeg("mrp", whole)["blocks"][0]["averaged"] == 10
    broken = write_edf(tmp_path / name, CZ, PRESSES, [*range(9), *range(30, 43)])
    assert "gap from 9 s to 30 s" in refusal("mrp", broken)


@needs_mne
def test_a_slow_channel_is_not_hidden_by_resampling(refusal, tmp_path):
    path = write_edf(tmp_path / "a.edf", [*CZ, ("Pz", "uV", noise(0, 22 * 50))], PRESSES)
    assert "'Pz' has a sample rate of 50 S/s, too low" in refusal("mrp", path)


@needs_mne
def test_annotations_are_chosen_by_name_and_bad_spans_avoided(eeg, refusal, tmp_path):
    marks = [(at_s, "left" if at_s < 9 else "right") for at_s, _ in PRESSES] + [(4.2, "BAD_cough")]
    path = write_edf(tmp_path / "a.edf", CZ, marks)
    assert "--event with one of 'left' (4), 'right' (6)" in refusal("mrp", path)
    (block,) = eeg("mrp", path, "--event", "left")["blocks"]
    assert (block["cut_off"], block["averaged"]) == (1, 3)
    assert "no events" in refusal("mrp", write_edf(tmp_path / "b.edf", CZ))


@needs_mne
def test_a_file_cut_short_is_read_with_a_warning(eeg, tmp_path):
    path = write_edf(tmp_path / "a.edf", CZ, PRESSES)
    path.write_bytes(path.read_bytes()[:-3000])
    result = eeg("mrp", path)
    assert result["blocks"][0]["events"] == 7
    assert "cut short; 16 whole records of 22" in result["warnings"][0]


@needs_mne
@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("kept", [1, 0.8], ids=["grown", "grown and then cut"])
def test_a_file_whose_line_ends_were_converted_is_refused(refusal, tmp_path, name, kept):
    path = write_edf(tmp_path / name, [("Cz", "uV", 10 * noise(0))], PRESSES)
    content = path.read_bytes().replace(b"\n", b"\r\n")
    path.write_bytes(content[: int(kept * len(content))])
    assert "not a whole number of records" in refusal("mrp", path)


@needs_mne
def test_records_that_the_header_does_not_count_are_read(eeg, tmp_path):
    path = write_edf(tmp_path / "a.edf", CZ, PRESSES)
    path.write_bytes(path.read_bytes().replace(b"22      1 ", b"10      1 ", 1))
    result = eeg("mrp", path)
    assert result["blocks"][0]["events"] == 10
    assert "22 records, though its header says 10" in result["warnings"][0]


@needs_mne
@pytest.mark.parametrize("name", ["a.vhdr", "a.eeg"])
def test_brainvision_is_read_and_inspected(cli, eeg, refusal, tmp_path, name):
    write_brainvision(tmp_path / "a.vhdr", 10 * wave())
    result = eeg("mrp", tmp_path / name, "--no-filter")
    assert result["blocks"][0]["averaged"] == 10
    assert result["sites"][0]["peak_to_peak"] == pytest.approx(20, rel=0.01)
    (channel,) = json.loads(cli("inspect", tmp_path / name, "--json").out)["channels"]
    assert (channel["name"], channel["unit"], channel["rate_hz"]) == ("Cz", "µV", RATE_HZ)
    (tmp_path / "a.eeg").unlink()
    assert "not beside it" in refusal("mrp", tmp_path / "a.vhdr")


def test_fif_is_read_unless_it_is_epoched(cli, refusal, tmp_path):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Cz"], RATE_HZ, "eeg")
    raw = mne.io.RawArray([np.full(1000, 2e-6)], info, verbose="error")
    raw.save(tmp_path / "a.fif", verbose="error")
    (channel,) = json.loads(cli("inspect", tmp_path / "a.fif", "--json").out)["channels"]
    assert (channel["first"], channel["unit"]) == (pytest.approx(2), "µV")
    mne.make_fixed_length_epochs(raw, verbose="error").save(tmp_path / "b.fif", verbose="error")
    assert "epoched" in refusal("mrp", tmp_path / "b.fif")


@needs_mne
def test_an_epoched_set_is_not_called_damaged(refusal, tmp_path):
    savemat(tmp_path / "a.set", {"data": np.ones((1, 50, 4)), "trials": 4, "pnts": 50}, False)
    assert "a continuous recording is needed" in refusal("mrp", tmp_path / "a.set")


@needs_mne
def test_a_v73_set_is_read_or_its_package_named(cli, tmp_path):
    printed = cli("inspect", write_v73_set(tmp_path / "a.set", 2 + wave()), "--json")
    if find_spec("pymatreader"):
        channel = json.loads(printed.out)["channels"][0]
        assert (channel["first"], channel["rate_hz"]) == (pytest.approx(2), RATE_HZ)
    else:
        assert "pip install pymatreader" in printed.err


def test_import_says_what_an_edf_is(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", CZ)
    printed = cli("import", path, "--protocol", "smoke", "--out", tmp_path / "run")
    assert "is an EDF recording" in printed.err


@needs_mne
@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.set"])
def test_a_damaged_file_is_refused(refusal, tmp_path, name):
    (tmp_path / name).write_bytes(bytes(range(256)))
    assert "cannot be read" in refusal("mrp", tmp_path / name)


def test_a_missing_extra_is_named(refusal, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    assert "tankctl[eeg]" in refusal("mrp", write_edf(tmp_path / "a.edf", CZ, PRESSES))


def test_a_table_needs_a_rate_and_even_times(refusal, tmp_path):
    columns = {"switch": switch(), "Cz": wave()}
    assert "--rate" in refusal("mrp", write_csv(tmp_path / "a.csv", columns, None))
    time_s = np.arange(len(wave())) / RATE_HZ
    columns["time"] = time_s + 3 * (time_s > 9)
    assert "gap" in refusal("mrp", write_csv(tmp_path / "a.csv", columns, None))


def test_columns_without_numbers_are_named(eeg, tmp_path):
    table = pd.DataFrame({"switch": switch(), "Cz": wave(), "Pz": np.nan, "Oz": "off"})
    table.to_csv(tmp_path / "a.csv", index=False)
    empty, text = eeg("mrp", tmp_path / "a.csv", "--rate", RATE_HZ)["warnings"]
    assert "'Pz' is empty" in empty
    assert "'Oz' holds text such as 'off'" in text


def test_a_channel_that_its_file_marks_as_bad_is_named(eeg, tmp_path):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Cz", "C1"], RATE_HZ, "eeg")
    info["bads"] = ["C1"]
    raw = mne.io.RawArray(1e-6 * np.array([noise(0), noise(1)]), info, verbose="error")
    raw.save(tmp_path / "marked_raw.fif", verbose="error")
    assert "marks 'C1' as bad" in eeg("compare", tmp_path / "marked_raw.fif")["warnings"][0]


def test_a_fif_channel_that_is_no_voltage_is_left_out(eeg, tmp_path):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Cz", "Skin", "switch"], RATE_HZ, ["eeg", "temperature", "stim"])
    raw = mne.io.RawArray([1e-5 * wave(), 30 + noise(0), switch()], info, verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    result = eeg("mrp", tmp_path / "a_raw.fif", "--no-filter")
    assert [site["peak_to_peak"] for site in result["sites"]] == pytest.approx([20], rel=0.01)
    assert "'Skin' was left out" in result["warnings"][0]
