"""A flag that takes one value keeps its last. Scripts may rely on that, so it is only warned of."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from tankctl.cli.output import warn


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for flag, times in Counter(given).items():
            if times > 1 and not (flag.multiple or getattr(flag, "is_flag", False)):
                warn(
                    f"Warning: {flag.opts[0]} is given {times} times, but takes one value. "
                    f"Only the last, {values[flag.name or '']}, is used."
                )
        return super().parse_args(ctx, args)
