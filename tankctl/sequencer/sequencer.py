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
from tankctl.records.recording import Recording
from tankctl.records.slot import Slot
from tankctl.sequencer.hardware import Hardware, Safety
from tankctl.sequencer.machine import RunState
from tankctl.sequencer.patience import Patience
from tankctl.sequencer.referee import Referee
from tankctl.sequencer.traverse import fly_to, record_traverse
from tankctl.store.ledger import Ledger

Outcome = Literal["complete", "miswired", "fault", "interrupted"]
MOST_REVOCATIONS = 3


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
        self._referee = Referee(self._protocol, hardware.rig.tank, ledger)
        self._set_depth_by_hand = set_depth_by_hand
        retry_for_s = hardware.rig.recovery.retry_for_s
        self._patience = Patience(self._clock.now, retry_for_s, first_contact_s)
        self._state = RunState()
        self._slot = Slot(0, 0)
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
            self._ledger.reconcile()
            self._reconciled = True
            self._slot = self._ledger.missing() or self._slot
        stage = self._hardware.connect_stage()
        self._plan = make_plan(self._protocol, self._hardware.rig, stage.limits)
        if not self._ledger.manifest.devices:  # the run's first contact
            for warning in (*stage.warnings, *plan_warnings(self._plan)):
                self._ledger.log("warning", message=warning)
        self._ledger.note_devices({"stage": stage.identity, "daq": daq.identity})
        self._patience.connected()
        return "done" if self._ledger.missing() else "all_taken"

    def _home(self) -> str:
        try:
            self._hardware.home()
        except InputError as refusal:  # homing again would only repeat the same motion
            raise NeedsPerson(refusal.problem, refusal.remedy) from refusal
        self._referee.homed()
        return "done"

    def _set_depth(self) -> str:
        self._x_mm, depth_mm = self._plan.route_mm(self._slot)[0], self._slot.depth_mm
        self._hardware.go_to(self._x_mm, depth_mm)
        if not self._hardware.rig.stage.z_motor and depth_mm != self._depth_by_hand_mm:
            self._set_depth_by_hand(depth_mm)
            self._depth_by_hand_mm = depth_mm
        return "done"

    def _settle(self) -> str:
        self._acquisition = self._hardware.acquire(self._protocol.drive)
        self._hardware.discard_for(self._hardware.rig.stage.settle_s)
        return "done"

    def _traverse(self) -> str:
        from_mm, to_mm = self._plan.route_mm(self._slot)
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
        flaw = self._referee.judge(self._recording)
        if flaw is None:
            return "sound"
        self._ledger.reject(self._recording, flaw.problem)
        fault = Fault(f"At {self._slot}, {flaw.problem}", flaw.remedy)
        if not self._patience.allows_quick_retake(fault):
            raise fault
        return "spoiled"

    def _store(self) -> str:
        self._ledger.accept(self._recording)
        # Accepting and revoking the same traverse over and over is no progress.
        if self._ledger.history.revocations[self._slot] < MOST_REVOCATIONS:
            self._patience.progressed()
        return "done"

    def _next(self) -> str:
        slot = self._ledger.missing()
        if slot is None:
            return "all_taken"
        if self._protocol.accept.stop_early and (findings := self._referee.early_findings()):
            self._outcome, self._wiring = "miswired", findings
            self._message = (
                f"Stopped early for {findings[0].code}. Mend the wiring and resume; if you change "
                "the rig file instead, start a new run."
            )
            return "miswired"
        same_depth, self._slot = slot.depth_mm == self._slot.depth_mm, slot
        if self._referee.wants_homing:
            return "position_doubt"
        return "same_depth" if same_depth else "new_depth"

    def _finish(self) -> str:
        return "done"

    def _fault(self) -> str:
        fault = self._last_fault
        safety = self._hardware.make_safe(keep_watching=True)
        self._ledger.log("fault", message=str(fault), drive=safety.drive)
        self._hardware.interlock.check()
        pause_s = self._patience.pause_after_s(fault)
        if pause_s is None:
            return self._stop("fault", self._patience.why_given_up(fault))
        if self._lost_traverse:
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
