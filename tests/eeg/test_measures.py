import numpy as np
import pytest
from scipy import special

from tankctl.eeg.measures import find_peak, mutual_information
from tests.eeg.files import noise


def test_snr_of_one_tall_cycle_among_small_ones_is_their_ratio_squared():
    average = -np.sin(2 * np.pi * (np.arange(250) + 0.5) / 50)
    average[100:150] *= 7
    peak = find_peak(average)
    assert (peak.start, peak.stop) == (100, 150)
    assert (peak.snr, peak.source_separation) == pytest.approx((49, 0.2))


def test_a_peak_that_fills_the_window_has_no_snr():
    peak = find_peak(np.linspace(-1, 1, 50))
    assert (peak.snr, peak.source_separation) == (None, 1)


def test_information_of_uniform_signals():
    coarse, fine = np.divmod(np.arange(256.0), 16)
    information = mutual_information([coarse, -3 * coarse, fine, coarse // 4], 16)
    assert information == pytest.approx([np.log(16), 0, np.log(4), 0, np.log(4), 0], abs=1e-12)


def test_information_of_correlated_gaussians_is_a_little_under_the_continuous_value():
    first = noise(0, 200_000)
    second = 0.6 * first + 0.8 * noise(1, 200_000)
    (nats,) = mutual_information([special.ndtr(first), special.ndtr(second)], 16)
    assert 0.92 < nats / (-np.log(1 - 0.6**2) / 2) < 1
