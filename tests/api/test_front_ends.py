"""Electrodes read through a preamplifier, and a plain disc."""

import numpy as np
import pytest

from tankctl import api
from tankctl.physics.estimators import channel_weights, estimator_weights
from tankctl.physics.front_end import FrontEnd
from tests import runs
from tests.analysis.verdict import benches
from tests.processes import QUICK_BENCH, QUICK_SCAN

BESIO = api.load_protocol("besio-2006").electrode.elements_mm
SUMS = {
    "elements": {"disc_v": [1, 0, 0], "ring1_v": [0, 1, 0], "ring2_v": [0, 0, 1]},
    "differences": {"inner_v": [-1, 1, 0], "outer_v": [-1, 0, 1]},
    "tripolar": {"sum_v": [-15, 16, -1]},
}
DISC = {"electrode": {"elements_mm": [[0, 5]]}}


def imported(shared, folder, bench, kind, seed=0):
    rows, rng = benches.load(shared, bench).reshape(-1, 5), np.random.default_rng(seed)
    table = []
    for repeat in range(1, benches.REPEATS + 1):
        elements_v = rng.normal(rows[:, benches.DISC :], benches.NOISE_V)
        channels_v = elements_v @ np.transpose(list(SUMS[kind].values()))
        table.append(np.column_stack([np.full(len(rows), repeat), rows[:, :2], channels_v]))
    header = ",".join(["repeat", "depth_mm", "x_mm", *SUMS[kind]])
    np.savetxt(folder / f"{kind}.csv", np.vstack(table), delimiter=",", header=header, comments="")
    files = folder / f"{kind}.csv"
    return api.import_run(files, "besio-2006", folder / kind, front_end=kind, figures=False)


def radii_mm(run, name="tripolar"):
    return [d["estimators"][name]["corrected"]["radius_20db_mm"] for d in run.summary["depths"]]


def emulate(folder, kind, truth=None, tables=None, depths_mm=(8,), **daq):
    scenario = {"daq": {"front_end": kind, "rate_hz": 4000, **daq}, "truth": truth or {}}
    return runs.emulate(folder, scenario, tables=tables, out=kind, repeats=2, depths_mm=depths_mm)


