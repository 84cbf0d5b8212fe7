"""The look that every figure shares, and saving one."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from tankctl.store.files import write_atomically

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


@contextmanager
def figure_style(changes: Any = None) -> Iterator[None]:
    """Apply the shared look while figures are built and saved. Dollar signs stay text."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcParams.update(
            {
                "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
                "axes.grid": True,
                "axes.spines.top": False,
                "axes.spines.right": False,
                "grid.alpha": 0.3,
                "font.size": 9,
                "legend.frameon": False,
                "svg.fonttype": "none",
                "svg.hashsalt": "tankctl",
                "text.parse_math": False,
            }
        )
        matplotlib.rcParams.update(changes or {})
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Write `name`.png and `name`.svg."""
    for suffix in ("png", "svg"):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, dpi=110)
        write_atomically(folder / f"{name}.{suffix}", buffer.getvalue(), durable=False)
