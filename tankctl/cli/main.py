"""The `tankctl` command. Commands import their work lazily, so that `--help` is quick."""

import io
import os
import sys
import traceback
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Annotated

import typer

from tankctl.cli.output import say, warn
from tankctl.cli.slips import Command
from tankctl.errors import InputError, TankctlError

# Each module has `command`: a function, or a Typer app for a group.
COMMANDS = [
    "run",
    "resume",
    "status",
    "queue",
    "check",
    "analyze",
    "compare",
    "model",
    "console",
    "emulate",
    "init",
    "doctor",
    "jog",
    "calibrate",
    "centre",
    "import_",
    "inspect",
    "study",
    "eeg",
]


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Saltwater-tank tests of concentric ring electrodes.",
        epilog="Example: tankctl run besio-2006 --emulate",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 100},
    )
    app.callback()(_options)
    for name in COMMANDS:
        command = import_module(f"tankctl.cli.{name}").command
        if isinstance(command, typer.Typer):
            for member in command.registered_commands:
                member.cls = Command
            app.add_typer(command, name=name)
        else:
            app.command(name.rstrip("_"), cls=Command)(command)
    return app


@cache  # building it reads every command's signature, which a caller of `main` need not repeat
def _root_command() -> Callable[..., object]:
    return typer.main.get_command(build_app())


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"tankctl {version('tankctl')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe cannot encode every character
    try:
        _root_command()(arguments, prog_name="tankctl")
    except TankctlError as error:
        warn(f"Error: {error}", "red")
        sys.exit(2 if isinstance(error, InputError) else 3)
    except Exception:
        # Python's own status, 1, would read as a failed verdict.
        warn(f"{traceback.format_exc()}This is a bug in tankctl. Please report it.", "red")
        sys.exit(3)
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Discard output that can no longer be written."""
    # Python would otherwise exit with 120, in place of the run's status, if the terminal left.
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
