"""The flat loop that does each state's work and fires the trigger that it returns."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Literal

from tankctl.analysis.findings.finding import Finding
from tankctl.config.feasibility import make_plan, plan_warnings
from tankctl.devices.daq import Acquisition
from tankctl.errors import Fault, InputError, NeedsPerson, StorageFault
from tankctl.host.signals import Interrupted
from tankctl.host.slow_calls import may_be_slow
from tankctl.records.recording import Recording
from tankctl.records.slot import Slot
from tankctl.sequencer.clearance import Clearance
from tankctl.sequencer.hardware import Hardware, Safety
from tankctl.sequencer.machine import RunState
from tankctl.sequencer.next_step import Step
from tankctl.sequencer.patience import Patience
from tankctl.sequencer.referee import Referee
from tankctl.sequencer.traverse import fly_to, record_traverse
from tankctl.store.ledger import Ledger

Outcome = Literal["complete", "miswired", "fault", "interrupted"]


@dataclass(frozen=True)
class Ending:
    outcome: Outcome
    message: str
    safety: Safety
    needs_person: bool = False

    def __str__(self) -> str:
        return f"{self.message} {self.safety}".strip()


class Sequencer:
    _acquisition: Acquisition
    _recording: Recording
    _last_fault: Fault
    _due: Step
    _referee: Referee
    _clearance: Clearance

    def __init__(
        self,
        hardware: Hardware,
        ledger: Ledger,
        set_depth_by_hand: Callable[[float], None],
        first_contact_s: float | None = None,
    ) -> None:
        self._hardware = hardware
        self._clock = hardware.clock
        self._ledger = ledger
        self._protocol = ledger.manifest.protocol
        self._plan = make_plan(self._protocol, hardware.rig)
        self._set_depth_by_hand = set_depth_by_hand
        retry_for_s = hardware.rig.recovery.retry_for_s
        self._patience = Patience(self._clock.now, retry_for_s, first_contact_s)
        self._is_sounding = False
        self._state = RunState()
        self._x_mm = 0.0
        self._depth_by_hand_mm: float | None = None
        self._reconciled = self._lost_traverse = self._needs_person = False
        self._outcome: Outcome = "complete"
        self._message = ""
        self._wiring: tuple[Finding, ...] = ()
        self._work: dict[str, Callable[[], str]] = {
            "connect": self._connect,
            "home": self._home,
            "set_depth": self._set_depth,
            "settle": self._settle,
            "traverse": self._traverse,
            "check": self._check,
            "store": self._store,
            "next": self._next,
            "finish": self._finish,
            "fault": self._fault,
        }

    def run(self) -> Ending:
        """Run to the end. Raises InputError if the bench refuses before a traverse is kept."""
        try:
            while self._state.name != "safe":
                self._state.fire(self._step())
        except BaseException as error:
            self._outcome, self._message = "fault", str(error) or type(error).__name__
            raise
        finally:
            # Outside the machine, so that no state and no bug can bypass it.
            ending = self._ending(self._hardware.make_safe())
            self._ledger.discard_draft()
            self._log_end(ending)
        return ending

    def _step(self) -> str:
        state = self._state.name
        try:
            if state not in ("check", "store", "finish"):  # a whole traverse is kept first
                self._clock.checkpoint()
            self._ledger.log("state", state=state)
            return self._work[state]()
        except Interrupted as interrupted:
            return self._stop("interrupted", str(interrupted))
        except NeedsPerson as fault:
            self._needs_person = True
            return self._stop("fault", str(fault))
        except StorageFault as fault:
            return self._stop("fault", str(fault))
        except Fault as fault:
            self._last_fault = fault
        except InputError as refusal:
            if not self._ledger.history.accepted_lately:
                raise
            # The journal shows that these same settings have worked since this attempt began, so
            # a device that is away or a garbled reply is the likelier cause.
            self._last_fault = Fault(refusal.problem, refusal.remedy)
        self._lost_traverse = state == "traverse"
        return "fail"

    def _stop(self, outcome: Outcome, message: str) -> str:
        self._outcome, self._message = outcome, message
        return "stop"

    def _ending(self, safety: Safety) -> Ending:
        message, needs_person = self._message, self._needs_person
        # Making safe takes a last look at the stage, which may find that someone has stopped it.
        if (tripped := self._hardware.interlock.tripped) and not needs_person:
            message, needs_person = f"{message} {tripped}".strip(), True
        return Ending(self._outcome, message, safety, needs_person)

    def _connect(self) -> str:
        daq = self._hardware.connect_daq()  # first, because it zeroes the drive
        if not self._reconciled:  # only now: reading a long run back takes a while
            with may_be_slow(lambda: not self._hardware.may_be_driving):
                self._referee = Referee(self._ledger, self._hardware.rig)
            self._clearance = Clearance(self._ledger, self._hardware.rig)
            self._reconciled = True
        stage = self._hardware.connect_stage()
        self._plan = make_plan(self._protocol, self._hardware.rig, stage.limits)
        if not self._ledger.manifest.devices:  # the run's first contact
            for warning in (*stage.warnings, *plan_warnings(self._plan)):
                self._ledger.log("warning", message=warning)
        self._ledger.note_devices({"stage": stage.identity, "daq": daq.identity})
        self._patience.connected()
        return "done" if self._choose_step() else "all_taken"

    def _home(self) -> str:
        try:
            self._hardware.home()
        except InputError as refusal:  # homing again would only repeat the same motion
            raise NeedsPerson(refusal.problem, refusal.remedy) from refusal
        self._choose_step()  # a pass over the index flag may no longer be of use
        return "done"

    def _set_depth(self) -> str:
        self._hardware.end_acquisition()
        if at_mm := self._sounding_due_mm():
            self._due, self._is_sounding = self._due._replace(depth_mm=at_mm, repeat=None), True
        self._x_mm, depth_mm = self._plan.route_mm(self._due.direction)[0], self._due.depth_mm
        self._hardware.go_to(self._x_mm, depth_mm)
        if not self._hardware.rig.stage.z_motor and depth_mm != self._depth_by_hand_mm:
            self._set_depth_by_hand(depth_mm)
            self._depth_by_hand_mm = depth_mm
        return "done"

    def _sounding_due_mm(self) -> float | None:
        if self._due.depth_mm == self._depth_by_hand_mm:  # the dipole is there already
            return None
        with may_be_slow(lambda: not self._hardware.may_be_driving):
            return self._clearance.check(self._due.depth_mm, self._referee.tally, self._plan)

    def _settle(self) -> str:
        self._acquisition = self._hardware.acquire(self._protocol.drive)
        self._hardware.discard_for(self._hardware.rig.stage.settle_s)
        return "done"

    def _traverse(self) -> str:
        from_mm, to_mm = self._plan.route_mm(self._due.direction)
        if self._x_mm != from_mm:
            fly_to(self._hardware, from_mm, self._plan.limits.x.max_speed_mm_s)
        self._recording = record_traverse(
            self._hardware, self._acquisition, self._plan, self._slot, to_mm
        )
        self._x_mm = to_mm
        return "done"

    def _check(self) -> str:
        for warning in self._hardware.daq.take_warnings():
            self._ledger.log("warning", message=warning)
        if self._is_sounding:
            self._hardware.end_acquisition()
            with may_be_slow(lambda: not self._hardware.may_be_driving):
                if self._clearance.note_sounding(self._referee.sounding(self._recording)):
                    self._patience.progressed()
            return "sounded"
        if self._due.repeat is None:
            self._referee.note_flag_pass(self._recording)
            self._patience.progressed()
            return "flag_read"
        is_sound = self._referee.passes(self._recording)
        self._clearance.note_traverse(self._referee.checked)
        return "sound" if is_sound else "spoiled"

    def _store(self) -> str:
        self._referee.store(self._recording)
        self._patience.progressed()
        return "done"

    def _next(self) -> str:
        depth_mm = self._due.depth_mm
        if not self._choose_step():
            return "all_taken"
        if self._protocol.accept.stop_early and (findings := self._referee.early_findings()):
            self._outcome, self._wiring = "miswired", findings
            self._message = (
                f"Stopped early for {findings[0].code}. Mend its cause and resume. If that "
                "changes the rig file's channels or gains, start a new run."
            )
            return "miswired"
        if self._due.home_first or self._hardware.must_home_before(self._due.depth_mm):
            return "position_doubt"
        return "same_depth" if self._due.depth_mm == depth_mm else "new_depth"

    def _choose_step(self) -> bool:
        """Ask what to take next, and return whether anything is left."""
        if step := self._referee.next_step():
            self._due, self._is_sounding = step, False
        return step is not None

    @property
    def _slot(self) -> Slot:
        return Slot(self._due.depth_mm, self._due.repeat or 0)

    def _finish(self) -> str:
        if self._outcome == "complete":
            self._hardware.end_acquisition()
            self._referee.file_away()
        return "done"

    def _fault(self) -> str:
        fault = self._last_fault
        safety = self._hardware.make_safe(keep_watching=True)
        self._ledger.log("fault", message=str(fault), drive=safety.drive)
        self._hardware.interlock.check()
        pause_s = self._patience.pause_after_s(fault)
        if pause_s is None:
            return self._stop("fault", self._patience.why_given_up(fault))
        if self._lost_traverse and self._due.repeat:
            self._ledger.log("retry", **self._slot._asdict(), message=f"Retaking {self._slot}.")
        self._hardware.pause(pause_s)
        return "retry"

    def _log_end(self, ending: Ending) -> None:
        with suppress(StorageFault):  # the disk may be the very thing that failed
            self._ledger.log("state", state="safe")
            self._ledger.log(
                "end",
                durable=True,
                outcome=ending.outcome,
                message=str(ending),
                drive=ending.safety.drive,
                needs_person=ending.needs_person,
                findings=[asdict(finding) for finding in self._wiring],
            )
