"""An emulated stage in virtual time, with a raw port or a driver on it."""

from contextlib import ExitStack

import numpy as np

from hardware_sim.clock import VirtualClock
from hardware_sim.events import EventLog
from hardware_sim.fault import Fault
from hardware_sim.stage.bench import EmulatedStage
from hardware_sim.stage.options import StageOptions, rig_table
from hardware_sim.timeline import Timeline
from tankctl.config.rig import StageSettings
from tankctl.devices.clock import SystemClock
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.stages import make_stage


class Interrupt(BaseException):
    """What a signal becomes."""


class TappedClock:
    """Records what is sent, and can alter the bytes either way or interrupt a wait."""

    def __init__(self, clock):
        self._clock = clock
        self.now = clock.now
        self.sleep = clock.sleep
        self.writes = []
        self.alter_sent = self.alter_received = lambda data: data
        self.interrupt_at_s = None

    @property
    def sent(self):
        return b"".join(data for _, data in self.writes)

    def write(self, port, data):
        self.writes.append((self.now(), data))
        self._clock.write(port, self.alter_sent(data))

    def read(self, port, timeout_s):
        if self.interrupt_at_s is not None:
            if self.now() >= self.interrupt_at_s:
                self.interrupt_at_s = None
                raise Interrupt
            if self.now() + timeout_s > self.interrupt_at_s:
                data = self._clock.read(port, self.interrupt_at_s - self.now())
                return data or self.read(port, timeout_s)
        deadline_s = self.now() + timeout_s
        while data := self._clock.read(port, max(deadline_s - self.now(), 0)):
            if data := self.alter_received(data):
                break
        return data


class StageRig(ExitStack):
    def __init__(self, kind="grbl", *, seed=0, faults=(), pty=False, real_time=False, **options):
        super().__init__()
        self.kind, self.options = kind, StageOptions(**options)
        self.timeline = Timeline(real_time=real_time)
        self.events = EventLog(self.timeline)
        self.stage = EmulatedStage(
            kind, self.timeline, self.events, self.options, faults, seed, pty
        )
        self.callback(self.stage.close)
        self.clock = TappedClock(
            SystemClock() if real_time else VirtualClock(self.timeline, self.stage)
        )
        self.settings = self.settings_with()

    def settings_with(self, **changes):
        return StageSettings(**rig_table(self.kind, self.stage.port, self.options) | changes)

    def driver(self, **changes):
        driver = make_stage(self.settings_with(**changes), self.clock)
        self.callback(driver.close)
        return driver

    def ready_driver(self):
        """Homed, at a depth of 10 mm and 51 mm before the middle."""
        driver = self.driver()
        driver.connect()
        driver.home()
        driver.move_to(self.x(-51), self.z(10) if self.options.z_motor else None)
        return driver

    def terminal(self):
        link = SerialLink(self.stage.port, 115200, self.clock)
        link.open()
        self.callback(link.close)
        return link

    def talk(self, link, data, for_s=0.1):
        """The lines that come within a time of sending."""
        link.send(data)
        deadline_s = self.clock.now() + for_s
        return [line.text for line in iter(lambda: link.read_line(deadline_s), None)]

    def fault(self, kind, in_s=0.0, for_s=1.0):
        self.stage.schedule(Fault(kind=kind, at_s=self.timeline.now_s + in_s, for_s=for_s))

    def x(self, from_middle_mm):
        return self.settings.x_centre_mm + from_middle_mm

    def z(self, depth_mm):
        return self.settings.machine_z_mm(depth_mm)

    def true_x_mm(self):
        with self.timeline.present() as now_s:
            return self.stage.carriage.electrode_x_mm(np.array([now_s]))[0]

    def true_depth_mm(self):
        with self.timeline.present() as now_s:
            return self.stage.carriage.dipole_depth_mm(np.array([now_s]))[0]

    def seen(self, event):
        with self.timeline.present():
            return [entry for entry in self.events.recent if entry["event"] == event]

    def least_depth_mm(self):
        """Return the shallowest depth at which the dipole has started or stopped."""
        return min([self.true_depth_mm(), *(entry["depth_mm"] for entry in self.seen("stage"))])

    def starts_after(self, time_s):
        return [e for e in self.seen("stage") if e["state"] == "moving" and e["t"] > time_s]

    def is_moving(self):
        return [entry["state"] for entry in self.seen("stage")][-1:] == ["moving"]