@pytest.mark.parametrize("bench", ["board_r5", pytest.param("dip_1", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_three_front_ends_agree_on_one_bench(shared, tmp_path, bench):
    direct, *others = (imported(shared, tmp_path, bench, kind) for kind in SUMS)
    for run in (direct, *others):
        assert run.passed, run.summary["findings"]
        assert np.allclose(run.profiles.tripolar, direct.profiles.tripolar)
        for depth, same in zip(run.summary["depths"], direct.summary["depths"], strict=True):
            ours, theirs = (each["estimators"]["tripolar"] for each in (depth, same))
            assert ours["radius_20db_mm"] == pytest.approx(theirs["radius_20db_mm"], abs=0.05)
            # Fewer channels settle the correction less well, which its error has to cover.
            ours, theirs = ours["corrected"], theirs["corrected"]
            allowed_mm = max(0.05, ours["radius_20db_se_mm"])
            assert ours["radius_20db_mm"] == pytest.approx(theirs["radius_20db_mm"], abs=allowed_mm)
            assert depth["fit"]["depth_mm"] == pytest.approx(depth["depth_mm"], abs=0.3)
    assert list(others[1].samples(10, 1)) == ["x_mm", "tripolar_v"]
    again = api.import_run(
        others[0].folder / "profiles.csv",
        "besio-2006",
        tmp_path / "again",
        front_end="differences",
        figures=False,
    )
    assert np.allclose(again.profiles.tripolar, others[0].profiles.tripolar)


@pytest.mark.slow
@pytest.mark.parametrize("bench", ["board_r10", "all_r5", "all_strip"])
def test_one_tripolar_channel_passes_a_healthy_bench(shared, tmp_path, bench):
    run = imported(shared, tmp_path, bench, "tripolar")
    assert run.passed, run.summary["findings"]
    for fit in (depth["fit"] for depth in run.summary["depths"]):
        assert abs(fit["depth_mm"] - fit["nominal_depth_mm"]) < 2.5 * fit["depth_se_mm"] < 0.8


def test_each_front_end_gives_the_estimators_that_its_channels_can_form():
    whole, own = estimator_weights(BESIO), {"t_lead": [6, -1], "same_sum": [32, -2]}
    for kind, names in (("differences", [*whole, *own]), ("tripolar", ["tripolar", "same_sum"])):
        front_end = FrontEnd(kind, 3)
        formed = channel_weights(BESIO, front_end, own)
        assert list(formed) == names
        assert formed["tripolar"] @ front_end.matrix == pytest.approx(whole["tripolar"])


@pytest.mark.parametrize(
    ("kind", "daq", "unavailable"),
    [
        ("differences", {"amplifier_gain": [50, 200], "range_v": 5}, ["disc"]),
        ("differences", {"amplifier_band_hz": [70, 5000]}, ["disc"]),
        ("tripolar", {}, ["disc", "bipolar", "quasi_bipolar", "optimal"]),
    ],
    ids=["unequal gains", "near a corner", "one sum"],
)
def test_an_emulated_preamplifier_reads_as_the_elements_do(
    tmp_path, clean_run, kind, daq, unavailable
):
    run = emulate(tmp_path, kind, **daq)
    assert run.passed, run.summary["findings"]
    assert run.summary["front_end"]["unavailable"] == unavailable
    assert run.profiles.tripolar.min() == pytest.approx(clean_run.profiles.tripolar.min(), rel=0.06)
    assert radii_mm(run) == pytest.approx(radii_mm(clean_run), abs=0.05)
    assert "cannot give the disc" in (run.folder / "report.html").read_text(encoding="utf-8")
    runs.assert_left_safe(run.folder)


@pytest.mark.parametrize(
    ("kind", "truth", "code", "named"),
    [
        ("differences", {"wiring": [1, 0]}, "swapped_channels", "ring2_less_disc"),
        ("differences", {"wiring": [1, 0]}, "swapped_channels", "ring1_less_disc first"),
        ("differences", {"gains": [1, 0]}, "dead_channel", "ring2_less_disc"),
        ("differences", {"gains": [1, 1.08]}, "gain_mismatch", "ring2_less_disc"),
        ("differences", {"drive_reversed": True}, "reversed_polarity", "positive"),
        ("tripolar", {"drive_reversed": True}, "reversed_polarity", "positive"),
        ("differences", {"gains": [0, 0]}, "low_signal", "preamplifier's power"),
        ("tripolar", {"depth_error_mm": 3}, "depth_mismatch", "z_surface_mm"),
        ("tripolar", {"x_offset_mm": 4}, "off_centre", "x_centre_mm"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_faults_are_named_through_a_preamplifier(tmp_path, kind, truth, code, named):
    first = emulate(tmp_path, kind, truth, depths_mm=[6, 12]).summary["findings"][0]
    assert (first["code"], named in first["message"]) == (code, True)


def test_a_rig_whose_inputs_do_not_suit_its_front_end_is_questioned(tmp_path):
    def checked(**daq):
        stage = {"driver": "grbl", "port": "COM3", "x_centre_mm": -100, "z_motor": False}
        rig = runs.write_toml(tmp_path / "rig.toml", {"stage": stage, "daq": daq})
        return str(api.check("smoke", rig).warnings)

    assert '"differences"' in checked(front_end="tripolar", elements=["ai0", "ai1"])
    assert "front_end" not in checked(front_end="tripolar", elements=["ai0"])
    with pytest.raises(api.InputError, match="front_end"):
        checked(elements=["ai0", "ai1"])


def test_a_plain_disc_gives_the_potentials_own_attenuation(tmp_path):
    scan = {"start_mm": -40, "stop_mm": 40, "speed_mm_s": 40, "target_se_percent": 1, "repeats": 8}
    run = runs.emulate(tmp_path, tables=DISC, **scan)
    (depth,) = run.summary["depths"]
    assert (run.passed, depth["repeats"], depth["estimators"]) == (True, 4, {})
    assert depth["disc"]["radius_20db_mm"] == pytest.approx(
        depth["disc"]["model_radius_20db_mm"], rel=0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "scenario"),
    [("differential-preamplifier", "differences"), ("smoke", "tripolar"), ("plain-disc", None)],
)
def test_the_shipped_protocols_pass(tmp_path, protocol, scenario):
    run = api.run(protocol, emulate=True, scenario=scenario, seed=0, out=tmp_path / "run")
    assert (run.passed, run.problems) == (True, ())
    assert (run.folder / "figures" / "attenuation.pdf").exists()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["differences", "tripolar"])
def test_doctor_checks_a_preamplifiers_channels(cli, emulated_rig, tmp_path, kind):
    rig = emulated_rig(QUICK_BENCH | {"daq": {"front_end": kind}})
    protocol = runs.short_protocol(tmp_path, **QUICK_SCAN)
    printed = cli("doctor", "--rig", rig.rig_file, "--protocol", protocol, "--yes")
    assert (printed.status, FrontEnd(kind, 3).names[-1] in printed.out) == (0, True)


@pytest.mark.parametrize(
    ("kind", "elements_mm", "said"),
    [
        ("differences", [[0, 5]], "at least one ring"),
        ("tripolar", [[0, 1], [9, 10]], "a disc and two rings"),
        ("tripolar", [[0, 1], [2.3, 2.7], [9.8, 10.2]], "no Laplacian"),
    ],
)
def test_a_front_end_that_cannot_read_the_electrode_is_refused(tmp_path, kind, elements_mm, said):
    with pytest.raises(api.InputError, match=said):
        emulate(tmp_path, kind, tables={"electrode": {"elements_mm": elements_mm}})
    assert not (tmp_path / kind).exists()


@pytest.mark.parametrize(("depth_mm", "codes"), [(10, []), (20, ["low_signal"])])
def test_a_small_plain_disc_passes_at_a_single_depth(tmp_path, depth_mm, codes):
    scan = {"depths_mm": [depth_mm], "start_mm": -50, "stop_mm": 50, "speed_mm_s": 30}
    run = runs.emulate(tmp_path, seed=1, tables={"electrode": {"elements_mm": [[0, 0.4]]}}, **scan)
    fit = run.summary["depths"][0]["fit"]
    assert (run.passed, runs.codes(run)) == (True, codes)
    assert abs(fit["depth_mm"] - depth_mm) < fit["depth_se_mm"] < 1
