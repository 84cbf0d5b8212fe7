import numpy as np
import pytest

from tests.eeg.files import ONSETS, RATE_HZ, SAMPLES, at_events, noise, switch, wave, write_edf

pytestmark = pytest.mark.usefixtures("mne")

CZ = ("Cz", "uV", 10 * wave())
TIMES_S = ONSETS / RATE_HZ


def found(result):
    """Return the events' name and number, having checked that they line up with the wave."""
    (block,), (site,) = result["blocks"], result["sites"]
    assert site["peak_to_peak"] == pytest.approx(20, rel=0.05)
    assert site["peak_s"] == pytest.approx(0.05, abs=0.005)
    return block["event"], block["events"]


@pytest.mark.parametrize(("name", "label"), [("a.edf", "Trigger"), ("a.bdf", "Status")])
def test_a_slow_trigger_keeps_its_codes(eeg, tmp_path, name, label):
    codes = (switch(ONSETS[:4]) + 8 * switch(ONSETS[4:]))[::2] / (100 if label == "Status" else 1)
    path = write_edf(tmp_path / name, [CZ, (label, "", codes)])
    assert found(eeg("mrp", path, "--event", 1)) == ("1", 4)
    assert found(eeg("mrp", path, "--event", 8)) == ("8", 6)


def test_a_slow_switch_is_not_moved_and_its_coarseness_is_named(eeg, tmp_path):
    path = write_edf(tmp_path / "a.edf", [CZ, ("switch", "", 0.5 * switch()[::25])])
    result = eeg("mrp", path)
    assert found(result) == ("switch", 10)
    assert "up to 100 ms late" in result["warnings"][0]


@pytest.mark.parametrize(
    "spoilt",
    [
        np.minimum(10 * wave() + noise(0), 6),
        noise(0) * (np.arange(SAMPLES) < 15 * RATE_HZ),
        np.full(SAMPLES, 1.0),
    ],
    ids=["clipped", "flat", "dead"],
)
def test_a_faster_channel_hides_no_fault(eeg, tmp_path, spoilt):
    signals = [("Cz", "uV", 10 * wave() + noise(1)), ("Cz", "uV", spoilt)]
    plain, beside_fast = (
        eeg("mrp", write_edf(tmp_path / "a.edf", [*signals, ("switch", "", switch().repeat(n))]))
        for n in (1, 2)
    )
    assert any(text.count("Channel 'Cz-1'") for text in plain["warnings"])
    assert (beside_fast["warnings"], beside_fast["blocks"]) == (plain["warnings"], plain["blocks"])


@pytest.mark.parametrize("note", ["Electrode removed", "Blood pressure", "No response"])
def test_a_note_is_not_taken_for_the_response(eeg, tmp_path, note):
    path = write_edf(tmp_path / "a.edf", [CZ], [*((s, "tap") for s in TIMES_S), (5.1, note)])
    assert found(eeg("mrp", path)) == ("tap", 10)


@pytest.mark.parametrize("name", ["T1", "Left button", "keypress", "Response/R 1", "rt"])
def test_a_repeated_note_loses_to_a_response_or_is_offered(eeg, refusal, tmp_path, name):
    notes = [(5.1, "Movement artifact"), (11.1, "Movement artifact")]
    path = write_edf(tmp_path / "a.edf", [CZ], [*((s, name) for s in TIMES_S), *notes])
    if name == "T1":
        assert "'T1' (10), 'Movement artifact' (2)" in refusal("mrp", path)
    else:
        assert found(eeg("mrp", path)) == (name, 10)


def test_a_longer_name_is_the_response_if_it_is_as_common_as_the_cue(eeg, tmp_path):
    marks = [*((s, "index finger press") for s in TIMES_S), *((s - 0.7, "cue") for s in TIMES_S)]
    assert found(eeg("mrp", write_edf(tmp_path / "a.edf", [CZ], marks)))[0] == "index finger press"


