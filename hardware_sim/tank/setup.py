"""What has been put in the tank."""

from dataclasses import dataclass

LENGTH_MM = 500.0
WIDTH_MM = 260.0
WATER_DEPTH_MM = 250.0


@dataclass(frozen=True)
class TankSetup:
    elements_mm: tuple[tuple[float, float], ...]  # inner and outer radius, disc first
    separation_mm: float
    radius_mm: float
    concentration_g_l: float
    temperature_c: float
