import numpy as np
import pytest

from tankctl import api
from tankctl.bench.positioning import Jogger
from tests import runs
from tests.bench.virtual import virtual_bench


def bursts(folder, scenario, count=1):
    protocol = api.load_protocol("smoke")
    with virtual_bench(folder, protocol, scenario) as held:
        held.hardware.connect_stage()
        held.hardware.home()
        jogger = Jogger(held, protocol)
        jogger.move(0, 8)
        signals = [jogger.signal() for _ in range(count)]
        runs.assert_left_safe(folder)
    return signals


@pytest.mark.parametrize(("reversed_", "sign"), [(False, 1), (True, -1)])
def test_a_burst_reads_what_a_run_does(tmp_path, clean_run, reversed_, sign):
    (signal,) = bursts(tmp_path, {"truth": {"drive_reversed": reversed_, "hum_uv": 2000}})
    (peak,) = clean_run.profiles.query("x_mm == 0").to_dict("records")
    disc, *rings = signal.channels
    assert sign * disc.amplitude_v > 0
    for channel in rings:  # against the disc, as the reference's share does not reverse
        expected_v = sign * (peak[f"{channel.role}_v"] - peak["disc_v"])
        assert channel.amplitude_v - disc.amplitude_v == pytest.approx(expected_v, rel=0.02)
        assert (0 < channel.headroom < 1, channel.is_clipped) == (True, False)
    assert signal.hum.amplitude_v == pytest.approx(2e-3, rel=0.3)
    assert signal.current_a == pytest.approx(1.8e-3, rel=0.1)


@pytest.mark.slow
def test_the_stated_noise_is_the_scatter_between_bursts(tmp_path):
    signals = bursts(tmp_path, {"truth": {"noise_uv": 300, "hum_uv": 2000}}, 25)
    values = np.array([[(c.amplitude_v, c.noise_v) for c in each.channels] for each in signals])
    scatter_v = np.sqrt(values[..., 0].var(axis=0, ddof=1).mean())
    assert values[..., 1].mean() == pytest.approx(scatter_v, rel=0.3)


def test_an_input_at_its_rail_has_no_headroom(tmp_path):
    (signal,) = bursts(tmp_path, {"truth": {"offsets_mv": [0, 500, 0]}})
    assert [each.is_clipped for each in signal.channels] == [False, True, False]
    assert signal.channels[1].headroom == pytest.approx(0, abs=0.001)
