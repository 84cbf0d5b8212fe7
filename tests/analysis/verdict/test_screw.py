"""An error in x that comes round with each turn of the lead screw."""

import numpy as np
import pytest

from tankctl import api
from tankctl.physics.dipole import element_potentials
from tests.analysis.verdict import benches


@pytest.mark.parametrize(("lead_mm", "error_mm"), [(2.5, 0.05), (8, 0.15), (12, 0.1)])
def test_it_is_measured_and_not_taken_for_a_stall_or_a_misfit(lead_mm, error_mm):
    elements_mm, x_mm = api.load_protocol("besio-2006").electrode.elements_mm, np.arange(-50, 51.0)
    true_mm = x_mm + error_mm * np.sin(2 * np.pi * x_mm / lead_mm + 1)
    table = np.array(
        [
            np.column_stack([0 * x_mm + mm, x_mm, *element_potentials(elements_mm, true_mm, mm)])
            for mm in (5, 10, 15)
        ]
    )
    table[..., benches.DISC :] *= 0.05 / table[..., benches.DISC :].max()
    analysis = benches.analysed(table)
    assert analysis.findings == ()
    assert analysis.fit.screw_lead_mm == pytest.approx(lead_mm, rel=0.03)
    assert analysis.fit.screw_error_mm == pytest.approx(error_mm, rel=0.15)
