import pytest
from matplotlib import pyplot

from tankctl import api


def test_a_run_shows_its_verdict_and_main_figure(clean_run):
    html = clean_run._repr_html_()
    assert all(words in html for words in ("PASS", "EMULATED", "falls by 20 dB", "image/png"))


def test_plot_gives_a_figure_of_the_attenuation(clean_run):
    figure = clean_run.plot()
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    pyplot.close(figure)
    assert labels == ["disc", "bipolar", "quasi-bipolar", "tripolar"]
    with pytest.raises(api.InputError, match="no profile at 99 mm"):
        clean_run.plot(depth_mm=99)


def test_dir_lists_the_public_names():
    assert dir(api) == sorted(api.__all__)
    assert all(getattr(api, name).__name__ == name for name in dir(api))
