"""The `--junit` flag of `run` and `queue`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

from tankctl.cli.output import warn
from tankctl.errors import InputError, StorageFault

JunitOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write a JUnit XML file, with a test case for each check."),
]


def begin_junit(path: Path | None, names: Iterable[str]) -> None:
    """Write the runs as unfinished, so that a crash cannot leave an earlier pass in the file."""
    if path is not None:
        from tankctl.report.junit import run_suite, write_junit
        from tankctl.store.backups import holds_other_than

        if path.suffix.lower() != ".xml" and holds_other_than(path, b"<?xml"):
            raise InputError(
                f"--junit would replace {path}, which holds something else",
                "Give a name ending in .xml straight after --junit.",
            )
        problem = "The command did not finish; its output says why."
        try:
            write_junit(path, [run_suite(name, None, problem) for name in names])
        except StorageFault as fault:
            raise InputError(f"--junit: {fault.problem}", fault.remedy) from fault


def withdraw_junit(arguments: Sequence[str]) -> None:
    """Replace an earlier result that a command line names, now that the line has been refused."""
    names = [name for flag, name in pairwise(arguments) if flag == "--junit"]
    names += [each.partition("=")[2] for each in arguments if each.startswith("--junit=")]
    for path in map(Path, names):
        with suppress(InputError, OSError):  # the refusal itself is the thing to report
            if path.is_file():
                begin_junit(path, ["tankctl"])


def finish_junit(
    path: Path | None, runs: Iterable[tuple[str, Mapping[str, Any] | None, str | None]]
) -> None:
    """Write each run from its name, its summary, and the problem that stopped it."""
    if path is not None:
        from tankctl.report.junit import run_suite, write_junit

        try:
            write_junit(path, [run_suite(*run) for run in runs])
        except StorageFault as fault:
            warn(str(fault))  # the results are still to be printed
