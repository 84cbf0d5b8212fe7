"""Taking hold of a real or an emulated rig. Past this point the two differ only in their clock."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tankctl.analysis.fit.pulse import hear_pulses
from tankctl.bench.emulated_hand import request_depth
from tankctl.bench.emulated_rig import emulated_rig, tank_setup
from tankctl.bench.stop_button import obey_stop_button
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.devices.clock import SystemClock
from tankctl.devices.ni.discovery import load_driver
from tankctl.host.awake import keep_awake
from tankctl.host.signals import StopRequest
from tankctl.sequencer.guardian import Guardian
from tankctl.sequencer.hardware import Hardware
from tankctl.sequencer.watched_clock import WatchedClock
from tankctl.store.folder import EVENTS
from tankctl.store.history import read_history
from tankctl.store.locks import hold_rig
from tankctl.store.manifest import Manifest


@dataclass(frozen=True)
class HeldRig:
    hardware: Hardware
    _stop: StopRequest
    _pause_guardian: Callable[[], AbstractContextManager[None]] = nullcontext
    _emulated_hand: Callable[[float], None] | None = None

    @contextmanager
    def waiting_on_person(self) -> Iterator[None]:
        """Wait for a person without the guardian taking it for a hang; a signal ends it."""
        with self._pause_guardian(), self._stop.at_once():
            yield

    def ask_with(self, confirm: Callable[[str], bool] | None) -> None:
        """Let the hardware put its yes-or-no questions to a person, if there is one."""

        def ask(question: str) -> bool:
            with self.waiting_on_person():
                return confirm is not None and confirm(question)

        self.hardware.confirm = ask

    def depth_setter(self, ask: Callable[[float], None] | None) -> Callable[[float], None]:
        """Return what sets the depth without a Z motor. With nobody to ask, it is taken as set."""

        def set_depth(depth_mm: float) -> None:
            if self._emulated_hand is not None:
                self._emulated_hand(depth_mm)
            if ask is not None:
                with self.waiting_on_person():
                    ask(depth_mm)

        return set_depth


@contextmanager
def hold_real(
    rig: Rig,
    protocol: Protocol,
    stop: StopRequest,
    folder: Path | None = None,
    notify_urls: tuple[str, ...] = (),
) -> Iterator[HeldRig]:
    """Hold a rig locked against other processes and watched by a guardian, and leave it safe."""
    load_driver(rig.daq.server)
    with obey_stop_button(rig, stop), hold_rig(rig), keep_awake():
        guardian, hardware = Guardian(rig, folder, notify_urls), None
        try:
            clock = WatchedClock(SystemClock(), stop, guardian.beat)
            hardware = Hardware(rig, len(protocol.electrode.elements_mm), clock)
            with closing(hardware), hear_pulses(guardian.beat):
                guardian.wait_until_ready()
                hand_dir = rig.stage.emulated_hand_dir
                hand = partial(request_depth, Path(hand_dir)) if hand_dir else None
                yield HeldRig(hardware, stop, guardian.paused, hand)
        finally:
            guardian.leave(drive_may_be_on=hardware is not None and hardware.may_be_driving)


@contextmanager
def hold_emulated(manifest: Manifest, stop: StopRequest, folder: Path) -> Iterator[HeldRig]:
    """Hold a new bench in virtual time. It dies with this process, so it needs no guardian."""
    from hardware_sim.bench import Bench
    from hardware_sim.clock import VirtualClock
    from hardware_sim.scenario import Scenario, on_bare_bench
    from hardware_sim.timeline import Timeline

    emulation, protocol = manifest.emulation, manifest.protocol
    assert emulation is not None
    build = on_bare_bench if manifest.format_version == 1 else Scenario.model_validate
    scenario = build(emulation.scenario)
    timeline = Timeline(start_s=read_history(folder).rig_time_s)
    bench = Bench(
        tank_setup(protocol),
        scenario,
        emulation.seed,
        timeline,
        stage=emulation.stage,
        events_file=folder / EVENTS,
    )
    with closing(bench):
        rig = emulated_rig(protocol, scenario, emulation.stage, bench.stage.port, bench.daq.address)
        known_mains = rig.daq.model_copy(update={"mains_hz": scenario.truth.mains_hz})
        rig = rig.model_copy(update={"daq": known_mains})
        clock = WatchedClock(VirtualClock(timeline, bench.stage), stop, lambda: None)
        with closing(Hardware(rig, len(protocol.electrode.elements_mm), clock)) as hardware:
            yield HeldRig(hardware, stop, _emulated_hand=bench.stage.set_depth_by_hand)
