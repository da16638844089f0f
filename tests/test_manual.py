"""Every example, and every block of code in the manual, runs."""

import re
import runpy
from pathlib import Path

import pytest

from quincunx import surge

ROOT = Path(__file__).parents[1]


def name(path):
    return path.name


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=name)
def test_a_page_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch, pyplot):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(python|toml)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            Path("case.toml").write_text(code)
            assert surge.solve(surge.load("case.toml")).warnings == []
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([\w./-]+)\)", text))


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=name)
def test_an_example_draws_its_picture(script, monkeypatch, pyplot):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    runpy.run_path(str(script), run_name="__main__")
    assert pyplot.gcf().axes[0].has_data()


@pytest.mark.parametrize("case", sorted(ROOT.glob("examples/*.toml")), ids=name)
def test_an_example_case_runs_without_warnings(case):
    assert surge.solve(surge.load(case)).warnings == []