def test_responses_that_a_switch_overrules_are_named(eeg, tmp_path):
    marks = [(s - 0.7, "press") for s in TIMES_S]
    result = eeg("mrp", write_edf(tmp_path / "a.edf", [CZ, ("switch", "", switch())], marks))
    assert found(result) == ("switch", 10)
    assert "'press' (10), give --event" in result["warnings"][0]


def test_a_rare_response_beside_a_common_annotation_is_questioned(eeg, tmp_path):
    marks = [*((s, "T1") for s in TIMES_S), (6, "move"), (12, "move")]
    result = eeg("mrp", write_edf(tmp_path / "a.edf", [CZ], marks))
    assert "'T1' (10)" in result["warnings"][0]


def write_status(path, codes):
    return write_edf(path, [CZ, ("Status", "", codes / 100)])


@pytest.mark.parametrize("flags", [(), ("--switch", "Status", "--unit", "uV")])
@pytest.mark.parametrize(
    ("codes", "code"),
    [(3 * switch(), "3"), (at_events(np.ones(325)), "1"), (255 - switch(), "254")],
    ids=["brief", "long", "resting high"],
)
def test_a_status_channels_codes_begin_at_the_events(eeg, tmp_path, codes, code, flags):
    assert found(eeg("mrp", write_status(tmp_path / "a.bdf", codes), *flags)) == (code, 10)


def test_status_codes_held_until_the_next_are_all_kept(eeg, tmp_path):
    held = np.ones(2 * RATE_HZ)
    codes = at_events(held, ONSETS[::2]) + at_events(2 * held, ONSETS[1::2])
    path = write_status(tmp_path / "a.bdf", codes)
    assert [found(eeg("mrp", path, "--event", n)) for n in (1, 2)] == [("1", 5), ("2", 5)]


def test_the_code_taken_for_the_rest_can_be_chosen(eeg, tmp_path):
    path = write_status(tmp_path / "a.bdf", 1 - switch(ONSETS - 30))
    assert "--switch Status --event 1" in eeg("mrp", path)["warnings"][0]
    assert found(eeg("mrp", path, "--switch", "Status", "--event", 1)) == ("1", 10)


@pytest.mark.parametrize("late_s", [0, 3])
def test_files_that_start_apart_are_questioned(eeg, tmp_path, late_s):
    paths = [write_edf(tmp_path / f"{n}.edf", [("Oz", "uV", 10 * noise(n))]) for n in (0, 1)]
    paths[1].write_bytes(paths[1].read_bytes().replace(b"00.00.00", b"00.00.0%d" % late_s, 1))
    warnings = eeg("compare", *paths)["warnings"]
    assert ["3 s apart" in text for text in warnings] == [True] * bool(late_s)


def test_a_file_a_little_short_may_have_been_cut_or_converted(refusal, tmp_path):
    path = write_edf(tmp_path / "a.edf", [(f"C{n}", "uV", 10 * wave()) for n in range(4)])
    path.write_bytes(path.read_bytes()[:-2])
    assert "cut short, or transferred as text" in refusal("mrp", path)


def test_a_slow_channel_can_be_left_out_as_its_refusal_says(eeg, refusal, tmp_path):
    signals = [("EGM", "uV", noise(0, 22_000)), ("Resp", "uV", noise(1, 22 * 25))]
    path = write_edf(tmp_path / "a.edf", signals)
    assert "--channels" in refusal("dominant-frequency", path)
    assert len(eeg("dominant-frequency", path, "--channels", "EGM")["channels"]) == 1


def test_a_channel_is_found_without_its_type(eeg, tmp_path):
    signals = [("EEG wet", "uV", 10 * noise(0)), ("EEG dry", "uV", 10 * noise(1))]
    result = eeg("compare", write_edf(tmp_path / "a.edf", signals), "--channels", "dry,wet")
    assert result["channels"] == ["EEG dry", "EEG wet"]
