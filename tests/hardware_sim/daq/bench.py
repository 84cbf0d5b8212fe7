"""An emulated DAQ over a simple carriage, and the ways to reach it."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

import grpc
import nidaqmx
import numpy as np

from hardware_sim.daq.bench import EmulatedDaq
from hardware_sim.daq.options import rig_table
from hardware_sim.events import EventLog
from hardware_sim.scenario import Scenario
from hardware_sim.tank.setup import TankSetup
from hardware_sim.tank.truth import BARE_BENCH
from hardware_sim.timeline import Timeline
from tankctl.config.rig import DaqSettings
from tankctl.devices.ni.driver import NiDaq

SETUP = TankSetup(((0, 0.4), (4.8, 5.2), (9.8, 10.2)), 1.6, 1, 9, 22)
QUIET = BARE_BENCH | {"hum_uv": 0, "offsets_mv": [0, 0, 0], "offset_drift_mv": 0}


@dataclass
class Glide:
    """Goes to and fro over 100 mm from x = 0, with the sync line high in odd seconds."""

    speed_mm_s: float = 0
    depth_mm: float = 10

    def electrode_x_mm(self, times_s):
        return np.abs((self.speed_mm_s * times_s + 150) % 200 - 100) - 50

    def dipole_depth_mm(self, times_s):
        return np.full(len(times_s), float(self.depth_mm))

    def sync_level(self, times_s):
        return (times_s.astype(int) & 1).astype(float)


class Bench(ExitStack):
    """Also the driver's clock. Keyword arguments other than these are the scenario's tables."""

    def __init__(self, *, carriage=None, seed=1, setup=None, real_time=False, start_s=0, **tables):
        super().__init__()
        self.scenario = Scenario.model_validate(tables)
        self.setup = replace(SETUP, **(setup or {}))
        self.is_virtual = not real_time
        self.carriage = carriage or Glide()
        self.timeline = Timeline(real_time=real_time, start_s=start_s)
        self.events = EventLog(self.timeline)
        self.daq = EmulatedDaq(
            self.timeline, self.events, self.carriage, self.setup, self.scenario, seed
        )
        self.callback(self.daq.close)
        self._channel = None

    def now(self):
        with self.timeline.present() as now_s:
            return now_s

    def sleep(self, duration_s):
        self.timeline.sleep(duration_s)

    def settings(self, **changes):
        table = rig_table(self.daq.address, self.scenario.daq, len(self.setup.elements_mm))
        return DaqSettings.model_validate(table | changes)

    def driver(self, **changes):
        driver = NiDaq(self.settings(**changes), len(self.setup.elements_mm), self)
        return self.enter_context(closing(driver))

    def options(self, name="", **more):
        if self._channel is None:
            channel = grpc.insecure_channel(self.daq.address, [("grpc.enable_http_proxy", 0)])
            self._channel = self.enter_context(channel)
        return nidaqmx.GrpcSessionOptions(self._channel, name, **more)

    def task(self):
        """A task of some other program."""
        return nidaqmx.Task(grpc_options=self.options())

    def record(self, drive, duration_s=1):
        driver = self.driver()
        acquisition = driver.start(drive)
        self.sleep(duration_s)
        block = driver.read()
        driver.stop()
        return acquisition, block

    def drive_events(self):
        return [(each["t"], each["state"]) for each in self.events.recent if "state" in each]

    def drive_states(self):
        return [state for _, state in self.drive_events()]


def phasors(acquisition, block, frequency_hz=None):
    """Each channel's fundamental as a square wave's amplitude; real if it rises at sample 0."""
    frequency_hz = frequency_hz or acquisition.drive_hz
    cycle = acquisition.rate_hz / frequency_hz
    count = round(block.volts.shape[1] // cycle * cycle)
    skews_s = np.array([[channel.skew_s] for channel in acquisition.channels])
    times_s = (block.first_sample + np.arange(count)) / acquisition.rate_hz + skews_s
    volts = block.volts[:, :count] - block.volts[:, :count].mean(axis=1, keepdims=True)
    return 1j * np.pi / 2 * (volts * np.exp(-2j * np.pi * frequency_hz * times_s)).mean(axis=1)
