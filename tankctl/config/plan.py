"""The plan of a run. The dry run and the sequencer both work from it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.config.stage_limits import CREEP_MM, CREEP_MM_S, StageLimits, must_home_before
from tankctl.physics.front_end import FrontEnd

# Allowances for what only the bench can tell. Homing from far away takes longer.
CONNECT_S, HOME_S = 1.6, 2.4
COMMANDS_PER_MOVE_S = 0.04
LAG_MARGIN_MM = 0.2
MOST_USUAL_BACKLASH_MM = 1.0  # of a plain screw and nut
BYTES_PER_SAMPLE = 4
BYTES_PER_TRAVERSE = 12_000  # the raw file's headers and the journal's lines
BYTES_PER_DEPTH = 700_000  # figures, report and tables


@dataclass(frozen=True)
class Plan:
    protocol: Protocol
    rig: Rig
    limits: StageLimits

    @property
    def front_end(self) -> FrontEnd:
        return FrontEnd(self.rig.daq.front_end, len(self.protocol.electrode.elements_mm))

    @property
    def traverses(self) -> int:
        return len(self.protocol.scan.depths_mm) * self.protocol.scan.repeats

    @property
    def run_up_mm(self) -> float:
        """Return the travel before the first point that puts all its window at constant speed."""
        protocol = self.protocol
        ramp_mm = protocol.scan.speed_mm_s**2 / (2 * self.limits.x.acceleration_mm_s2)
        lead_mm = ramp_mm + 2 * protocol.cycle_mm + LAG_MARGIN_MM
        # The electrode rests until the backlash is taken up, which a slow scan's ramp is too short
        # for. Only spare room is used for that, so it never makes a scan too long for the rig.
        spare_mm = self._room_mm - lead_mm - protocol.window_mm / 2
        take_up_mm = max(min(MOST_USUAL_BACKLASH_MM - lead_mm, spare_mm / 2), 0)
        return lead_mm + take_up_mm + protocol.window_mm / 2

    @property
    def _room_mm(self) -> float:
        """Return how far the travel and the tank let the stage go past the ends of the scan."""
        scan, centre_mm = self.protocol.scan, self.rig.stage.x_centre_mm
        to_wall_mm = self.rig.tank.length_mm / 2 - self.protocol.electrode.elements_mm[-1][1]
        low_mm, high_mm = (end_mm - centre_mm for end_mm in self.limits.x.travel_mm)
        first_mm, last_mm = sorted((scan.start_mm, scan.stop_mm))
        return min(first_mm - max(low_mm, -to_wall_mm), min(high_mm, to_wall_mm) - last_mm)

    @cached_property
    def ends_mm(self) -> tuple[float, float]:
        """Return the machine X at which a forward traverse starts, and that at which it stops."""
        scan, centre_mm = self.protocol.scan, self.rig.stage.x_centre_mm
        run_up_mm = self.run_up_mm if scan.stop_mm > scan.start_mm else -self.run_up_mm
        return centre_mm + scan.start_mm - run_up_mm, centre_mm + scan.stop_mm + run_up_mm

    def route_mm(self, direction: int) -> tuple[float, float]:
        """Return the machine X at which a traverse starts and stops; +1 is towards larger x."""
        low_mm, high_mm = sorted(self.ends_mm)
        return (low_mm, high_mm) if direction > 0 else (high_mm, low_mm)

    @property
    def traverse_s(self) -> float:
        distance_mm = self.ends_mm[1] - self.ends_mm[0]
        return self.limits.x.move_time_s(distance_mm, self.protocol.scan.speed_mm_s)

    @property
    def samples_per_traverse(self) -> int:
        """Return the samples in one traverse, of all recorded channels together."""
        extras = set(self.rig.daq.extra_inputs) - {"ground"}
        channels = self.front_end.channels + len(extras)
        return round(channels * self.rig.daq.rate_hz * (self.traverse_s + COMMANDS_PER_MOVE_S))

    @property
    def disk_bytes(self) -> int:
        each = self.samples_per_traverse * BYTES_PER_SAMPLE + BYTES_PER_TRAVERSE
        return self.traverses * each + len(self.protocol.scan.depths_mm) * BYTES_PER_DEPTH

    @property
    def duration_s(self) -> float:
        scan = self.protocol.scan
        trips_mm = self._trips_mm
        total_s = CONNECT_S + sum(HOME_S + self._positioning_s(trip) for trip in trips_mm)
        # The axes come from home together, but go back one after the other.
        total_s += sum(self._approach_s + self._positioning_s(trip[-1:]) for trip in trips_mm[:-1])
        total_s += sum(map(len, trips_mm)) * self.rig.stage.settle_s
        total_s += self.traverses * (self.traverse_s + COMMANDS_PER_MOVE_S)
        if not scan.bidirectional:
            return_s = self.limits.x.move_time_s(self.ends_mm[1] - self.ends_mm[0])
            total_s += (self.traverses - 1) * (return_s + COMMANDS_PER_MOVE_S)
        return total_s

    @property
    def _trips_mm(self) -> list[list[float]]:
        """Return the depths that a sound run visits after each of its homings."""
        stage, (first_mm, *later_mm) = self.rig.stage, self.protocol.scan.depths_mm
        # The way from home is repeated, to see that it lost no steps.
        is_repeated = self.rig.daq.index or (self.traverses > 1 and not stage.x_centre_measured)
        trips = [[first_mm], [first_mm]] if is_repeated else [[first_mm]]
        for depth_mm in later_mm:
            if must_home_before(depth_mm, trips[-1], stage):
                trips.append([])
            trips[-1].append(depth_mm)
        return trips

    @property
    def _approach_s(self) -> float:
        x = self.limits.x
        return x.move_time_s(self.ends_mm[0] - min(x.travel_mm, key=abs))

    def _positioning_s(self, stops_mm: list[float]) -> float:
        """Return the time from home to the first start, and then from depth to depth."""
        z, stage, approach_s = self.limits.z, self.rig.stage, self._approach_s
        if z is None:
            return approach_s
        depths_mm = (max(map(stage.depth_mm, z.travel_mm)), *stops_mm)
        creeps_mm = stage.min_depth_mm + CREEP_MM if stage.driver.lower() == "grbl" else 0
        total_s = 0.0
        for from_mm, to_mm in pairwise(depths_mm):
            turn_mm = min(from_mm, creeps_mm) if to_mm < creeps_mm else to_mm
            total_s += max(approach_s, z.move_time_s(turn_mm - from_mm)) + COMMANDS_PER_MOVE_S
            total_s += z.move_time_s(to_mm - turn_mm, CREEP_MM_S)
            approach_s = 0
        return total_s
