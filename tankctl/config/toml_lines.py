"""Finding where keys stand in a TOML file, and what a line that does not parse meant."""

import re

KeyPath = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)\s*([A-Za-z_\"'][^\[\],]*)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([^=#\[\]]+?)\s*=")

# The first pattern found in the line gives the problem and the remedy.
_SLIPS = (
    ("[“”„‘’«»]", "it has curly quotes", 'Retype them as straight quotes (") in a plain editor.'),
    (
        r'"[^"]*\\',
        "a backslash in double quotes starts an escape",
        "Put the text in single quotes, as in 'C:\\data', or use forward slashes.",
    ),
    (
        r"=\s*[-+]?\d+,\d",
        "a number has a comma in it",
        "Write decimals with a point, as in 1.8, and lists in brackets, as in [5, 10].",
    ),
    ("[−–—]", "it has a typographic dash", "Retype it as a plain minus (-)."),
    ("[\u00a0\u200b\u202f]", "it has an invisible special space", "Retype the line."),
    (r"=\s*(?i:true|false|yes|no)\s*$", "that is not a TOML switch", "Write true or false."),
    (r"=.*\d\s*;", "it has a semicolon", "Separate the items of a list with commas."),
    (r"=\s*[-+]?(\.\d|\d+\.\s*$|0\d)", "a number is malformed", "Write it as in 0.5, 5.0 or 5."),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-zµ°%]", "a number has a unit", "Leave the unit out."),
    (r"=\s*[A-Za-z/\\]", "text is not in quotes", 'Put it in quotes, as in "COM3".'),
)


def key_lines(text: str) -> dict[KeyPath, int]:
    """Map each table and key, in lower case, to its line. Tables in an array carry an index."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    seen: dict[KeyPath, int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            table = _split(header[2])
            if header[1] == "[[":
                lines.setdefault(table, number)
                seen[table] = seen.get(table, -1) + 1
                table = (*table, seen[table])
            lines[table] = number
        elif assignment := _ASSIGNMENT.match(line):
            lines[table + _split(assignment[1])] = number
    return lines


def line_of(lines: dict[KeyPath, int], path: KeyPath) -> int | None:
    """Return the key's own line, or else that of the nearest thing that encloses it."""
    return next((lines[path[:end]] for end in range(len(path), 0, -1) if path[:end] in lines), None)


def likely_slip(line: str) -> tuple[str, str] | None:
    code = re.sub(r"(^|\s)#.*", "", line)
    return next(((what, cure) for slip, what, cure in _SLIPS if re.search(slip, code)), None)


def _split(dotted: str) -> KeyPath:
    return tuple(part.strip(" \t\"'").lower() for part in dotted.split("."))
