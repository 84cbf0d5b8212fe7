"""What the tank and the DAQ see of the stage."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Carriage(Protocol):
    """True positions, whatever the firmware believes, at ascending times in the last 2 minutes."""

    def electrode_x_mm(self, times_s: Floats) -> Floats:
        """From the tank's middle."""

    def dipole_depth_mm(self, times_s: Floats) -> Floats:
        """As the Z axis holds it, before the scenario's depth error."""

    def sync_level(self, times_s: Floats) -> Floats:
        """1 while the sync line is high, otherwise 0."""
