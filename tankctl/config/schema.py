"""The base of every settings table, and the types of its values."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e9, le=1e9)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=1e-9, le=1e9)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1e9)]
Count = Annotated[int, Field(strict=True, ge=1)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Table(BaseModel):
    """This is the base of every TOML table's schema. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)


class KeyProblem(ValueError):
    """A validator that compares keys raises this, to blame one of them by its dotted name."""

    def __init__(self, key: str, problem: str, remedy: str) -> None:
        super().__init__(f"{problem}. {remedy}")
        self.key = key
        self.problem = problem
        self.remedy = remedy
