from contextlib import closing

import numpy as np

from hardware_sim.daq.noise import FIRST_BLOCK, WhiteNoise


def test_noise_drawn_ahead_is_the_generator_s_own_in_order():
    counts = [0, 2, FIRST_BLOCK - 2, 1, 9 * FIRST_BLOCK, 0, 77]
    with closing(WhiteNoise(np.random.default_rng(3))) as noise:
        parts = [noise.take(count) for count in counts]
    assert list(map(len, parts)) == counts
    expected = np.random.default_rng(3).standard_normal(sum(counts))
    assert np.array_equal(np.concatenate(parts), expected)
