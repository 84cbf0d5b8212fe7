"""These prompts put questions to the person at the bench."""

import sys
from collections.abc import Callable
from contextlib import suppress

from tankctl.cli.output import say
from tankctl.errors import InputError, NeedsPerson


def answer(question: str) -> str | None:
    """Return what the person types, or None where nobody can answer."""
    try:
        _discard_typed_ahead()
        return input(question).strip()
    except (EOFError, OSError, RuntimeError):
        return None


def may_move() -> bool:
    return is_yes("The stage will home and then move. Is its path clear?")


def is_yes(question: str) -> bool:
    """Ask a yes-or-no question, whose answer may be piped in."""
    reply = answer(f"{question} [y/N] ")
    if reply is None:
        say()
    return (reply or "").lower() in ("y", "yes")


def require_consent(given: bool) -> None:
    if not given and not may_move():
        raise InputError("Nothing was moved", "Answer yes, or give --yes.")


def depth_asker() -> Callable[[float], None] | None:
    """Return what asks a person to set a depth, or None without a terminal."""
    return _ask_depth if _has_terminal() else None


def confirm(question: str) -> bool:
    """Ask a yes-or-no question. Without a terminal the answer is no, whatever is piped in."""
    return _has_terminal() and is_yes(question)


def _has_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _ask_depth(depth_mm: float) -> None:
    if answer(f"The drive is off. Set the dipole {depth_mm:g} mm deep, then press Enter: ") is None:
        raise NeedsPerson(
            f"Nobody could be asked to set the depth of {depth_mm:g} mm",
            "Carry on from a terminal.",
        )


def _discard_typed_ahead() -> None:
    """Discard pending keys, so that an earlier Enter cannot answer a question nobody has read."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
