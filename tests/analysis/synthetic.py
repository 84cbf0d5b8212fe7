"""Recordings, tables and run facts with a known truth, made without the emulator."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tankctl.analysis.results import analyze
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.analysis.signal.position import locate
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank
from tankctl.physics.dipole import element_potentials
from tankctl.physics.electrode import element_names
from tankctl.records.channel import Channel
from tankctl.records.motion import Motion
from tankctl.records.recording import PointTable, Recording
from tankctl.report.facts import RunFacts

ACCELERATION_MM_S2 = 200
REST_S = 0.1  # recorded before and after the move


def make_protocol(depths_mm=(10,), tables=None, **scan):
    return Protocol.model_validate({"scan": {"depths_mm": depths_mm, **scan}, **(tables or {})})


@dataclass(frozen=True)
class Bench:
    """An ideal dipole under a quiet rig, until a field says otherwise."""

    moment_v_mm2: float = 0.85  # 8.5 mV at 10 mm
    reference_share: float = 0.125  # of the peak, taken from every element
    x_offset_mm: float = 0
    depth_error_mm: float = 0
    gains: tuple | None = None
    noise_v: float = 12e-6  # of a sample, or of a table's point
    shared_noise_v: float = 0
    offset_v: float = 0.05
    drift_v_s: float = 1e-3
    hum_v: float = 0
    mains_hz: float = 50.02
    rate_hz: float = 10_000
    skew_s: float = 0  # between channels
    amplifier_gain: float = 1
    range_v: float | None = 10
    decay_s: float | None = None  # half of the wave decays after each edge, so its phase leads
    frequency_error: float = 0
    phase_cycles: float = 0.3
    locked: bool = True
    extras: tuple = ("sync",)  # and "shunt", "drive"
    run_up: bool = True  # False: a bare file from start_mm to stop_mm
    speed_error: float = 0
    lag_mm: float = 0
    start_error_s: float = 0.03  # of the host's guess
    report_jitter_s: float = 0.003
    sync_trail_s: float = 0.025  # the hint always says 0.025

    def volts(self, protocol, depth_mm, x_mm):
        """The true potentials: (elements, points)."""
        depth_mm += self.depth_error_mm
        grid_mm, table = _field(protocol.electrode.elements_mm, depth_mm)
        unit = np.array([np.interp(np.abs(x_mm - self.x_offset_mm), grid_mm, row) for row in table])
        volts = self.moment_v_mm2 * (unit - self.reference_share / depth_mm**2)
        return volts if self.gains is None else volts * np.array(self.gains)[:, None]

    def expected(self, protocol, profile):
        """The true potentials at a profile's or an average's points, through its window."""
        nodes = zip(profile.window.offsets_mm, profile.window.weights, strict=True)
        return sum(w * self.volts(protocol, profile.depth_mm, profile.x_mm + dx) for dx, w in nodes)

    def table(self, protocol, depth_mm=10, repeat=1, seed=0, x_mm=None):
        x_mm = np.array(protocol.scan.x_mm if x_mm is None else x_mm, dtype=float)
        volts = self.volts(protocol, depth_mm, x_mm)
        rng = np.random.default_rng([seed, repeat, round(depth_mm * 100)])
        return PointTable(depth_mm, repeat, x_mm, volts + self._noise(rng, volts.shape))

    def recording(self, protocol, depth_mm=10, repeat=1, seed=0):
        """Even repeats run backwards where the protocol says so."""
        rng = np.random.default_rng([seed, repeat, round(depth_mm * 100)])
        motion, duration_s = self._motion(protocol, repeat, rng)
        samples = round((duration_s + 2 * REST_S * self.run_up) * self.rate_hz)
        roles = [*element_names(len(protocol.electrode.elements_mm)), *self.extras]
        elements = len(roles) - len(self.extras)
        time_s = np.arange(samples) / self.rate_hz + self.skew_s * np.arange(len(roles))[:, None]
        drive_hz = protocol.drive.frequency_hz * (1 + self.frequency_error)
        cycles = time_s * drive_hz + self.phase_cycles + 1e-9
        true_mm = self.true_x_mm(motion, time_s[0])
        volts = self.volts(protocol, depth_mm, true_mm) * self._wave(cycles[:elements], drive_hz)
        volts += self._noise(rng, volts.shape) + self._interference(rng, time_s[:elements])
        rows = list(volts * self.amplifier_gain)
        for row in range(elements, len(roles)):
            if roles[row] == "sync":
                since_s = time_s[row] - REST_S
                rows.append(5.0 * ((since_s > -0.002) & (since_s < duration_s + self.sync_trail_s)))
            elif roles[row] == "shunt":
                rows.append(0.2 * self._wave(cycles[row], drive_hz))  # 2 mA in 100 Ω
            else:
                rows.append(np.where(cycles[row] % 1 < 0.5, 2.5, -2.5))
        channels = tuple(
            Channel(role, self.range_v, row * self.skew_s, self.amplifier_gain)
            if row < elements
            else Channel(role, 10, row * self.skew_s)
            for row, role in enumerate(roles)
        )
        stacked = np.array(rows, dtype=np.float32)
        if self.range_v:
            stacked[:elements] = stacked[:elements].clip(-self.range_v, self.range_v)
        return Recording(
            depth_mm,
            repeat,
            channels,
            stacked,
            self.rate_hz,
            drive_hz if self.locked else protocol.drive.frequency_hz,
            self.phase_cycles if self.locked else None,
            motion,
            shunt_ohm=100,
        )

    def true_x_mm(self, motion, time_s):
        """Where the electrode was; the carriage is `lag_mm` ahead of it."""
        way = np.sign(motion.to_mm - motion.from_mm)
        speed = motion.speed_mm_s * (1 + self.speed_error)
        if not self.run_up:
            return motion.from_mm + way * speed * time_s
        ramp_s = speed / ACCELERATION_MM_S2

        def gone_mm(since_s):
            ramping_s = np.clip(since_s, 0, ramp_s)
            return speed * (ramping_s**2 / (2 * ramp_s) + np.maximum(since_s - ramp_s, 0))

        braking_s = REST_S + abs(motion.to_mm - motion.from_mm) / speed
        travel_mm = gone_mm(time_s - REST_S) - gone_mm(time_s - braking_s)
        return motion.from_mm + way * (travel_mm - self.lag_mm)

    def position_error_mm(self, recording):
        track = locate(recording)
        time_s = np.linspace(*track.cruise_s, 50)
        return np.abs(track.x_mm(time_s) - self.true_x_mm(recording.motion, time_s)).max()

    def least_noise_v(self, protocol):
        """The Cramér-Rao bound on a fundamental of known phase, in a square wave's terms."""
        samples = self.rate_hz * protocol.window_mm / protocol.scan.speed_mm_s
        return np.pi / 4 * self.noise_v * np.sqrt(2 / samples)

    def traces(self, protocol, seed=0, tables=False):
        make = self.table if tables else self.recording
        return [
            demodulate(make(protocol, depth_mm, repeat, seed), protocol)
            for depth_mm in protocol.scan.depths_mm
            for repeat in range(1, protocol.scan.repeats + 1)
        ]

    def analysis(self, protocol, seed=0, tables=False):
        return analyze(self.traces(protocol, seed, tables), protocol, Tank())

    def _motion(self, protocol, repeat, rng):
        scan = protocol.scan
        speed = scan.speed_mm_s * (1 + self.speed_error)
        if not self.run_up:
            motion = Motion(scan.start_mm, scan.stop_mm, scan.speed_mm_s, None, 0)
            return motion, scan.length_mm / speed
        margin_mm = speed**2 / 2 / ACCELERATION_MM_S2 + protocol.window_mm / 2
        margin_mm += 2 * protocol.cycle_mm + 0.2
        ends = [scan.x_mm[0] - margin_mm, scan.x_mm[-1] + margin_mm]
        if scan.bidirectional and repeat % 2 == 0:
            ends.reverse()
        start_s = REST_S + self.start_error_s
        motion = Motion(*ends, scan.speed_mm_s, ACCELERATION_MM_S2, start_s, (), 0.002, 0.025)
        duration_s = abs(ends[1] - ends[0]) / speed + speed / ACCELERATION_MM_S2
        polls_s = np.arange(REST_S, REST_S + duration_s, 0.2)
        reported_mm = replace(self, lag_mm=0).true_x_mm(motion, polls_s).round(3)
        stamps_s = polls_s + rng.normal(0, self.report_jitter_s, polls_s.size)
        return replace(motion, reports=tuple(zip(stamps_s, reported_mm, strict=True))), duration_s

    def _wave(self, cycles, drive_hz):
        """Scaled to the fundamental of a unit square wave."""
        square = np.where(cycles % 1 < 0.5, 1.0, -1.0)
        if self.decay_s is None:
            return square
        decay = self.decay_s * drive_hz
        fundamental = 1 + (1 + np.exp(-0.5 / decay)) / 2 / (1 + 1 / (2j * np.pi * decay))
        return square * (1 + np.exp(-(cycles % 0.5) / decay)) / abs(fundamental)

    def _noise(self, rng, shape):
        noise = self.noise_v * rng.standard_normal(shape)
        return noise + self.shared_noise_v * rng.standard_normal(shape[1])

    def _interference(self, rng, time_s):
        spread = rng.uniform(-1, 1, (2, len(time_s), 1))
        slow = self.offset_v * spread[0] + self.drift_v_s * spread[1] * time_s
        if not self.hum_v:
            return slow
        angle = 2 * np.pi * (self.mains_hz * time_s + rng.random())
        coupling = np.linspace(0.5, 1, len(time_s))[:, None]
        return slow + self.hum_v * coupling * (np.sin(angle) + 0.2 * np.sin(3 * angle))


@cache
def _field(elements_mm, depth_mm):
    grid_mm = depth_mm * np.sinh(np.linspace(0, np.arcsinh(300 / depth_mm), 3000))
    return grid_mm, element_potentials(elements_mm, grid_mm, depth_mm)


def make_facts(protocol, **changes):
    planned = len(protocol.scan.depths_mm) * protocol.scan.repeats
    facts = RunFacts(
        protocol=protocol,
        rig=None,
        emulated=False,
        imported=False,
        complete=True,
        live=False,
        planned=planned,
        done=planned,
        retried=0,
        rig_time_s=6.0 * planned,
        started="2026-01-05T21:30:00+00:00",
        software={"tankctl": "0.1.0"},
        devices={},
        timeline=(),
        stopped=None,
        notes=(),
    )
    return replace(facts, **changes)
