"""Printing. Text is never read as markup, and a terminal that has gone away is no error."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from tankctl.report.formatting import duration_text as duration_text
from tankctl.report.text import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def say(text: str = "", colour: str | None = None) -> None:
    with suppress(OSError):
        typer.echo(_styled(text, colour))


def warn(text: str, colour: str | None = "yellow") -> None:
    """Print to standard error, so that `--json` output stays clean."""
    with suppress(OSError):
        typer.echo(_styled(text, colour), file=sys.stderr)


def warn_of_backups(backups: Iterable[Path]) -> None:
    for backup in backups:
        warn(f"Warning: a file that held something else was replaced. It is kept as {backup}.")


def print_json(value: object) -> None:
    from tankctl.report.tables import json_text

    say(json_text(value))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print aligned plain columns that are never cut or wrapped. None prints as a dash."""
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    if title:
        say(title)
    for line in lines:
        say("  ".join(map(str.ljust, line, widths)).rstrip())


def _styled(text: str, colour: str | None) -> str:
    plain = colour is None or os.environ.get("NO_COLOR")
    return printable(text) if plain else typer.style(printable(text), fg=colour)


def _cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.4g}"
    # A Windows pipe would turn a true minus sign into a question mark.
    return printable(str(value)).replace("\n", " ").replace("−", "-")
