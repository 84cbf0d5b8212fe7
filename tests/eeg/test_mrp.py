import numpy as np
import pandas as pd
import pytest
from scipy import signal

from tests.eeg.files import ONSETS, RATE_HZ, SAMPLES, at_events, noise, switch, wave, write_csv

RINGS = {"bipolar": 12, "quasi_bipolar": 2, "tripolar": 52}  # for d, m, o = 20, 18, 14


def spans(result):
    return {row["derivation"]: row["peak_to_peak"] / np.ptp(wave()) * 2 for row in result["sites"]}


@pytest.fixture
def recording(tmp_path):
    def write(columns, name="block", onsets=ONSETS):
        return write_csv(tmp_path / f"{name}.csv", {"switch": switch(onsets)} | columns)

    return write


@pytest.mark.parametrize(
    ("names", "scale"),
    [
        (("disc_uv", "ring1_uv", "ring2_uv"), 1),
        (("Disc (mV)", "Middle ring (mV)", "Outer ring (mV)"), 1e-3),
        (("Cz_d_v", "Cz_m_v", "Cz_o_v"), 1e-6),
        (("centre C3", "middle C3", "outer C3"), 1),
    ],
)
def test_derivations_from_elements(eeg, recording, names, scale):
    columns = {name: scale * size * wave() for name, size in zip(names, (20, 18, 14), strict=True)}
    result = eeg("mrp", recording(columns), "--no-filter")
    assert spans(result) == pytest.approx({"disc": 2 * 52 / 3, **RINGS})


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        (("m-d", "o-d"), ()),
        (("middle_minus_disc_uv", "outer_minus_disc_uv"), ()),
        (("C3 ring1-disc", "C3 ring2-disc"), ()),
        (("ai0", "ai1"), ("--differences", "ai0,ai1")),
    ],
)
def test_derivations_from_recorded_differences(eeg, recording, names, flags):
    path = recording({names[0]: -2 * wave(), names[1]: -6 * wave()})
    assert spans(eeg("mrp", path, "--no-filter", *flags)) == pytest.approx(RINGS)


def test_invert_gives_the_rings_the_discs_polarity(eeg, recording):
    path = recording({"a": 20 * wave(), "b": 18 * wave(), "c": 14 * wave()})
    for flags, signs in (((), [1, -1, -1, -1]), (("--invert",), [1, 1, 1, 1])):
        rows = eeg("mrp", path, "--elements", "a,b,c", *flags)["sites"]
        assert [np.sign(row["peak_s"]) for row in rows] == signs


def test_offset_drift_and_mains_are_removed(eeg, recording):
    time_s = np.arange(SAMPLES) / RATE_HZ
    hum = 1000 * (np.sin(100 * np.pi * time_s) + np.sin(120 * np.pi * time_s))
    clean, dirty = (
        eeg("mrp", recording({"Cz": 10 * wave() + added}), "--no-reject")["sites"][0]
        for added in (0, 5e4 + 20 * time_s + hum * np.hanning(SAMPLES))
    )
    assert dirty["peak_to_peak"] == pytest.approx(clean["peak_to_peak"], rel=0.01)


@pytest.mark.parametrize("flags", [(), ("--reject-uv", 100)])
def test_every_event_is_accounted_for(eeg, recording, flags):
    bouncing = at_events([1, 0, 1, *[1] * 40, 0, 1], np.array([20, *ONSETS]))
    blink = at_events(300 * np.hanning(20), ONSETS[3:5])
    columns = {"switch": 5 * bouncing + 0.05 * noise(0), "Cz_uv": 10 * wave() + noise(1) + blink}
    result = eeg("mrp", recording(columns), *flags)
    counts = {"events": 11, "bounces": 22, "cut_off": 1, "rejected": 2, "averaged": 8}
    assert result["blocks"] == [{"block": "block", "event": "switch", **counts}]
    assert result["sites"][0]["peak_to_peak"] == pytest.approx(20, rel=0.05)


def test_trigger_codes_of_any_height_are_events(eeg, recording):
    codes = switch(ONSETS[:5]) + 200 * switch(ONSETS[5:])
    assert eeg("mrp", recording({"switch": codes, "Cz": wave()}))["blocks"][0]["events"] == 10


@pytest.mark.parametrize("mark", ["1", "press"])
def test_a_marker_column_may_be_empty_between_marks(eeg, tmp_path, mark):
    table = pd.DataFrame({"Cz": wave(), "marker": np.where(at_events([1]), mark, "")})
    table.to_csv(tmp_path / "marked.csv", index_label="sample")
    result = eeg("mrp", tmp_path / "marked.csv", "--rate", RATE_HZ)
    assert result["blocks"][0]["averaged"] == 10
    assert [row["site"] for row in result["sites"]] == ["Cz"]


