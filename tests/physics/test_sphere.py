import numpy as np
import pytest

from tankctl.errors import InputError
from tankctl.physics.montage import TEN_TWENTY, direction, sites_64
from tankctl.physics.sphere import Dipole, Head

SITES = np.array(list(sites_64().values()))
DIPOLE = Dipole((40, -30, 35), (4, -2, 3))


def test_potentials_and_laplacians_equal_the_reference(reference):
    computed = reference["computed"]["sphere"]
    sites = np.array(computed["unit_directions"])
    dipoles = reference["published"]["sphere_dipoles"]
    for given, values in zip(dipoles, computed["values"], strict=True):
        dipole = Dipole(tuple(10 * np.array(given["position_cm"])), tuple(given["moment"]))
        for quantity in ("potential_v", "laplacian_v_m2"):
            ours = getattr(Head(), quantity)(dipole, sites)
            np.testing.assert_allclose(ours, values[quantity], rtol=1e-8)


@pytest.mark.parametrize("position_mm", [(0, 0, 0), (40, -30, 35), (0, 0, 78)])
def test_equal_layers_give_the_closed_form_of_a_uniform_sphere(position_mm):
    radius_m, moment = 0.088, np.array([4e-9, -2e-9, 3e-9])
    away = radius_m * SITES - np.array(position_mm) / 1e3
    d = np.linalg.norm(away, axis=1, keepdims=True)
    cosine = np.sum(away * SITES, axis=1, keepdims=True) / d
    lead = 2 * away / d**3 + (SITES + away / d) / (radius_m * d * (1 + cosine))
    head = Head(conductivities_s_m=(0.33,) * 4)
    ours = head.potential_v(Dipole(position_mm, (4, -2, 3)), SITES)
    np.testing.assert_allclose(ours, lead @ moment / (4 * np.pi * 0.33), rtol=1e-9, atol=1e-18)


def test_a_central_dipole_under_one_shell_gives_the_closed_form():
    ratio, volume = 0.02, (80 / 88) ** 3
    gain = 9 / (1 + 2 * ratio + 2 * volume * (1 - ratio))
    head = Head((80, 88), (0.33, 0.33 * ratio))
    vertex_v = head.potential_v(Dipole((0, 0, 0), (0, 0, 1)), np.array([[0, 0, 1.0]]))
    assert 1e9 * vertex_v[0] == pytest.approx(gain / (4 * np.pi * 0.33 * 0.088**2))


def test_a_small_ring_tends_to_the_laplacian():
    head = Head()
    rise_v = head.ring_potential_v(DIPOLE, SITES, 0.1) - head.potential_v(DIPOLE, SITES)
    exact = head.laplacian_v_m2(DIPOLE, SITES)
    np.testing.assert_allclose(4 * rise_v / 1e-4**2, exact, atol=1e-4 * np.abs(exact).max())


def test_a_wide_ring_is_sampled_until_its_mean_settles():
    dense = np.array([direction(np.degrees(60 / 88), turn) for turn in range(360)])
    ours = Head().ring_potential_v(DIPOLE, np.array([[0, 0, 1.0]]), 60)
    assert ours[0] / Head().potential_v(DIPOLE, dense).mean() == pytest.approx(1, abs=1e-4)


def test_a_series_that_would_not_converge_is_refused():
    with pytest.raises(InputError, match="terms"):
        Head((88,), (0.33,)).potential_v(Dipole((0, 0, 87.9), (0, 0, 1)), SITES)


def test_the_sites_lie_near_those_of_a_published_cap():
    montage = pytest.importorskip("mne").channels.make_standard_montage("biosemi64")
    theirs, ours = montage.get_positions()["ch_pos"], sites_64()
    assert set(TEN_TWENTY) < set(ours) == set(theirs)
    for name, site in ours.items():
        assert np.linalg.norm(site) == pytest.approx(1)
        assert site @ theirs[name] / np.linalg.norm(theirs[name]) > np.cos(np.radians(3.5))
