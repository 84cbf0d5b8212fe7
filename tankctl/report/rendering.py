"""Rendering a page into one file that needs no network. Every value is escaped."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tankctl.report.charts import FIGURES, Chart
from tankctl.report.text import printable
from tankctl.store.files import write_atomically


def write_html(path: Path, template: str, **values: object) -> None:
    page = _environment().get_template(template).render(values)
    write_atomically(path, page.encode(), durable=False)


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("tankctl.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )


def embedded(folder: Path, chart: Chart) -> str | None:
    """The drawn chart as a data URL; None if it is missing or shows other data."""
    try:
        svg = (folder / FIGURES / f"{chart.name}.svg").read_bytes()
    except OSError:
        return None
    if chart.stamp.encode() not in svg:
        return None
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _shown(value: object) -> object:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:.4g}"
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
