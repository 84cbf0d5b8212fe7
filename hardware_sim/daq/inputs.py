"""The DAQ's inputs turn the voltages on the bench's wires into the converter's readings."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from hardware_sim.carriage import Carriage, Floats
from hardware_sim.daq.models import MODELS
from hardware_sim.daq.noise import WhiteNoise
from hardware_sim.daq.options import SHUNT_OHM
from hardware_sim.daq.outputs import ACROSS_DIPOLE, FIRST_OUTPUT, Outputs
from hardware_sim.scenario import Scenario
from hardware_sim.tank.loop import admittance
from hardware_sim.tank.response import Response
from hardware_sim.tank.setup import TankSetup
from hardware_sim.tank.tank import Stretch, Tank

SYNC_HIGH_V = 4.8
INDEX_HIGH_V = 5.0
INDEX_JITTER_MM = 0.002  # rms, of each edge from one pass to the next
BURST_V = 5e-3  # rms at the elements
SATURATING_V = 20.0
TEST_PATTERN_HZ = 1.0


@dataclass(frozen=True)
class Slot:
    """A slot is one channel's place in the scan."""

    number: int
    range_v: float
    skew_s: float


class Inputs:
    def __init__(
        self,
        scenario: Scenario,
        setup: TankSetup,
        tank: Tank,
        carriage: Carriage,
        outputs: Outputs,
        noise: WhiteNoise,
    ) -> None:
        self._scenario = scenario
        self._model = MODELS[scenario.daq.model]
        self._tank = tank
        self._carriage = carriage
        self._outputs = outputs
        self._noise = noise
        elements = len(setup.elements_mm)
        self._signals = len(scenario.daq.sums(elements))
        self._roles = {n: role for role, n in scenario.daq.extra_inputs(elements).items()}
        settling_s = self._model.output_settling_s
        self._settling = Response(1).low_passed(settling_s)
        self._loop = admittance(setup, scenario.daq.series_ohm).low_passed(settling_s)
        # Amperes for each volt of drive, as the elements' front end passes them.
        self.sensed_loop = self._loop.high_passed(scenario.truth.high_pass_hz)
        if band_hz := scenario.daq.band_hz:
            self.sensed_loop = self.sensed_loop.low_passed(1 / (2 * np.pi * band_hz[1]))

    def convert(self, slots: list[Slot], ticks_s: Floats, spacing_s: float) -> Floats:
        """Return the readings (slots, ticks) of scans that begin at these evenly spaced times."""
        if self._scenario.daq.simulated:
            return self._test_pattern_v(slots, ticks_s)
        stretch = self._tank.stretch(ticks_s[0], ticks_s[-1] + slots[-1].skew_s)
        wires_v = [
            self._wire_v(slot.number, stretch, ticks_s + slot.skew_s, spacing_s) for slot in slots
        ]
        # The multiplexer keeps a trace of the channel before, and the scan wraps round.
        ghost = 0 if self._model.simultaneous else self._scenario.daq.ghosting_ppm * 1e-6
        volts = np.empty((len(slots), len(ticks_s)))
        for index, slot in enumerate(slots):
            row_v = np.subtract(wires_v[index - 1], wires_v[index], out=volts[index])
            row_v *= ghost
            row_v += wires_v[index]
            self._digitise(slot, row_v)
        return volts

    def _test_pattern_v(self, slots: list[Slot], ticks_s: Floats) -> Floats:
        """Return what NI's simulated devices give: a slow, noisy sine that fills each range."""
        wave = 0.97 * np.sin(2 * np.pi * TEST_PATTERN_HZ * ticks_s)
        draws = self._noise.take(len(slots) * len(ticks_s)).reshape(len(slots), -1)
        noise = 0.03 * np.asarray(erf(draws / np.sqrt(2)))  # uniform
        volts: Floats = np.array([[slot.range_v] for slot in slots]) * (wave + noise)
        return volts

    def _wire_v(self, number: int, stretch: Stretch, times_s: Floats, spacing_s: float) -> Floats:
        if number < self._signals:
            return self._element_v(number, stretch, times_s, spacing_s)
        match self._roles.get(number):
            case "shunt":
                return SHUNT_OHM * self._current_a(self._loop, times_s, spacing_s)
            case "drive":
                return self._outputs.through(self._settling, FIRST_OUTPUT, times_s, spacing_s)
            case "sync":
                return SYNC_HIGH_V * self._carriage.sync_level(times_s)
            case "index":
                return self._index_v(times_s)
        return np.zeros(len(times_s))

    def _index_v(self, times_s: Floats) -> Floats:
        options = self._scenario.daq
        edges_mm = options.index_x_mm + options.index_width_mm * np.array([-0.5, 0.5])
        low_mm, high_mm = edges_mm + INDEX_JITTER_MM * self._noise.take(2)
        x_mm = self._carriage.electrode_x_mm(times_s)
        sees_flag = (low_mm <= x_mm) & (x_mm <= high_mm) & (not options.index_dead)
        return np.where(sees_flag != options.index_inverted, INDEX_HIGH_V, 0.0)

    def _element_v(
        self, channel: int, stretch: Stretch, times_s: Floats, spacing_s: float
    ) -> Floats:
        current_a = self._current_a(self.sensed_loop, times_s, spacing_s)
        volts = self._tank.channel_v(channel, stretch, times_s, current_a)
        for span in self._spans("noise_burst", times_s):
            volts[span] += BURST_V * self._noise.take(len(volts[span]))
        volts *= self._scenario.daq.gain_of(channel)
        for span in self._spans("clipping", times_s):
            volts[span] = SATURATING_V
        return volts

    def _current_a(self, loop: Response, times_s: Floats, spacing_s: float) -> Floats:
        current_a = self._outputs.through(loop, ACROSS_DIPOLE, times_s, spacing_s)
        for span in self._spans("drive_open", times_s):
            current_a[span] = 0
        return current_a

    def _spans(self, kind: str, times_s: Floats) -> list[slice]:
        return [
            slice(*np.searchsorted(times_s, (fault.at_s, fault.at_s + fault.for_s)))
            for fault in self._scenario.fault
            if fault.kind == kind
        ]

    def _digitise(self, slot: Slot, volts: Floats) -> None:
        noise_uv = self._model.noise_uv[slot.range_v]
        if slot.number < self._signals:
            added_uv = self._scenario.truth.noise_uv * self._scenario.daq.gain_of(slot.number)
            noise_uv = float(np.hypot(noise_uv, added_uv))
        volts += 1e-6 * noise_uv * self._noise.take(len(volts))
        codes = 2 ** (self._model.bits - 1)
        step_v = slot.range_v * (1 + self._model.over_range) / codes
        volts *= 1 / step_v
        np.rint(volts, out=volts).clip(-codes, codes - 1, out=volts)
        volts *= step_v
