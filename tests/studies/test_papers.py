import numpy as np
import pandas as pd
import pytest

from tankctl.studies import published
from tankctl.studies.sphere import SITES
from tankctl.studies.spline import spline_laplacian


def test_rings_gives_the_published_ratios_and_weights(study):
    result = study("rings")
    ratios = result["constant_over_increasing"]
    rounded = [np.round(pair, 2).tolist() for kind in ratios.values() for pair in kind.values()]
    assert rounded == [[2.23, 0.02], [2.22, 0.03], [6.95, 0.14], [6.91, 0.16]]
    assert len(result["errors"]) == 70
    for electrode in result["electrodes"][1:]:
        assert electrode["weights"] == electrode["published_weights"]


def test_small_rings_tend_to_the_ratio_of_their_truncation_terms(study):
    ratios = study("rings", "--sizes", 2, "--points", 60)["constant_over_increasing"]
    assert ratios["tripolar"]["maximum"][0] == pytest.approx((3 / 2) ** 2, rel=0.01)
    assert ratios["quadripolar"]["maximum"][0] == pytest.approx((2 * 4 / 3) ** 2, rel=0.01)


def test_the_printed_figures_are_the_papers(reference):
    theirs = reference["published"]
    weights = {tuple(row["radii"]): tuple(row["weights"]) for row in theirs["ring_weights"]}
    assert weights == published.RING_WEIGHTS
    for row in theirs["sphere_correlations"]:
        figures = tuple(row[column] for column in published.SPHERE_COLUMNS)
        assert figures == published.SPHERE_CORRELATIONS[tuple(row["dipoles"])]
    for row in theirs["sphere_dipoles"]:
        dipole = published.SPHERE_DIPOLES[row["dipole"]]
        assert dipole.position_mm == tuple(10 * value for value in row["position_cm"])
        assert dipole.moment_na_m == tuple(row["moment"])


def test_mesh_errors_have_the_stencils_orders_and_nine_point_wins(study):
    result = study("mesh")
    first, second = result["errors"][:2]
    for stencil, order in (("five_point", 2), ("quasi_bipolar", 2), ("nine_point", 4)):
        growth = second[f"{stencil}_relative"] / first[f"{stencil}_relative"]
        assert growth == pytest.approx(2**order, rel=0.01)
    # On the axis the five-point error is h²/12 times 2 × 45/z⁶, with h = 2r.
    assert first["five_point_maximum"] == pytest.approx(7.5 * 0.005**2 / 0.2**6, rel=1e-3)
    assert [(row["best"], row["significant"]) for row in result["best"]] == [
        ("nine_point", True)
    ] * 2


def test_mesh_says_when_its_tests_fall_short(study):
    assert not any(row["significant"] for row in study("mesh", "--sizes", 3)["best"])


def test_errors_that_are_only_rounding_are_flagged(study):
    assert study("rings", "--sizes", 2, "--points", 60)["warnings"] == []
    assert "rounding" in study("mesh", "--sizes", 2, "--depth", 100)["warnings"][0]


def test_tripolar_is_steepest_at_every_depth_and_size(study):
    rows = study("moving-dipole")["radius_20db_mm"]
    assert len(rows) == 20
    for row in rows:
        assert row["tripolar"] < row["bipolar"] < row["quasi_bipolar"]
        assert row["steepest"] == "tripolar"


def test_the_tank_electrode_has_the_reference_radii(study, reference):
    rows = study("moving-dipole", "--sizes", 1)["radius_20db_mm"]
    ours = {row["depth_mm"]: row for row in rows if row["electrode"] == "tank"}
    for case in reference["computed"]["closed_form_default_electrode"]:
        for name, radius_mm in case["radius_20db_mm"].items():
            assert ours[case["depth_mm"]][name] == pytest.approx(radius_mm, abs=0.02)


def test_a_scan_too_short_to_fall_20_db_has_no_radius(study):
    row = study("moving-dipole", "--reach-mm", 2, "--depths-mm", 20)["radius_20db_mm"][0]
    assert row["tripolar"] is row["steepest"] is None


def test_random_dipoles_follow_their_seed(study):
    result = study("random-dipoles")
    assert (result["steepest"], result["significant"]) == ("tripolar", True)
    assert result == study("random-dipoles") != study("random-dipoles", "--seed", 1)
    assert all(row["mean_db"] > row["without_noise_db"] + 1 for row in result["estimators"])


def test_faint_noise_dipoles_leave_the_source_as_it_was(study):
    for row in study("random-dipoles", "--noise-strength", 1e-6)["estimators"]:
        assert row["mean_db"] == pytest.approx(row["without_noise_db"], abs=0.01)


def test_sphere_ranks_the_methods_and_its_estimates_have_the_right_scale(study, tmp_path):
    rows = study("sphere", "--out", tmp_path)["correlations"]
    assert [row["dipoles"] for row in rows] == [[1], [2], [3, 4], [2, 5], [1, 3]]
    for row in rows:
        assert min(row["tripolar_19"], row["tripolar_64"]) >= 0.99
        assert row["spline_19"] < 0.95 < row["spline_64"]
    sites = pd.read_csv(tmp_path / "sphere_sites.csv")
    for column, tolerance in (("tripolar_v_m2", 0.02), ("spline_64_v_m2", 0.25)):
        slope = np.polyfit(sites.laplacian_v_m2, sites[column], 1)[0]
        assert slope == pytest.approx(1, abs=tolerance)


def test_no_published_figure_stands_beside_a_users_own_dipole(study):
    (row,) = study("sphere", "--dipole", "0,20,60,0,0,5")["correlations"]
    assert row["published"] is None
    assert row["tripolar_64"] > 0.99


@pytest.mark.parametrize("order", [3, 4])
def test_the_spline_finds_the_laplacian_of_spherical_harmonics(order):
    sites = np.random.default_rng(0).normal(size=(400, 3))
    sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    x, y, z = sites.T
    second, fourth = 3 * z**2 - 1, x * y * (x**2 - y**2)
    exactly = spline_laplacian(sites, second, order, 0)
    np.testing.assert_allclose(exactly, -6 * second, atol=1e-4)
    nearly = spline_laplacian(sites, fourth, order, 0)
    assert np.linalg.norm(nearly + 20 * fourth) < 0.1 * np.linalg.norm(20 * fourth)


@pytest.mark.parametrize("order", [3, 4])
def test_smoothing_steadily_calms_a_spline_through_noise(order):
    sites, noise = np.array(list(SITES.values())), np.random.default_rng(0).normal(size=64)
    sizes = [spline_laplacian(sites, noise, order, s).std() for s in (0, 1e-3, 1e-2, 0.1, 1)]
    assert sizes == sorted(sizes, reverse=True)
