"""Rendering a page into one file that needs no network. Every value is escaped."""

import base64
import re
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tankctl.report.charts import FIGURES, Chart
from tankctl.report.text import printable
from tankctl.store.backups import write_with_care
from tankctl.store.files import write_atomically


def write_html(path: Path, template: str, **values: object) -> None:
    write_atomically(path, render(template, **values).encode(), durable=False)


def write_html_with_care(path: Path, template: str, **values: object) -> list[Path]:
    """Write a page, and return the backup of any that stood there and was none of ours."""
    page = render(template, **values).encode()
    return write_with_care(path, page, page.partition(b"<title>")[0])


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("tankctl.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters["unbroken"] = _unbroken
    return environment


def _unbroken(text: str) -> str:
    """Keep a number on one line with its error and its unit."""
    return re.sub(r" (?=±|mm\b|dB\b)|(?<=±) ", "\N{NO-BREAK SPACE}", text)


def embedded(folder: Path, chart: Chart) -> str | None:
    """Return the drawn chart as a data URL, or None if it is missing or shows other data."""
    path = folder / FIGURES / chart.shown_as
    try:
        data = path.read_bytes()
    except OSError:
        return None
    return data_url(data, path.suffix[1:]) if chart.stamp.encode() in data else None


def data_url(image: bytes, suffix: str) -> str:
    kind = "svg+xml" if suffix == "svg" else suffix
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _shown(value: object) -> object:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:.4g}"
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
