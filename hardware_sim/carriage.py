"""What the tank and the DAQ see of the stage."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Carriage(Protocol):
    """The carriage gives true positions, whatever the firmware believes.

    Times must ascend, and lie within the last 2 minutes.
    """

    def electrode_x_mm(self, times_s: Floats) -> Floats:
        """Return the electrode's distance along X from the tank's middle."""

    def dipole_depth_mm(self, times_s: Floats) -> Floats:
        """Return the depth at which Z holds the dipole, before the scenario's depth error."""

    def sync_level(self, times_s: Floats) -> Floats:
        """Return 1 while the sync line is high, and otherwise 0."""
