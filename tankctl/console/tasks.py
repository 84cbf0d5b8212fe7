"""Each task calls what its command calls, and tells the page instead of the terminal."""

import json
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from tankctl import api
from tankctl.bench.calibrating import calibrate, write_calibration
from tankctl.bench.doctor import examine
from tankctl.bench.live_session import LiveSession
from tankctl.bench.rigs import hold_real
from tankctl.console.runs_folder import WAITING_QUEUE
from tankctl.errors import InputError, NeedsPerson, TankctlError
from tankctl.host.signals import catch_signals
from tankctl.runs import remote
from tankctl.runs.options import RunOptions
from tankctl.runs.queueing import run_queue
from tankctl.runs.remote import Question
from tankctl.store.files import write_atomically
from tankctl.store.manifest import read_manifest

if TYPE_CHECKING:
    from tankctl.console.worker import Link

MAY_MOVE = "The stage will home and then move. Is its path clear?"
HAS_Z_MOTOR = (
    "The rig file has z_motor = false. Is there a Z motor, which homes away from the surface?"
)


class Person:
    """The person at the page is asked the questions that a terminal would ask."""

    def __init__(self, ask: Callable[[Question], bool]) -> None:
        self._ask = ask

    def confirm(self, text: str) -> bool:
        return self._ask(Question(text))

    def may_move(self) -> bool:
        return self.confirm(MAY_MOVE)

    def set_depth(self, depth_mm: float) -> None:
        text = f"The drive is off. Set the dipole {depth_mm:g} mm deep."
        if not self._ask(Question(text, "It is set", "Not now")):
            raise NeedsPerson(f"The depth of {depth_mm:g} mm was not set", "Carry on when it is.")


def _bench(link: "Link") -> tuple[api.Rig, api.Protocol, Person]:
    protocol = api.Protocol.model_validate(link.order["protocol"])
    return api.load_rig(link.order["rig"]), protocol, Person(link.ask)


def live(link: "Link") -> None:
    rig, protocol, person = _bench(link)
    with catch_signals() as stop, hold_real(rig, protocol, stop) as held:
        held.ask_with(person.confirm)
        try:
            session = LiveSession(held, protocol, person.may_move)
            for frames in count(1):
                link.show(live=session.next_frame(), frames=frames)
                _obey(link, session)
        finally:
            link.show(safety=str(held.hardware.make_safe()))


def _obey(link: "Link", session: LiveSession) -> None:
    for command in link.take_commands():
        try:
            if "drive" in command:
                session.set_drive(command["drive"])
            else:
                link.show(moving=True)
                session.move(**command)
            link.show(moving=False, refusal=None)
        except InputError as refusal:
            link.show(moving=False, refusal=str(refusal))


def doctor(link: "Link") -> None:
    rig, protocol, person = _bench(link)
    checks = []
    examination = examine(rig, protocol, person.may_move, person.set_depth, person.confirm)
    with closing(examination):
        for check in examination:
            checks.append(check)
            link.show(checks=tuple(checks))


def calibration(link: "Link") -> None:
    rig, protocol, person = _bench(link)
    steps = []

    def step(text: str) -> None:
        steps.append(text)
        link.show(steps=tuple(steps))

    z_motor = not rig.stage.z_motor and person.confirm(HAS_Z_MOTOR)
    if not person.may_move():
        step("Nothing was moved.")
        return
    found = calibrate(
        rig,
        protocol,
        z_motor=z_motor,
        on_step=step,
        ask_depth=person.set_depth,
        confirm=person.confirm,
    )
    step(
        f"The dipole is {found.fit.y_mm:.1f} ± {found.fit.y_se_mm:.1f} mm to one side of the scan."
    )
    link.show(settings=found.settings)
    rig_file = Path(link.order["rig"])
    values = " and ".join(f"{each.key} = {each.new_mm:.2f}" for each in found.settings)
    while link.ask(Question(f"Write {values} into {rig_file.name}?", "Write", "Discard")):
        try:
            backup = write_calibration(rig_file, found)
        except TankctlError as error:  # once that is mended, the values are still good
            step(str(error))
        else:
            step(f"Wrote {rig_file.name}. The old file is {backup.name}.")
            return
    step(f"{rig_file.name} is unchanged.")


def run(link: "Link") -> None:
    """Start or resume a run or a queue. It asks through its folder, to outlast the console."""
    folder, rig = Path(link.order["folder"]), Path(link.order["rig"])
    tables, person = link.order["protocols"], Person(partial(remote.ask, folder))
    set_depth, confirm = person.set_depth, person.confirm
    protocols = [api.Protocol.model_validate(each) for each in tables]
    if (folder / WAITING_QUEUE).exists():
        tables, protocols = _waiting(folder / WAITING_QUEUE)
    if len(protocols) > 1 or any(each.series for each in protocols):
        write_atomically(folder / WAITING_QUEUE, json.dumps(tables).encode())
        options = RunOptions(ask_depth=set_depth, confirm=confirm)
        turns = list(run_queue(protocols, rig, False, None, None, folder, options))
        if all(turn.exit_status in (0, 1) for turn in turns):
            (folder / WAITING_QUEUE).unlink()
        # A run that a person stopped says so on its own card.
        told = [t for t in turns if t.reason and not (t.was_interrupted and t.summary)]
        link.show(note=" ".join(f"{turn.name}: {turn.reason}" for turn in told))
        return
    if protocols:
        done = api.run(protocols[0], rig=rig, out=folder, ask_depth=set_depth, confirm=confirm)
    else:
        # The console's own rig is given, so that Resume never moves another bench.
        given = None if read_manifest(folder).emulation else rig
        done = api.resume(folder, rig=given, ask_depth=set_depth, confirm=confirm)
    link.show(note=" ".join(done.problems))


def _waiting(path: Path) -> tuple[list[object], list[api.Protocol]]:
    """Return the protocols that a queue was begun with, as written and as read."""
    try:
        tables = list(json.loads(path.read_bytes()))
        return tables, [api.Protocol.model_validate(table) for table in tables]
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{path}, which lists the queue's protocols, is damaged",
            "Delete it. Then resume each run by itself, and start any that had not begun.",
        ) from error


def compare(link: "Link") -> None:
    api.compare(link.order["folders"], out=link.order["out"])


TASKS = {"live": live, "doctor": doctor, "calibrate": calibration, "run": run, "compare": compare}
