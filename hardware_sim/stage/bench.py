"""The whole emulated stage: connector, line, firmware and mechanics, with their faults."""

import threading
import time
from collections.abc import Sequence
from functools import partial
from typing import Literal, Protocol, get_args

from hardware_sim.carriage import Carriage
from hardware_sim.events import EventLog
from hardware_sim.fault import Fault, PersonFaultKind, StageFaultKind
from hardware_sim.stage.axis import Axis
from hardware_sim.stage.connector import Connector, SocketConnector
from hardware_sim.stage.grbl.firmware import GrblFirmware
from hardware_sim.stage.line import SerialLine
from hardware_sim.stage.mechanics import Mechanics
from hardware_sim.stage.options import StageOptions
from hardware_sim.stage.zaber.firmware import ZaberFirmware
from hardware_sim.timeline import Timeline

LONGEST_WAIT_S = 0.02
CONTROLS = get_args(PersonFaultKind)
LASTING = ("serial_unplug", "stall", "z_stall", *CONTROLS)


class Firmware(Protocol):
    mechanics: Mechanics

    def receive(self, byte: int) -> None: ...

    def port_opened(self) -> None: ...

    def power_off(self) -> None: ...

    def reboot(self) -> None: ...

    def limit_glitch(self) -> None: ...

    def press(self, control: str, pressed: bool) -> None:
        """Press or release the hold button, the door or the emergency stop."""

    def jam(self, axis: Axis, jammed: bool) -> None:
        """Keep an axis from turning, or let it turn again."""


class EmulatedStage:
    """The emulated stage is served by its own thread in real time, or else by a VirtualClock."""

    def __init__(
        self,
        kind: Literal["grbl", "zaber"],
        timeline: Timeline,
        events: EventLog,
        options: StageOptions,
        faults: Sequence[Fault],
        seed: int,
        pty: bool = False,
        water_rise_mm: float = 0.0,
    ) -> None:
        self._timeline = timeline
        self._events = events
        self._closed = False
        self._lasting = dict.fromkeys(LASTING, 0)  # how many of each overlap now
        with timeline.present():
            self._line = SerialLine(timeline, options, seed)
            build = ZaberFirmware if kind == "zaber" else GrblFirmware
            self._firmware: Firmware = build(timeline, events, options, self._line)
            self._firmware.mechanics.raise_surface(water_rise_mm)
            self.connector = self._make_connector(pty, faults)
            self._line.to_firmware = self._firmware.receive
            self._line.to_host = self.connector.send
            self.connector.plug_in()
            for fault in faults:
                self.schedule(fault)
        self.port = self.connector.address
        self.carriage: Carriage = self._firmware.mechanics
        self._server = threading.Thread(target=self._serve, name="emulated stage", daemon=True)
        if timeline.real_time:
            self._server.start()

    def schedule(self, fault: Fault) -> None:
        if fault.kind in get_args(StageFaultKind) + CONTROLS:
            self._timeline.call_at(fault.at_s, partial(self._begin, fault))

    def set_depth_by_hand(self, depth_mm: float) -> None:
        with self._timeline.present():
            self._firmware.mechanics.set_depth(depth_mm)
            self._events.record("depth_set_by_hand", depth_mm=depth_mm)

    def close(self) -> None:
        with self._timeline.present():
            if not self._closed:
                self._closed = True
                self.connector.close()
        if self._server.is_alive():
            self._server.join()

    def _make_connector(self, pty: bool, faults: Sequence[Fault]) -> Connector:
        if not pty:
            return SocketConnector(self._firmware.port_opened, self._line.from_host)
        from hardware_sim.stage.pty_connector import PtyConnector  # not importable on Windows

        removable = any(fault.kind == "serial_unplug" for fault in faults)
        return PtyConnector(self._firmware.port_opened, self._line.from_host, removable)

    def _serve(self) -> None:
        while not self._closed:
            with self._timeline.present() as now_s:
                self.connector.poll()
                wait_s = min(self._timeline.next_due_s - now_s, LONGEST_WAIT_S)
            if self.connector.plugged_in:
                self.connector.wait(wait_s)
            else:
                time.sleep(wait_s)

    def _begin(self, fault: Fault) -> None:
        if self._closed:
            return
        self._events.record("fault", kind=fault.kind)
        end_s = self._timeline.now_s + fault.for_s
        if fault.kind in self._lasting:
            self._lasting[fault.kind] += 1
            self._timeline.call_at(end_s, partial(self._end, fault))
        match fault.kind:
            case "serial_unplug":  # the board is powered through the cable
                self.connector.unplug()
                self._firmware.power_off()
            case "serial_garble":
                self._line.noisy_until_s = max(self._line.noisy_until_s, end_s)
            case "stage_reset" if self.connector.plugged_in:
                self._firmware.reboot()
            case "limit_hit":
                self._firmware.limit_glitch()
            case "stall" | "z_stall":
                self._jam(fault, True)
            case control if control in CONTROLS:
                self._firmware.press(control, True)

    def _jam(self, fault: Fault, jammed: bool) -> None:
        mechanics = self._firmware.mechanics
        self._firmware.jam(mechanics.z if fault.kind == "z_stall" else mechanics.x, jammed)

    def _end(self, fault: Fault) -> None:
        self._lasting[fault.kind] -= 1
        if self._closed or self._lasting[fault.kind]:
            return
        if fault.kind in ("stall", "z_stall"):
            self._jam(fault, False)
        elif fault.kind in CONTROLS:
            self._firmware.press(fault.kind, False)
        else:
            self.connector.plug_in()
            self._firmware.reboot()