def test_blocks_are_aligned_on_their_events_and_share_no_information(eeg, recording, tmp_path):
    later = ONSETS + 77
    first = recording({"r1c1": wave(), "r1c2": 8 * wave()}, "first")
    second = recording({"r2c1": 3 * wave(later), "r2c2": 2 * wave(later)}, "second", later)
    result = eeg("mrp", first, second, "--out", tmp_path / "out")
    assert len({row["peak_s"] for row in result["sites"]}) == 1
    assert result["sites"][1]["spatial_selectivity"] == pytest.approx((8 / 1 + 8 / 2) / 2, rel=0.01)
    pairs = [(row["first"], row["second"]) for row in result["mutual_information"]]
    assert pairs == [("r1c1", "r1c2"), ("r2c1", "r2c2")]
    assert ">r2c2<" in (tmp_path / "out" / "mrp_map.svg").read_text(encoding="utf-8")


def test_a_site_in_two_blocks_is_averaged_over_all_its_windows(eeg, recording):
    first = recording({"Cz": wave()}, "first")
    second = recording({"Cz": 4 * wave(ONSETS[:5])}, "second", ONSETS[:5])
    assert spans(eeg("mrp", first, second, "--no-filter")) == pytest.approx({"disc": 4})


def test_unnamed_electrodes_are_sites_named_for_their_files(eeg, recording):
    paths = [recording({"m-d": n * wave(), "o-d": n * wave()}, f"run{n}") for n in (1, 2)]
    result = eeg("mrp", *paths, "--columns", 2)
    tripolar = [row for row in result["sites"] if row["derivation"] == "tripolar"]
    selectivity = {row["site"]: row["spatial_selectivity"] for row in tripolar}
    assert selectivity == pytest.approx({"run1": 0.5, "run2": 2})
    assert result["mutual_information"] == []


def test_a_flat_site_among_sound_ones_is_named_and_left_out(eeg, recording):
    result = eeg("mrp", recording({"Cz": wave(), "C3": np.full(SAMPLES, 7)}))
    assert [row["site"] for row in result["sites"]] == ["Cz"]
    assert "'C3' is flat" in result["warnings"][0]


def test_a_site_that_is_left_out_leaves_a_hole_in_the_grid(eeg, recording):
    sizes = {"a": 1, "b": 0, "c": 5, "d": 4}
    result = eeg("mrp", recording({name: n * wave() for name, n in sizes.items()}), "--columns", 2)
    selectivity = {row["site"]: row["spatial_selectivity"] for row in result["sites"]}
    assert selectivity == pytest.approx({"a": 1 / 5, "c": (5 / 1 + 5 / 4) / 2, "d": 4 / 5})


@pytest.mark.parametrize("flags", [(), ("--reject-uv", 100)])
def test_the_windows_after_a_lead_falls_off_are_the_ones_dropped(eeg, recording, flags):
    dying = (10 * wave() + 0.1 * noise(0)) * (np.arange(SAMPLES) < 7 * RATE_HZ)
    result = eeg("mrp", recording({"Cz_uv": dying}), *flags)
    assert result["blocks"][0]["averaged"] == 3
    assert result["sites"][0]["peak_to_peak"] == pytest.approx(20, rel=0.05)
    assert "flat for 15 s, first at 7 s" in result["warnings"][0]


@pytest.mark.parametrize(("rail", "is_clipped"), [(6, True), (60, False)])
def test_a_clipped_channel_is_named(eeg, recording, rail, is_clipped):
    result = eeg("mrp", recording({"Cz": np.minimum(10 * wave() + 0.1 * noise(0), rail)}))
    assert ["as if clipped" in text for text in result["warnings"]] == [True] * is_clipped


def test_one_of_several_trigger_codes_can_be_chosen(eeg, recording):
    path = recording({"switch": switch(ONSETS - 200) + 2 * switch(), "Cz": wave()})
    assert "'1' (10), '2' (10)" in eeg("mrp", path)["warnings"][0]
    chosen = eeg("mrp", path, "--event", 2, "--no-filter")
    assert (spans(chosen), chosen["warnings"]) == (pytest.approx({"disc": 2}), [])
    assert eeg("mrp", path, "--switch", "switch", "--event", 2, "--no-filter") == chosen


def test_a_switch_that_rests_high_is_questioned_and_can_be_read(eeg, recording):
    path = recording({"switch": 5 - 5 * switch(), "Cz": wave()})
    assert "--falling" in eeg("mrp", path)["warnings"][0]
    usual = eeg("mrp", recording({"Cz": wave()}, "usual"))
    read = eeg("mrp", path, "--falling")
    assert (read["sites"], read["warnings"]) == (usual["sites"], [])


@pytest.mark.parametrize("spike_v", [0, 25])
def test_a_spike_that_hides_a_switchs_presses_is_named(eeg, recording, spike_v):
    line = 5 * switch() + 0.03 * noise(0) + at_events([spike_v], np.array([1250]))
    warnings = eeg("mrp", recording({"switch": line, "Cz": wave()}), "--no-reject")["warnings"]
    assert ["spike" in text for text in warnings] == [True] * bool(spike_v)


