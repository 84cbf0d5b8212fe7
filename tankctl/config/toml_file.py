"""Reading a settings file into its schema, with errors that name file, line, key and remedy."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tankctl.config.decoding import read_text
from tankctl.config.limits import MAX_SETTINGS_BYTES
from tankctl.config.schema import KeyProblem
from tankctl.config.toml_lines import KeyPath, key_lines, likely_slip, line_of
from tankctl.errors import InputError

Schema = TypeVar("Schema", bound=BaseModel)

_CONTROL = re.compile("[\x00-\x1f]")
_CONTROL_IN_NOTES = re.compile("[\x00-\x09\x0b-\x1f]")  # a note may have several lines
_LEAST_LIKENESS = 0.75  # one wrong letter in four
_UNIT_SUFFIX = re.compile(r"(_([cmuk]?[mslgv]|k?hz|m?vpp|s2|c|min|percent))+$")

# By pydantic's error type; the braces take the error's context.
_REMEDIES = {
    "float_type": "Give a number, without quotes or unit.",
    "finite_number": "Give a finite number.",
    "int_type": "Give a whole number, without quotes or decimals.",
    "bool_type": "Give true or false.",
    "string_type": "Give text in quotes.",
    "tuple_type": "Give a list in square brackets.",
    "model_type": "Make it a table, with its name in square brackets on a line of its own.",
    "greater_than": "Give a value above {gt:g}.",
    "greater_than_equal": "Give a value of at least {ge:g}.",
    "less_than_equal": "Give a value within the limit of {le:g}.",
    "string_too_short": "Fill it in.",
    "string_too_long": "Use at most {max_length} characters.",
    "too_short": "List at least {min_length}.",
    "too_long": "List no more than the limit of {max_length}.",
    "literal_error": "Give {expected}.",
}


def read_toml(
    path: Path, schema: type[Schema], defaults: Mapping[str, str] | None = None
) -> Schema:
    source = _Source(path, read_text(path, MAX_SETTINGS_BYTES))
    table = source.normalised(source.parse(), ())
    try:
        return schema.model_validate({**(defaults or {}), **table})
    except ValidationError as invalid:
        # A misspelt key also leaves the real one missing; the misspelling is the cause.
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise source.error(*_explain(error, schema)) from None


class _Source:
    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._text = text
        self._lines = key_lines(text)

    def error(self, key: KeyPath, problem: str, remedy: str, line: int | None = None) -> InputError:
        line = line or line_of(self._lines, key)
        place = f"{self._path}, line {line}" if line else str(self._path)
        name = _dotted(key)
        return InputError(f"{place}: {name}: {problem}" if name else f"{place}: {problem}", remedy)

    def parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            rows = self._text.rstrip("\n").split("\n")
            found = re.search(r"at line (\d+)", str(error))
            line = min(int(found[1]), len(rows)) if found else len(rows)
            earlier = [(number, key) for key, number in self._lines.items() if number <= line]
            key = max(earlier, key=lambda entry: entry[0], default=(0, ()))[1]
            reason = re.sub(r" \(at .*", "", str(error))
            general = (
                f"this is not valid TOML ({reason})",
                "Write each key once, as key = value, and close every quote and bracket.",
            )
            raise self.error(key, *(likely_slip(rows[line - 1]) or general), line) from None

    def normalised(self, value: Any, key: KeyPath) -> Any:
        """Put keys in lower case, and refuse text that an accidental escape has mangled."""
        if len(key) > 20:
            raise self.error(key[:2], "it is nested too deeply", "Remove the extra levels.")
        if isinstance(value, list):
            return [self.normalised(item, (*key, index)) for index, item in enumerate(value)]
        control = _CONTROL_IN_NOTES if key[:1] == ("about",) else _CONTROL
        if isinstance(value, str) and control.search(value):
            raise self.error(
                key,
                "the text has a control character, which a backslash in double quotes makes",
                "Put it in single quotes, as in 'C:\\new', or use forward slashes.",
            )
        if not isinstance(value, dict):
            return value
        table = {}
        for spelling, item in value.items():
            name = spelling.strip().lower()
            if name in table:
                raise self.error((*key, name), "it is given twice", "Keep one of them.")
            table[name] = self.normalised(item, (*key, name))
        return table


def _explain(error: ErrorDetails, schema: type[BaseModel]) -> tuple[KeyPath, str, str]:
    key, kind, context = error["loc"], error["type"], error.get("ctx", {})
    if isinstance(cause := context.get("error"), KeyProblem):
        return (*key, *cause.key.split(".")), cause.problem, cause.remedy
    if kind == "extra_forbidden":
        return key, "unknown key", _key_remedy(key, schema)
    if kind == "missing" and isinstance(key[-1], int):
        return key, "an item is too short", "Give both of its values."
    if kind == "missing":
        inside = [
            _dotted(path) for path, required in schema_keys(schema) if required and path[:-1] == key
        ]
        return (
            key,
            "it is missing",
            f"Add {' and '.join(inside) or 'it, as in the files that `tankctl init` writes'}.",
        )
    if kind == "value_error":
        return key, str(cause).rstrip("."), "Correct the value."
    remedy = _REMEDIES[kind].format(**context) if kind in _REMEDIES else f"{error['msg']}."
    shown = "this" if key[:1] == ("notify",) else f"{error['input']!r:.60}"  # URLs hold secrets
    return key, f"{shown} is not allowed", remedy.replace("of at least 1e-09", "above 0")


def _key_remedy(key: KeyPath, schema: type[BaseModel]) -> str:
    """Suggest the valid key that was probably meant, or else list those of the table."""
    *table, name = (part for part in key if isinstance(part, str))
    paths = [path for path, _ in schema_keys(schema)]
    near = [path for path in paths if _is_near_miss(name, path[-1])]
    if not near:
        own = [path[-1] for path in paths if [*path[:-1]] == table]
        return f"The keys {_home(table)} are {', '.join(own)}." if own else "Remove it."
    *best_table, best = max(
        near, key=lambda path: (path[-1] == name, [*path[:-1]] == table, _likeness(name, path[-1]))
    )
    if best_table == table:
        return f"The nearest valid key is {best}."
    return f"The nearest valid key is {best}, which belongs {_home(best_table)}."


def _is_near_miss(name: str, valid: str) -> bool:
    """Say whether a name is the valid key misspelt, or without its unit, or with another unit."""
    stem, valid_stem = (_UNIT_SUFFIX.sub("", re.sub("[- ]", "_", each)) for each in (name, valid))
    return _likeness(stem, valid_stem) >= _LEAST_LIKENESS or valid.startswith(f"{name}_")


def _likeness(first: str, second: str) -> float:
    return difflib.SequenceMatcher(None, first, second).ratio()


def _home(table: list[str]) -> str:
    return f"under [{'.'.join(table)}]" if table else "at the top of the file"


def schema_keys(schema: type[BaseModel]) -> Iterator[tuple[tuple[str, ...], bool]]:
    """Yield every key of a schema and of its tables, and whether it is required."""
    for name, field in schema.model_fields.items():
        yield (name,), field.is_required()
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from (((name, *path), required) for path, required in schema_keys(kind))


def _dotted(key: KeyPath) -> str:
    return ".".join(part for part in key if isinstance(part, str))
