"""The setup describes the electrode, the dipole and the saline that are in the tank."""

from dataclasses import dataclass

LENGTH_MM = 500.0
WIDTH_MM = 260.0
WATER_DEPTH_MM = 250.0
ELECTRODE_MARGIN_MM = 3.0  # of board beyond the outer ring, unless its radius is given


@dataclass(frozen=True)
class TankSetup:
    """This is the electrode, the dipole and the saline, as the protocol describes them."""

    elements_mm: tuple[tuple[float, float], ...]  # inner and outer radius, disc first
    separation_mm: float
    radius_mm: float
    concentration_g_l: float
    temperature_c: float
    board_radius_mm: float | None = None  # of the dipole's board; 0 is two bare poles
    electrode_board_radius_mm: float | None = None
    conductivity_s_m: float | None = None  # takes the place of what the salt would give

    @property
    def electrode_edge_mm(self) -> float:
        outermost_mm = max(outer for _, outer in self.elements_mm)
        given_mm = self.electrode_board_radius_mm
        return max(given_mm, outermost_mm) if given_mm else outermost_mm + ELECTRODE_MARGIN_MM