def test_a_gap_in_a_switchs_samples_makes_no_second_press(eeg, recording):
    line = at_events([*[5] * 10, *[np.nan] * 20, *[5] * 10])
    assert eeg("mrp", recording({"switch": line, "Cz": wave()}))["blocks"][0]["events"] == 10


def test_results_that_an_earlier_subject_left_behind_are_named(cli, recording, tmp_path):
    out = ("--out", tmp_path / "out")
    assert "before" not in cli("eeg", "mrp", recording({"Cz": wave(), "C1": wave()}), *out).err
    assert "mrp_map.png" in cli("eeg", "mrp", recording({"Cz": wave()}), *out).err


@pytest.mark.parametrize(
    ("columns", "flags", "named"),
    [
        ({"switch": 0 * wave(), "Cz": wave()}, (), "no events"),
        ({"switch": noise(0), "Cz": wave()}, (), "two levels"),
        ({"switch": 0.5 * switch() + at_events([-5], ONSETS[:1]), "Cz": wave()}, (), "spike"),
        ({"switch": switch(np.array([5])), "Cz": wave()}, (), "whole window"),
        ({"trigger": switch(), "Cz": wave()}, (), "--switch"),
        ({"Cz": wave()}, ("--event", "rt"), "no events named 'rt'"),
        ({"disc": wave(), "ring1": 0 * wave(), "ring2": wave()}, (), "'ring1' is flat"),
        ({"disc_uv": wave(), "ring1": wave(), "ring2_uv": wave()}, (), "'ring1' has no unit"),
        ({"Cz (furlongs)": wave()}, (), "unknown unit 'furlongs'"),
        ({"Cz": np.where(switch(), np.nan, wave())}, (), "missing"),
        ({"Cz": wave()}, ("--reject-uv", 100), "--unit"),
        ({"Cz_v": wave()}, ("--reject-uv", 100), "All 10 windows"),
        ({"Cz": wave()}, ("--band-hz", "1,125"), "too low"),
        ({"Cz": wave()}, ("--band-hz", "30,1"), "empty band"),
        ({"Cz": wave()}, ("--channels", "Pz"), "no channel 'Pz'"),
        ({"Cz": wave()}, ("--elements", "Cz,Cz,Cz"), "three"),
    ],
)
def test_what_cannot_be_averaged_is_named(refusal, recording, columns, flags, named):
    assert named in refusal("mrp", recording(columns), *flags)


def test_the_average_of_a_real_recording_equals_mnes(eeg, shared, tmp_path):
    mne = pytest.importorskip("mne")
    path = shared / "formats" / "eeg" / "eeglab_data.set"
    result = eeg("mrp", path, "--reject-uv", 150, "--out", tmp_path)
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_eeglab(path, preload=True)
        raw.filter(0.3, 30, method="iir")
        for mains_hz in (50, 60):
            b, a = signal.iirnotch(mains_hz, 30, fs=128)
            raw.filter(mains_hz + 1, mains_hz - 1, method="iir", iir_params={"b": b, "a": a})
        events, codes = mne.events_from_annotations(raw)
        epochs = mne.Epochs(
            raw, events, codes["rt"], -0.5, 0.5, baseline=(None, None), reject={"eeg": 150e-6}
        )
        theirs = epochs.average()
    (block,) = result["blocks"]
    assert (block["event"], block["events"], block["averaged"]) == ("rt", 74, theirs.nave)
    assert block["rejected"] > 0
    ours = pd.read_csv(tmp_path / "mrp_averages.csv", index_col="time_s")
    np.testing.assert_allclose(ours.index, theirs.times)
    # The two pad the ends of the recording by different lengths.
    np.testing.assert_allclose(ours.T, 1e6 * theirs.data, atol=0.005)


def test_the_simulated_subject_is_found_and_stays_labelled(cli, eeg, refusal, tmp_path):
    path, out = tmp_path / "subject.csv", tmp_path / "out"
    written = eeg("simulate", path, "--rows", 1, "--presses", 30)
    assert "exists" in refusal("simulate", path)
    assert path.read_text(encoding="utf-8").startswith("# SIMULATED")
    assert cli("eeg", "mrp", path, "--out", out).out.startswith("SIMULATED")
    for file in [*out.glob("*.csv"), *out.glob("*.svg")]:
        assert "SIMULATED" in file.read_text(encoding="utf-8")
    result = eeg("mrp", path, "--invert")
    assert result["simulated"]
    assert result["blocks"][0]["events"] == 30
    assert result["blocks"][0]["rejected"] == written["artefacts"] == 2
    above = {row["derivation"]: row for row in result["sites"] if row["site"] == "r1c2"}
    assert above["tripolar"]["peak_s"] == pytest.approx(0.04, abs=0.015)
    assert above["tripolar"]["spatial_selectivity"] > 2 * above["disc"]["spatial_selectivity"]
