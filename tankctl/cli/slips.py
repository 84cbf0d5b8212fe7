"""Slips on a command line that the parser would take without a word."""

from collections import Counter
from typing import Any

import typer
from typer.core import TyperCommand

from tankctl.cli.junit import withdraw_junit
from tankctl.cli.output import warn
from tankctl.errors import InputError


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = list(args)  # the parser empties its list
        try:
            return self._parse_checked(ctx, args)
        except typer.Exit:  # as after --help
            raise
        except Exception:
            if any(each.name == "junit" for each in self.params):
                withdraw_junit(given)
            raise

    def _parse_checked(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        names = [name for each in self.get_params(ctx) for name in each.opts + each.secondary_opts]
        for flag, times in Counter(given).items():
            name, value = flag.opts[0], values.get(flag.name or "")
            if flag.param_type_name != "option" or getattr(flag, "is_flag", False):
                continue
            for taken in value if isinstance(value, list) else [value]:
                if taken in names and taken.startswith("--"):
                    raise InputError(f"{name} is followed by {taken}", f"Give {name} its value.")
            if times > 1 and not flag.multiple:  # scripts may rely on the last, so it is allowed
                warn(f"Warning: {name} is given {times} times. Only the last, {value}, is used.")
        return super().parse_args(ctx, args)
