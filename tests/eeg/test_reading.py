import sys

import numpy as np
import pandas as pd
import pytest

from tests.eeg.files import ONSETS, RATE_HZ, noise, switch, wave, write_csv, write_edf

PRESSES = [(onset / RATE_HZ, "Drücken") for onset in ONSETS]
CZ = [("Cz", "uV", 10 * wave())]
needs_mne = pytest.mark.usefixtures("mne")


@pytest.fixture
def mne():
    pytest.importorskip("mne")


@needs_mne
@pytest.mark.parametrize(
    ("unit", "uv"), [("uV", 1), ("µV", 1), ("UV", 1), ("mV", 1e3), ("nV", 1e-3)]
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
    assert "file size" in result["warnings"][0]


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
