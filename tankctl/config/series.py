"""A protocol's `[series]` table stands for one protocol for each value of one key."""

import difflib
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, JsonValue, ValidationError

from tankctl.config.changes import flattened, value_text
from tankctl.config.schema import KeyProblem
from tankctl.errors import InputError

if TYPE_CHECKING:
    from tankctl.config.protocol import Protocol

MAX_VALUES = 99  # so that the numbered run folders sort
EXAMPLE = '"drive.frequency_hz" = [37, 125, 325]'
FREE_TABLES = ("about.", "electrode.weights.")  # whose keys are the user's own


def _dotted(table: object) -> object:
    """Accept a dotted key without its quotes, which TOML reads as nested tables."""
    return flattened(table) if isinstance(table, dict) else table


Series = Annotated[dict[str, tuple[JsonValue, ...]], BeforeValidator(_dotted)]


def members(protocol: "Protocol") -> list["Protocol"]:
    """Return a protocol for each value of the series, or the protocol itself if it has none."""
    if not protocol.series:
        return [protocol]
    (key, values), *others = protocol.series.items()
    if others:
        raise KeyProblem("series", "it varies more than one key", f"Keep one, as in {EXAMPLE}.")
    if not 0 < len(values) <= MAX_VALUES:
        raise KeyProblem("series", f"it has {len(values)} values", f"List from 1 to {MAX_VALUES}.")
    known = [name for name in flattened(protocol.model_dump(exclude={"series"})) if "." in name]
    if key not in known and not key.startswith(FREE_TABLES):
        near = [name for name in known if name.endswith(f".{key}")]
        near = near or difflib.get_close_matches(key, known, n=1, cutoff=0.75)
        remedy = f'Did you mean "{near[0]}"?' if near else f"Name a table's key, as in {EXAMPLE}."
        raise KeyProblem("series", f"{key} is not a key that can be varied", remedy)
    return [_member(protocol, key, value, number) for number, value in enumerate(values, start=1)]


def require_single(protocol: "Protocol") -> None:
    if protocol.series:
        raise InputError(
            f"{protocol.name} is a series of runs, and the protocol of one run is needed here",
            "Take out its [series] and give the key one value. `tankctl run` and `tankctl queue` "
            "run the whole series.",
        )


def _member(protocol: "Protocol", key: str, value: JsonValue, number: int) -> "Protocol":
    tables: dict[str, Any] = protocol.model_dump(exclude={"series"})
    *path, name = key.split(".", 2 if key.startswith("electrode.") else 1)
    table = tables
    for part in path:
        table = table[part]
    table[name] = value
    label = str(number) if isinstance(value, list) else value_text(value).strip('"')
    tables["name"] = f"{protocol.name[:150]}-{label[:40]}"
    try:
        return type(protocol).model_validate(tables)
    except ValidationError as invalid:
        reason = invalid.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
        problem = f"{key} cannot be {value_text(value):.60}"
        raise KeyProblem("series", problem, f"{reason[0].upper()}{reason[1:]}.") from None
