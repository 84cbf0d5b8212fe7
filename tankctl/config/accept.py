"""A protocol's `[accept]` table: the limits that the verdict applies."""

from typing import Annotated

from pydantic import Field

from tankctl.config.schema import Number, Positive, Switch, Table


class Accept(Table):
    min_correlation: Annotated[Number, Field(ge=-1, le=1)] = 0.82
    max_depth_error_mm: Positive = 1
    max_offset_mm: Positive = 3
    stop_early: Switch = True
