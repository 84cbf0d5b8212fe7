import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image

from tankctl import api
from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.results import analyze
from tankctl.config.rig import Rig, Tank
from tankctl.report import page_tables
from tankctl.report.charts import is_drawn, remove_outdated
from tankctl.report.facts import TimelineEntry
from tankctl.report.figures import draw_charts
from tankctl.report.formatting import plus_minus
from tankctl.report.page import write_page
from tankctl.report.run_charts import RUN_FIGURES, run_charts
from tests.analysis.synthetic import Bench, make_facts, make_protocol

HOSTILE = "<script>alert(1)</script> $\\frac$ \x1b[2J"
PROTOCOL = make_protocol(
    [10, 15],
    {"name": HOSTILE, "about": {HOSTILE: HOSTILE}, "dipole": {"separation_mm": 0}},
    repeats=3,
)
FACTS = make_facts(PROTOCOL, emulated=True)


def page(folder, analysis, facts=FACTS):
    write_page(folder, analysis, facts, run_charts(analysis, facts))
    return (folder / "report.html").read_text(encoding="utf-8")


def images(html):
    return [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)"', html)]


@pytest.fixture(scope="module")
def analysis():
    return Bench(noise_v=1e-6).analysis(PROTOCOL, tables=True)


@pytest.fixture(scope="module")
def drawn(analysis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "figures").mkdir()
    for name in ("depth_99mm.png", "mine.png"):
        (folder / "figures" / name).touch()
    charts = run_charts(analysis, FACTS)
    draw_charts(folder, charts)
    remove_outdated(folder, RUN_FIGURES, charts)
    return folder


def test_figures_replace_old_ones_and_spare_other_files(drawn):
    main = ("attenuation", "radius", "laplacians", "map")
    assert {path.name for path in (drawn / "figures").iterdir()} == {
        *(f"{name}.{suffix}" for name in main for suffix in ("pdf", "png", "csv")),
        *(f"depth_{depth}mm.{suffix}" for depth in (10, 15) for suffix in ("png", "svg")),
        "mine.png",
    }


def test_a_journals_figure_is_a_column_wide_and_its_table_holds_what_it_shows(drawn, analysis):
    with Image.open(drawn / "figures" / "radius.png") as image:
        assert image.info["dpi"][0] == pytest.approx(300, abs=0.1)
        assert image.width / 300 * 25.4 == pytest.approx(85, abs=0.1)
    assert b"/Type3" not in (drawn / "figures" / "radius.pdf").read_bytes()
    table = pd.read_csv(drawn / "figures" / "radius.csv").set_index(["series", "kind", "depth_mm"])
    row, radius = (
        table.loc["tripolar", "measured", 15],
        analysis.depths[1].curves["tripolar"].judged_radius,
    )
    assert (row.radius_20db_mm, row.se) == pytest.approx((radius.mm, radius.se_mm))
    assert table.emulated.all()


def test_one_colour_means_one_thing(analysis):
    curves = [
        c
        for chart in run_charts(analysis, FACTS)
        for p in chart.panels
        for c in p.curves
        if not p.rows
    ]
    pairs = {(curve.series, curve.look.colour) for curve in curves if curve.series}
    assert len(pairs) == len(dict(pairs)) == len({colour for _, colour in pairs}) == 7


def test_the_result_comes_first_with_its_errors(drawn, analysis):
    html = page(drawn, analysis).replace("\N{NO-BREAK SPACE}", " ")
    first_screen = html[: html.index("<img")]
    assert re.search(r"tripolar falls by 20 dB within 6\.9\d ± 0\.0\d mm", first_screen)
    assert re.search(r"19\.\d+ ± 0\.\d+ mm for the disc alone", first_screen)
    assert "Tripolar is the most selective at 10 and 15 mm" in first_screen
    assert "5 January 2026, 21:30 UTC" in first_screen


def test_the_methods_are_the_runs_own(tmp_path, analysis):
    protocol = make_protocol([10, 15], {"saline": {"conductivity_s_m": 1.52}}, speed_mm_s=7)
    html = page(tmp_path, analysis, make_facts(protocol))
    for words in (
        "measured conductivity 1.52 S/m",
        "from −50 to 50 mm at 7 mm/s",
        "3 traverses at",
    ):
        assert words in html


def test_warnings_and_traverses_set_aside_are_not_folded_away(tmp_path, analysis):
    timeline = (TimelineEntry(0, "warning", "Soft limits are off."),)
    facts = replace(FACTS, timeline=timeline, set_aside=2, with_set_aside=analysis.depths[:1])
    unfolded, folded = page(tmp_path, analysis, facts).split("<details", 1)
    assert all(words in unfolded for words in ("Soft limits", "2 set aside", "With them"))
    assert "Soft limits" not in folded


def test_the_set_aside_table_also_correlates_both_curves_over_the_same_points(analysis):
    depth = analysis.depths[0]
    table = page_tables.set_aside_table(analysis, replace(FACTS, with_set_aside=(depth,)))
    whole = [f"{curve.judged.correlation:.3f}" for curve in depth.distinct_curves.values()]
    column = table.header.index("Over all points")
    assert [row[column : column + 2] for row in table.rows] == [[each, each] for each in whole]


def test_the_page_is_self_contained_and_marked_as_emulated(drawn, analysis):
    html = page(drawn, analysis)
    assert not re.search(r'(src|href)="(?!data:|#)', html)
    assert "EMULATED RUN" in html
    assert "✓ PASS" in html
    assert "0.82 ± 0.1" in html
    assert 'http-equiv="refresh"' not in html
    *_, svg = images(html)
    text = " ".join(ElementTree.fromstring(svg).itertext())
    for words in ("EMULATED", "Raw attenuation (dB)", "Potential less fit (µV)", "ring 1"):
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
    assert html.count("&lt;script&gt;") == 12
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
    draw_charts(tmp_path, run_charts(silent, FACTS))
    html = page(tmp_path, silent)
    assert html.index("✗ FAIL") < html.index(silent.findings[0].code) < html.index("<img")
    assert "cannot be ranked" in html


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [(10.01234, 0.0134, "10.012 ± 0.013"), (-1e-4, 0.5, "0.0 ± 0.5"), (-2.5, None, "−2.5")],
)
def test_a_value_is_rounded_to_its_error(value, se, text):
    assert plus_minus(value, se) == text


@pytest.mark.slow
def test_a_figure_is_drawn_again_only_if_it_is_damaged_or_would_differ(finished):
    def drawn():
        api.analyze(finished)
        pictures = (path for path in (finished / "figures").iterdir() if path.suffix != ".csv")
        return {path.name: path.stat().st_ino for path in pictures}

    first, damaged = drawn(), finished / "figures" / "attenuation.pdf"
    damaged.write_bytes(damaged.read_bytes()[:-20])
    changed = {name for name, _ in drawn().items() - first.items()}
    assert changed == {"attenuation.pdf", "attenuation.png"}
    run = api.open_run(finished)
    chart = run_charts(run._analysis, run._facts)[0]
    assert is_drawn(finished, chart)
    assert not is_drawn(finished, replace(chart, x_label="Another label"))
