"""The board, the dip and the elements' flaws agree with physics and an independent model."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from hardware_sim.scenario import on_bare_bench
from hardware_sim.tank import truth as truth_module
from hardware_sim.tank.field import Field
from hardware_sim.tank.loop import admittance, spreading_ohm
from hardware_sim.tank.tank import Tank
from hardware_sim.tank.truth import BARE_BENCH, BUILT_BENCH, Truth
from tests.hardware_sim.daq.bench import SETUP, Glide

DEPTHS_MM = np.array([5.0, 10, 15, 20, 25])
X_MM = np.linspace(-50, 50, 101)
AMPERES = 5 * abs(admittance(SETUP, 2000).at(100))


def truth(**keys):
    return Truth(**BARE_BENCH | {"board_asymmetry_percent": 0} | keys)


def tank(setup=SETUP, carriage=None, **keys):
    setup = replace(setup, electrode_board_radius_mm=13)
    return Tank(setup, truth(**keys), carriage or Glide(), np.random.default_rng(1))


def profiles(**keys):
    made = tank(**keys)
    return np.array([made.transfer_ohm(X_MM, depth_mm, 0).T for depth_mm in DEPTHS_MM])


def bench_v(shared, name):
    table = np.loadtxt(shared / "benches" / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 2:].reshape(5, 101, 3)


def misfit(found, expected):
    """Return the difference over each depth's peak, with the scale set at 10 mm."""
    scale = np.ptp(expected[1, :, 0]) / np.ptp(found[1, :, 0])
    return (scale * found - expected) / np.ptp(expected[..., :1], axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("ideal", {}),
        *[(f"board_r{radius}", {"board_radius_mm": radius}) for radius in (3, 5, 10, 20)],
        ("dip_1", {"dip_mm": 1}),
        ("dip_2", {"dip_mm": 2}),
        ("uneven_10", {"uneven_rings": 0.1}),
        ("uneven_10", {"uneven_rings": [0.1, -0.1]}),
        ("uneven_10", {"uneven_rings": [0, 0.1, -0.1]}),
    ],
)
def test_profiles_and_moments_match_the_independent_model(shared, name, keys):
    assert abs(misfit(profiles(**keys), bench_v(shared, name))).max() < 0.006
    index = json.loads((shared / "benches" / "index.json").read_text(encoding="utf-8"))
    expected_mm = index["benches"][name]["moment_over_current_mm"]
    assert Field(SETUP, truth(**keys)).moment_mm(DEPTHS_MM) / expected_mm == pytest.approx(1, 0.005)


def test_a_meniscus_matches_but_for_the_reference(shared):
    # That model leaves the reference where a flush electrode has it; here the surface is lower.
    error = misfit(profiles(dip_mm=-1), bench_v(shared, "meniscus_1"))
    assert abs(error - error.mean(axis=(1, 2), keepdims=True)).max() < 0.005


@pytest.mark.parametrize(
    ("name", "keys", "within_uv"),
    [
        ("feed_1pF", {"feed_through_pf": 1}, 0.5),
        # That model's feed-through also undulates along x, where this one is a straight line.
        ("feed_0.3pF_vary", {"feed_through_pf": 0.3, "feed_through_variation": 0.5}, 2.5),
        ("loading", {"common_mode_mv": 20, "cable_pf": 300, "element_uf_cm2": 10}, 4),
    ],
)
def test_pickup_matches_the_independent_model(shared, name, keys, within_uv):
    ideal_v, ideal_ohm = bench_v(shared, "ideal"), profiles()
    # Only the field is scaled to the model's; the drive's leads are at 2.5 V in both.
    scale = np.ptp(ideal_v[1, :, 0]) / np.ptp(AMPERES * ideal_ohm[1, :, 0])
    pickup_ohm = profiles(**keys) - ideal_ohm
    loss_ohm = profiles(**keys | {"common_mode_mv": 0, "feed_through_pf": 0}) - ideal_ohm
    added_v = AMPERES * (pickup_ohm + (scale - 1) * loss_ohm)
    assert abs(added_v - (bench_v(shared, name) - ideal_v)).max() < 1e-6 * within_uv


