"""The flags and the printing that `study` and `eeg` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tankctl.cli.output import print_json, print_table, say, warn, warn_of_backups
from tankctl.errors import InputError

if TYPE_CHECKING:
    from tankctl.report.outcome import Outcome

OutFlag = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write CSV, JSON and plots here.")
]


def group(help_text: str, example: str) -> typer.Typer:
    return typer.Typer(
        help=help_text, epilog=f"Example: {example}", no_args_is_help=True, rich_markup_mode=None
    )


def ranged(low: float, high: float, help_text: str, *names: str) -> Any:
    """Declare a numeric flag with limits, as Typer's own would let "nan" through."""

    def check(parameter: typer.CallbackParam, value: float | None) -> float | None:
        if value is not None:
            _require_within(parameter.opts[0], value, low, high)
        return value

    return typer.Option(*names, callback=check, help=f"{help_text} From {low:g} to {high:g}.")


Level = Annotated[float, ranged(1e-9, 0.5, "Significance level of the Bonferroni tests.")]
Seed = Annotated[int, ranged(0, 1e15, "Seed of the random numbers.")]


def numbers(
    flag: str, text: str, low: float, high: float, count: tuple[int, int]
) -> tuple[float, ...]:
    """Parse a flag's comma-separated values. `count` is the fewest and the most allowed."""
    try:
        values = tuple(float(part) for part in text.split(","))
    except ValueError:
        values = ()
    fewest, most = count
    if not fewest <= len(values) <= most:
        wanted = fewest if fewest == most else f"{fewest} to {most}"
        raise InputError(f"{flag} is {text!r}", f"Give {wanted} numbers, separated by commas.")
    for value in values:
        _require_within(flag, value, low, high)
    return values


def present(outcome: "Outcome", name: str, as_json: bool, out: Path | None) -> None:
    if out is not None:
        from tankctl.store.folder import make_folder

        make_folder(out)
        warn_of_backups(outcome.write(out, name))
        if stale := ", ".join(outcome.left_behind(out, name)):
            warn(f"Warning: {out} also holds {stale}, from before. They are not of these results.")
    for warning in outcome.warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print_json(outcome.as_json())
        return
    if outcome.label:
        say(f"{outcome.label}\n", "yellow")
    for table in outcome.tables:
        if table.title and table.rows:
            print_table(table.header, table.rows, table.title)
            say()
    for note in outcome.notes:
        say(note)


def _require_within(flag: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{flag} cannot be {value}", f"Give a value from {low:g} to {high:g}.")
