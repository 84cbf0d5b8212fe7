import base64
import pickle
import re
from xml.etree import ElementTree

import pytest

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.results import analyze
from tankctl.config.rig import Rig, Tank
from tankctl.report.facts import TimelineEntry
from tankctl.report.figures import draw_figures
from tankctl.report.formatting import plus_minus
from tankctl.report.page import write_page
from tests.analysis.synthetic import Bench, make_facts, make_protocol

HOSTILE = "<script>alert(1)</script> $\\frac$ \x1b[2J"
PROTOCOL = make_protocol([10], {"name": HOSTILE, "dipole": {"separation_mm": 0}}, repeats=3)
FACTS = make_facts(PROTOCOL, emulated=True)


def page(folder, analysis, facts=FACTS):
    write_page(folder, analysis, facts)
    return (folder / "report.html").read_text(encoding="utf-8")


def images(html):
    return [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)"', html)]


def through_pickle(draw, charts):
    return [pickle.loads(pickle.dumps(draw))(pickle.loads(pickle.dumps(c))) for c in charts]


@pytest.fixture(scope="module")
def analysis():
    return Bench(noise_v=1e-6).analysis(PROTOCOL, tables=True)


@pytest.fixture(scope="module")
def drawn(analysis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "figures").mkdir()
    for name in ("depth_99mm.png", "mine.png"):
        (folder / "figures" / name).touch()
    draw_figures(folder, analysis, FACTS, through_pickle)
    return folder


def test_figures_replace_old_ones_and_spare_other_files(drawn):
    names = sorted(path.name for path in (drawn / "figures").iterdir())
    assert names == ["depth_10mm.png", "depth_10mm.svg", "mine.png"]


def test_the_page_is_self_contained_and_marked_as_emulated(drawn, analysis):
    html = page(drawn, analysis)
    assert not re.search(r'(src|href)="(?!data:)', html)
    assert "EMULATED RUN" in html
    assert "✓ PASS" in html
    assert "0.82 ± 0.1" in html
    assert 'http-equiv="refresh"' not in html
    [svg] = images(html)
    text = " ".join(ElementTree.fromstring(svg).itertext())
    for words in ("EMULATED", "Attenuation (dB)", "Residual (µV)", "noise floor", "$\\frac$"):
        assert words in text


def test_a_figure_of_other_data_is_not_shown(drawn):
    html = page(drawn, Bench(noise_v=1e-6).analysis(PROTOCOL, seed=1, tables=True))
    assert images(html) == []
    assert "has not been drawn" in html


def test_users_text_stays_text_and_secrets_stay_out(tmp_path, analysis):
    stage = {"driver": "grbl", "port": HOSTILE, "x_centre_mm": -100, "z_motor": False}
    facts = make_facts(
        PROTOCOL,
        rig=Rig.model_validate({"stage": stage, "notify": {"urls": ["json://token42"]}}),
        complete=False,
        stopped=HOSTILE,
        devices={HOSTILE: {HOSTILE: HOSTILE}},
        timeline=(TimelineEntry(3725, "fault", HOSTILE),),
        notes=(Finding("note", "warning", f"A note: {HOSTILE}"),),
    )
    html = page(tmp_path, analysis, facts)
    assert html.count("&lt;script&gt;") == 10
    assert not any(text in html for text in ("<script", "\x1b", "token42", "EMULATED"))
    assert "1:02:05" in html


def test_a_live_page_refreshes_and_gives_no_verdict(tmp_path):
    facts = make_facts(PROTOCOL, live=True, complete=False, done=0)
    html = page(tmp_path, analyze([], PROTOCOL, Tank()), facts)
    assert 'http-equiv="refresh"' in html
    assert "RUNNING" in html
    assert "FAIL" not in html


def test_a_silent_run_is_drawn_with_its_verdict_first(tmp_path):
    silent = Bench(moment_v_mm2=0, noise_v=0).analysis(PROTOCOL, tables=True)
    draw_figures(tmp_path, silent, FACTS)
    html = page(tmp_path, silent)
    assert html.index("✗ FAIL") < html.index(silent.findings[0].code) < html.index("<img")


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [(10.01234, 0.0234, "10.012 ± 0.023"), (-1e-4, 0.5, "0.00 ± 0.50"), (-2.5, None, "−2.5")],
)
def test_a_value_is_rounded_to_its_error(value, se, text):
    assert plus_minus(value, se) == text
