import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from tankctl.report.charts import Chart, Curve, Look, Panel
from tankctl.report.figures import SMALL_PRINT, draw_on
from tankctl.report.style import figure_style


@pytest.mark.parametrize("peak", [-9000, -4500, -80, -0.011, -0.0011, 1e-7, 1.2, 9000])
def test_the_y_label_is_on_the_page_and_clear_of_the_numbers(peak):
    x = np.linspace(0, 1, 9)
    panel = Panel("Laplacian (µV/mm²)", (Curve("a", "", x, peak * x, "line", Look("black")),))
    figure = draw_on(Figure(dpi=300), Chart("a", "A title", "", "x", (panel,), False))
    with figure_style(SMALL_PRINT):
        FigureCanvasAgg(figure).draw()
        (axes,) = figure.axes
        label = axes.yaxis.label.get_window_extent()
        numbers = [text.get_window_extent() for text in axes.get_yticklabels()]
    assert 0 <= label.x0 < label.x1 < min(number.x0 for number in numbers)
