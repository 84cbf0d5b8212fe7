"""A run gives the same result however the DAQ ties its outputs to its inputs."""

import pytest

from tests import runs


@pytest.mark.parametrize(
    ("daq", "warned"),
    [
        ({"model": "cDAQ-9174"}, False),
        ({"model": "USB-6211", "route_refusal_code": -200414}, False),
        ({"routes": "none", "drive_channel": False, "output_clock_error_ppm": 50}, True),
    ],
)
def test_a_run_on_each_route_finds_the_dipole(tmp_path, daq, warned):
    run = runs.emulate(tmp_path, {"daq": daq}, repeats=2)
    fit = run.summary["depths"][0]["fit"]
    assert (run.passed, run.summary["traverses"]["retried"]) == (True, 0)
    assert (fit["x_mm"], fit["depth_mm"]) == pytest.approx((0, 8), abs=0.1)
    assert run.profiles.x_mm[run.profiles.disc_v.idxmax()] == 0
    warnings = [entry["message"] for entry in runs.journal(run.folder, "warning")]
    assert any("daq.drive" in text for text in warnings) == warned
