"""The errors that tankctl reports to its user. Each carries its remedy."""

import shlex
import sys
from pathlib import Path

NOT_RESUMABLE = "Resuming would stop here again."  # after this, no way to resume is offered


class TankctlError(Exception):
    """An error says what went wrong and what to do about it."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.problem.rstrip('.')}. {self.remedy}"


class InputError(TankctlError):
    """A file, flag or bench setting is wrong, and trying again cannot mend it. Exit status 2."""


class Fault(TankctlError):
    """Something failed while working; the work can be resumed. Exit status 3."""


class StageFault(Fault):
    """The stage or its link failed, so its position is in doubt."""


class DaqFault(Fault):
    """The DAQ or its link failed."""


class StorageFault(Fault):
    """A file could not be written."""


class NeedsPerson(Fault):
    """Someone must look at the bench first. Nothing retries this, and a queue stops at it."""


def is_worth_resuming(last_message: str | None) -> bool:
    return NOT_RESUMABLE not in (last_message or "")


def resume_command(folder: Path) -> str:
    """Return the command that resumes a run, quoted for this system's shell."""
    if sys.platform == "win32":
        return f'tankctl resume "{folder}"'
    return f"tankctl resume {shlex.quote(str(folder))}"
