"""A file that a flag names is written afresh, so a slip must not put it over one of the user's."""

from contextlib import suppress
from pathlib import Path

from tankctl.errors import InputError


def require_replaceable(flag: str, path: Path, suffix: str, opening: bytes) -> None:
    """Refuse a file that holds something else. What the command writes begins with `opening`."""
    with suppress(OSError):  # the writing reports a path that cannot be used
        if path.suffix.lower() == suffix or not path.is_file():
            return
        with path.open("rb") as file:
            if file.read(len(opening)) not in (b"", opening):
                raise InputError(
                    f"{flag} would replace {path}, which holds something else",
                    f"Give a name ending in {suffix} straight after {flag}.",
                )
