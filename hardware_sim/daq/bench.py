"""The emulated DAQ, wired to the tank and the stage, and serving."""

import threading
from contextlib import ExitStack

import numpy as np
from numpy.typing import ArrayLike

from hardware_sim.carriage import Carriage, Floats
from hardware_sim.daq.device import Device
from hardware_sim.daq.faults import Faults
from hardware_sim.daq.inputs import Inputs
from hardware_sim.daq.noise import WhiteNoise
from hardware_sim.daq.outputs import Outputs
from hardware_sim.daq.relay import Relay
from hardware_sim.daq.server import POLL_S, Server
from hardware_sim.daq.service import Service
from hardware_sim.events import EventLog
from hardware_sim.one_core import on_one_core
from hardware_sim.scenario import Scenario
from hardware_sim.tank.setup import TankSetup
from hardware_sim.tank.tank import Tank
from hardware_sim.timeline import Timeline

TRAITS_STREAM, NOISE_STREAM = 101, 102


class EmulatedDaq:
    """The emulated DAQ serves at `address` until it is closed.

    Making one raises ValueError if `scenario.truth.misfit` finds fault with the electrode.
    """

    def __init__(
        self,
        timeline: Timeline,
        events: EventLog,
        carriage: Carriage,
        setup: TankSetup,
        scenario: Scenario,
        seed: int,
    ) -> None:
        self._timeline = timeline
        self._options = options = scenario.daq
        traits = np.random.default_rng([TRAITS_STREAM, seed])
        noise = np.random.default_rng([NOISE_STREAM, round(timeline.now_s * 1e3), seed])
        setup = scenario.truth.as_built(setup)
        if options.band_hz and scenario.truth.high_pass_hz is None:
            truth = scenario.truth.model_copy(update={"high_pass_hz": options.band_hz[0]})
            scenario = scenario.model_copy(update={"truth": truth})
        sums = options.sums(len(setup.elements_mm))
        self._tank = Tank(setup, scenario.truth, carriage, traits, options.series_ohm, sums)
        self._noise = WhiteNoise(noise)
        with timeline.present():
            outputs = Outputs(timeline, events, options.initial_output_v)
            self._inputs = Inputs(scenario, setup, self._tank, carriage, outputs, self._noise)
            self._device = Device(timeline, options, self._inputs, outputs)
            faults = Faults(timeline, events, self._device, scenario)
        host = "[::1]" if options.ipv6_only else "127.0.0.1"
        # After the noise's thread has started, which has work of its own, and before the server's.
        with ExitStack() as placement:
            if not timeline.real_time:
                placement.enter_context(on_one_core())
            self._server = Server(timeline, Service(self._device, options), faults, host)
            keeps_tasks = options.on_client_death == "keep"
            self._relay = None if keeps_tasks else Relay(self._server.port, self._drop_tasks_of)
            self._placement = placement.pop_all()
        self.address = f"{host}:{(self._relay or self._server).port}"
        self._closed = threading.Event()
        if timeline.real_time:
            threading.Thread(target=self._keep_time, daemon=True).start()

    @property
    def drive_state(self) -> str:
        """Return the outputs' state, which is "ac", "dc" or "off"."""
        with self._timeline.present():
            return self._device.outputs.state

    @property
    def task_names(self) -> list[str]:
        with self._timeline.present():
            return list(self._device.tasks)

    def true_potentials(
        self, x_mm: ArrayLike, depth_mm: float, frequency_hz: float, amplitude_vpp: float
    ) -> Floats:
        """Return what each channel carries now, before the amplifier, as (channels, points).

        Each is the amplitude of the square wave with the same fundamental. `depth_mm` is the
        stage's; all of the scenario's truth is applied.
        """
        points_mm = np.atleast_1d(np.asarray(x_mm, dtype=float))
        transfer_ohm = self._tank.transfer_ohm(points_mm, depth_mm, self._timeline.now_s)
        # Two outputs in anti-phase put each one's peak-to-peak across the loop.
        return transfer_ohm * amplitude_vpp * abs(self._inputs.sensed_loop.at(frequency_hz))

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._server.close()
            self._noise.close()
            self._placement.close()
            if self._relay:
                self._relay.close()

    def _keep_time(self) -> None:
        """Let faults fall due, and be logged, even while no client calls."""
        while not self._closed.wait(POLL_S):
            with self._timeline.present():
                pass

    def _drop_tasks_of(self, client: str) -> None:
        with self._timeline.present():
            for task in [task for task in self._device.tasks.values() if task.client == client]:
                if self._options.on_client_death == "hold":
                    self._device.clear(task)
                else:
                    del self._device.tasks[task.name]
