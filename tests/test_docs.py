"""The manual, run as a new user would follow it."""

import json
import re
import shlex
from contextlib import suppress
from pathlib import Path

import pytest

from hardware_sim.scenario import Scenario
from tankctl import api
from tankctl.config.accept import Accept
from tankctl.config.toml_file import schema_keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_python_examples(tmp_path, monkeypatch, emulated_rig):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", text("reference/python.md"), flags=re.DOTALL):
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


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\((docs/[^)#]*)", (ROOT / "README.md").read_text("utf-8")))
    assert {page.relative_to(ROOT).as_posix() for page in PAGES[1:]} <= listed


@pytest.mark.parametrize("schema", [api.Protocol, api.Rig, Scenario])
def test_every_key_is_in_the_reference(schema):
    pages = " ".join(page.read_text("utf-8") for page in PAGES if page.parent.name == "reference")
    as_code = " ".join(re.findall(r"`[^`\n]+`|^    .*", pages, flags=re.MULTILINE))
    words = set(re.findall(r"\w+", as_code))
    assert [path for path, _ in schema_keys(schema) if path[-1] not in words] == []


def key_rows(page, heading):
    """Yield the keys that a section's table names, each with its default if that stands alone."""
    section = text(page).partition(f"## {heading}\n")[2].partition("\n## ")[0]
    for keys, defaults in re.findall(r"^\| (`.*?) \| (.*?) ?\|", section, flags=re.MULTILINE):
        if keys.startswith("`[accept]` key"):  # a heading
            continue
        first, *others = re.findall(r"`\[?([\w.]+)\]?`", keys)
        table = first.rpartition(".")[0]
        names = [first, *(name if "." in name else f"{table}.{name}" for name in others)]
        values = [defaults] if len(names) == 1 else defaults.split(", ")
        for name, value in zip(names, values + [""] * len(names), strict=False):
            yield name.lstrip("."), value if len(values) == len(names) else ""


@pytest.mark.parametrize(
    ("page", "heading", "schema"),
    [
        ("settings", "Protocol", api.Protocol),
        ("settings", "Rig file", api.Rig),
        ("verdict", "Limits", Accept),
    ],
)
def test_the_key_tables_name_real_keys_with_their_defaults(page, heading, schema):
    compared = 0
    for key, shown in key_rows(f"reference/{page}.md", heading):
        field, holder = None, schema
        for name in key.split("."):
            field = holder.model_fields[name]
            holder = field.annotation
        assert (shown == "required") <= field.is_required(), key
        with suppress(ValueError):  # a default in words
            value = json.loads(shown.strip("`").replace("−", "-").replace("none", "null"))
            default = json.loads(json.dumps(field.default))
            compared += 1
            assert (key, value) == (key, default)
    assert compared >= 10
