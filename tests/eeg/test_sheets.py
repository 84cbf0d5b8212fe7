import numpy as np
import pytest

from tests.eeg.files import ONSETS, noise, switch, wave, write_csv, write_tdms, write_xlsx

pytest.importorskip("openpyxl")

LATER = ONSETS + 175
BLOCKS = {
    "B1": {"Cz": wave(), "switch": switch()},
    "B2": {"Cz": 3 * wave(LATER), "switch": switch(LATER)},
}


def averaged(result):
    (site,) = result["sites"]
    size = round(site["peak_to_peak"] / np.ptp(wave()), 6)
    return {block["block"]: block["events"] for block in result["blocks"]}, size


@pytest.mark.parametrize(
    ("flags", "blocks", "size"),
    [
        ((), ["B1", "B2"], 2),
        (("--switch", "switch"), ["B1", "B2"], 2),
        (("--switch", "B1/switch"), ["B1"], 1),
        (("--switch", "B2/switch"), ["B2"], 3),
        (("--channels", "B2/Cz"), ["B2"], 3),
    ],
)
def test_groups_with_their_own_switch_are_blocks(eeg, tmp_path, flags, blocks, size):
    result = eeg("mrp", write_tdms(tmp_path / "a.tdms", BLOCKS), "--no-filter", *flags)
    assert averaged(result) == ({f"a/{block}": 10 for block in blocks}, size)


def test_each_sheets_markers_are_its_own(eeg, tmp_path):
    sheets = {
        name: {"Cz": columns["Cz"], "marker": np.where(columns["switch"], "press", "")}
        for name, columns in BLOCKS.items()
    }
    result = eeg("mrp", write_xlsx(tmp_path / "a.xlsx", sheets), "--no-filter")
    assert averaged(result) == ({"a/B1": 10, "a/B2": 10}, 2)


def test_a_block_whose_switch_never_moved_does_not_borrow_one(refusal, tmp_path):
    groups = BLOCKS | {"B2": {"Cz": wave(LATER), "switch": 0 * switch()}}
    assert "(B2) has no events" in refusal("mrp", write_tdms(tmp_path / "a.tdms", groups))


def test_blocks_are_mixed_only_as_named_and_with_a_warning(eeg, refusal, tmp_path):
    path = write_tdms(tmp_path / "a.tdms", BLOCKS)
    assert "separate blocks" in refusal("mrp", path, "--channels", "B1/Cz,B2/Cz")
    result = eeg("mrp", path, "--channels", "B2/Cz", "--switch", "B1/switch", "--no-reject")
    assert "'B2' has events of its own" in result["warnings"][0]


@pytest.mark.parametrize("line", [switch(), switch().repeat(4), switch()[::2]], ids=len)
def test_a_switch_in_a_group_of_its_own_serves_at_any_rate(eeg, tmp_path, line):
    path = write_tdms(tmp_path / "a.tdms", {"D": {"switch": line}, "EEG": {"Cz": wave()}})
    result = eeg("mrp", path, "--no-filter")
    assert (averaged(result), result["warnings"]) == (({"a": 10}, 1), [])
    assert result["sites"][0]["peak_s"] == pytest.approx(0.05, abs=0.003)


def test_a_sheet_of_particulars_does_not_set_the_rate(eeg, tmp_path):
    sheets = {"EEG": BLOCKS["B1"], "Info": {name: [30, 37] for name in "abcde"}}
    result = eeg("mrp", write_xlsx(tmp_path / "a.xlsx", sheets), "--no-filter")
    assert averaged(result) == ({"a": 10}, 1)
    assert "'Info' is too short" in result["warnings"][0]


def test_the_named_channels_set_the_rate(eeg, refusal, tmp_path):
    slow = {name: noise(1, 22 * 50) for name in "xyz"}
    groups = {"EEG": {"dry": 2 * noise(0), "wet": noise(0)}, "Acc": slow}
    path = write_tdms(tmp_path / "a.tdms", groups)
    result = eeg("compare", path, "--channels", "dry,wet")
    assert result["bands"][1]["ratio_db"] == pytest.approx(6.02, abs=0.01)
    assert "'x' was left out for its rate" in refusal("compare", path, "--channels", "dry,x")


@pytest.mark.parametrize("late_s", [0, 3])
def test_tdms_files_that_start_apart_are_questioned(eeg, tmp_path, late_s):
    first = write_tdms(tmp_path / "a.tdms", {"G": {"dry": noise(0)}})
    second = write_tdms(tmp_path / "b.tdms", {"G": {"wet": noise(1)}}, late_s)
    warnings = eeg("compare", first, second)["warnings"]
    assert ["3 s apart" in text for text in warnings] == [True] * bool(late_s)
    assert eeg("compare", first, write_csv(tmp_path / "c.csv", {"wet": noise(1)}))["warnings"] == []
