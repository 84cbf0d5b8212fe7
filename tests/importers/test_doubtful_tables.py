"""A table that can be read may still have a slip in it, or lack part of its protocol."""

import numpy as np
import pytest

from tankctl import api
from tankctl.physics.dipole import element_potentials
from tests import runs

PROTOCOL = api.Protocol(scan={"depths_mm": [10], "start_mm": -30, "stop_mm": 30})


def imported(folder, name="run", slip=None, step_mm=1, stop_mm=30, digits=4, protocol=PROTOCOL):
    """Import a typed table in mV. `slip` changes ring1's value at x = 6 mm."""
    x_mm = np.arange(-30, stop_mm + 1, step_mm)
    millivolts = 850 * element_potentials(PROTOCOL.electrode.elements_mm, x_mm, 10)
    millivolts = np.random.default_rng(step_mm).normal(millivolts, 0.001).round(digits)
    if slip:
        millivolts[1, x_mm == 6] = slip(millivolts[1, x_mm == 6])
    path, header = folder / f"{name}.csv", "x (mm),disc (mV),middle (mV),outer (mV)"
    np.savetxt(path, np.vstack([x_mm, millivolts]).T, "%g", ",", header=header, comments="")
    return api.import_run(path, protocol, folder / name, depth_mm=10, figures=False)


@pytest.mark.parametrize("step_mm", [1, 2, 3])
@pytest.mark.parametrize(
    "slip",
    [lambda mv: mv + 0.1, lambda mv: 10 * mv, lambda mv: -mv],
    ids=["digit", "point", "sign"],
)
def test_a_mistyped_value_is_named(tmp_path, slip, step_mm):
    findings = imported(tmp_path, slip=slip, step_mm=step_mm).summary["findings"]
    (message,) = [each["message"] for each in findings if each["code"] == "stray_point"]
    assert "neighbours: ring1 at 10 mm, repeat 1, x = 6 mm, by" in message


@pytest.mark.parametrize(("step_mm", "digits"), [(1, 4), (1, 1), (2, 2), (5, 4), (5, 1)])
def test_rounding_and_a_coarse_step_are_no_slip(tmp_path, step_mm, digits):
    assert "stray_point" not in runs.codes(imported(tmp_path, step_mm=step_mm, digits=digits))


def test_a_slip_does_not_pass_for_another_electrode(tmp_path):
    clean, slipped = imported(tmp_path, "clean"), imported(tmp_path, slip=lambda mv: mv + 0.2)
    assert {row["verdict"] for row in api.compare(clean, slipped).conclusions} == {"confounded"}
    assert {row["verdict"] for row in api.compare(clean, clean).conclusions} == {"same"}


def test_what_the_files_lack_of_the_protocol_is_a_warning(tmp_path):
    assert imported(tmp_path, "whole").summary["warnings"] == []
    (cut,) = imported(tmp_path, "cut", stop_mm=8).summary["warnings"]
    assert "from x = -30 to 8 mm" in cut
    two = api.Protocol(scan=PROTOCOL.scan.model_dump() | {"depths_mm": [6, 10]})
    (absent,) = imported(tmp_path, protocol=two).summary["warnings"]
    assert "has 6 mm, at which nothing was imported" in absent
