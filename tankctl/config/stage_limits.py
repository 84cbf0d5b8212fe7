"""What a stage can do: declared in the rig file, or read from its controller."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from tankctl.config.rig import StageSettings

# Within this distance of the least depth, a Grbl stage moves Z at this speed.
CREEP_MM = 6.0
CREEP_MM_S = 8.0
# Where only a person or a poll would stop Z in time, it rises this slowly: 1 mm in 0.25 s.
CAUTIOUS_MM_S = 4.0


@dataclass(frozen=True)
class AxisLimits:
    travel_mm: tuple[float, float]  # machine coordinates, lowest first
    max_speed_mm_s: float
    acceleration_mm_s2: float

    def reaches(self, position_mm: float) -> bool:
        return self.travel_mm[0] <= position_mm <= self.travel_mm[1]

    def move_time_s(self, distance_mm: float, speed_mm_s: float | None = None) -> float:
        """Return the time from rest to rest, at top speed unless another is given."""
        speed = speed_mm_s or self.max_speed_mm_s
        if abs(distance_mm) < speed**2 / self.acceleration_mm_s2:
            return 2 * math.sqrt(abs(distance_mm) / self.acceleration_mm_s2)
        return abs(distance_mm) / speed + speed / self.acceleration_mm_s2


@dataclass(frozen=True)
class StageLimits:
    x: AxisLimits
    z: AxisLimits | None  # None without a Z motor
    speed_setting: str = "max_speed_mm_s in the rig file"  # named in a refusal, such as "$110"


def declared_limits(stage: StageSettings) -> StageLimits:
    z = AxisLimits(stage.z_travel_mm, stage.z_speed_mm_s, stage.acceleration_mm_s2)
    return StageLimits(
        x=AxisLimits(stage.x_travel_mm, stage.max_speed_mm_s, stage.acceleration_mm_s2),
        z=z if stage.z_motor else None,
    )


def must_home_before(depth_mm: float, visited_mm: Sequence[float], stage: StageSettings) -> bool:
    """Tell whether a move could pass the least depth, if Z had lost every step on its way down.

    `visited_mm` holds the depths since the last homing.
    """
    descended_mm = sum(max(later - earlier, 0) for earlier, later in pairwise(visited_mm))
    spare_mm = depth_mm - stage.min_depth_mm  # if negative, the driver refuses the move anyway
    return stage.z_motor and 0 <= spare_mm < descended_mm - 1e-6