@pytest.mark.parametrize("keys", [{}, {"tilt_deg": 20, "y_offset_mm": 9, "stray_moment": 0.3}])
def test_a_deep_board_is_two_poles_with_its_moment(keys):
    board, poles = (Field(SETUP, truth(board_radius_mm=r, x_offset_mm=7, **keys)) for r in (2, 0))
    depth_mm = np.full(101, 60.0)
    expected = poles.near(X_MM, depth_mm) * board.moment_mm(depth_mm) / 1.6
    assert board.near(X_MM, depth_mm) == pytest.approx(expected, abs=0.005 * expected.max())


@pytest.mark.parametrize("keys", [{}, BUILT_BENCH | {"tilt_deg": 5}])
@pytest.mark.parametrize("drift_mm_min", [0, 60])
@pytest.mark.parametrize("depth_mm", [1.5, 10, 200])
def test_a_stretch_follows_the_field(keys, drift_mm_min, depth_mm):
    glide = Glide(18, depth_mm)
    made = tank(carriage=glide, depth_drift_mm_min=drift_mm_min, **keys)
    stretch = made.stretch(0, 1)
    for knot in range(0, 1000, 111):
        at_s = stretch.knots_s[knot : knot + 1]
        expected = made.transfer_ohm(glide.electrode_x_mm(at_s), depth_mm, at_s[0])[:, 0]
        error = abs(stretch.transfer_ohm[:, knot] - expected).max()
        assert error < 1e-4 * abs(stretch.transfer_ohm).max()


@pytest.mark.parametrize("dip_mm", [-5, 0.3, 20])
@pytest.mark.parametrize("setup", [{}, {"separation_mm": 0}, {"radius_mm": 4}])
def test_the_field_is_finite_wherever_the_stage_goes(dip_mm, setup):
    field = Field(replace(SETUP, **setup), truth(**BUILT_BENCH | {"dip_mm": dip_mm}))
    x_mm, depth_mm = np.array([0, 0.4, 5, 13, 250]), np.array([-30, 0, 0.8, 249.9, 400])
    assert np.isfinite(field.near(x_mm, depth_mm) + field.far(x_mm, depth_mm)).all()


def test_the_spreading_resistance_rises_with_the_board_towards_that_of_flush_discs():
    small, usual, wide = (spreading_ohm(replace(SETUP, board_radius_mm=r)) for r in (1, 4, 50))
    assert small < usual < wide
    assert wide == pytest.approx(spreading_ohm(SETUP), rel=0.02)


def test_the_board_is_the_scenarios_then_the_protocols_then_the_default(monkeypatch):
    monkeypatch.setattr(truth_module, "DEFAULT_BENCH", BUILT_BENCH)

    def board_mm(given_mm=None, **setup):
        return Truth(board_radius_mm=given_mm).as_built(replace(SETUP, **setup)).board_radius_mm

    assert [board_mm(0, board_radius_mm=6), board_mm(board_radius_mm=6), board_mm()] == [0, 6, 4]
    assert [board_mm(radius_mm=5), board_mm(3, separation_mm=0)] == [5.5, 0]


def test_keys_that_do_not_suit_the_setup_are_refused():
    with pytest.raises(ValueError, match="discs need at least 1"):
        tank(board_radius_mm=0.5)
    with pytest.raises(ValueError, match="1 values for 2 rings"):
        tank(uneven_rings=[0.1])


def test_flicker_has_its_density_and_leaves_the_other_traits_alone():
    times_s = np.arange(60_000) * 1e-3
    quiet_v, noisy_v = (
        made.channel_v(0, made.stretch(0, 60), times_s, 0 * times_s)
        for made in (tank(), tank(flicker_uv=3))
    )
    hz, power = welch(1e6 * (noisy_v - quiet_v), 1000, nperseg=4096)
    for low_hz in (2, 50):
        assert (power * hz)[(hz > low_hz) & (hz < 4 * low_hz)].mean() == pytest.approx(9, rel=0.15)


def test_a_stored_scenario_keeps_its_keys_on_the_bare_bench():
    scenario = on_bare_bench({"truth": {"tilt_deg": 2.0}, "daq": {"shunt": False}})
    assert scenario.truth.model_dump(exclude_unset=True) == BARE_BENCH | {"tilt_deg": 2}
    assert not scenario.daq.shunt
