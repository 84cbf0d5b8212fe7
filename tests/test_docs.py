"""The manual, run as a new user would follow it."""

import re
import shlex
from pathlib import Path

import pytest

from hardware_sim.scenario import Scenario
from tankctl import api
from tankctl.config.toml_file import schema_keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_tutorial(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = text("tutorial.md")
    for name, content in re.findall(r"as `(\S+)`:\n\n```toml\n(.*?)```", page, flags=re.DOTALL):
        Path(name).write_text(content, encoding="utf-8")
    statuses = []
    for command, shown in re.findall(
        r"```console\n\$ tankctl (.*?)\n(.*?)```", page, flags=re.DOTALL
    ):
        printed = cli(*shlex.split(command))
        statuses.append(printed.status)
        for line in shown.splitlines():
            assert line in printed.out
    assert statuses == [0, 0, 1, 0, 0]
    assert Path("monday/report.html").read_text(encoding="utf-8").count("<img") == 6


def test_the_python_examples(tmp_path, monkeypatch, emulated_rig):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", text("python.md"), flags=re.DOTALL):
        exec(example, names)
    assert 1e-3 < names["peak_v"][10] < 2e-2
    names["test_our_bench_is_left_safe"](emulated_rig, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), flags=re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ]


@pytest.mark.parametrize("schema", [api.Protocol, api.Rig, Scenario])
def test_every_key_is_documented(schema):
    pages = " ".join(page.read_text("utf-8") for page in PAGES)
    words = set(re.findall(r"\w+", pages))
    assert [path for path, _ in schema_keys(schema) if path[-1] not in words] == []
