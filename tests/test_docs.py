import doctest
import re
from pathlib import Path

import pandas as pd
import pytest

import ratemig_core as rm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    page.name: code for page in PAGES if (code := re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    for folder in ("sample_data", "tests"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(compile("\n".join(EXAMPLES[page]), page, "exec"), names)
    assert len(names) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text()
    assert [name for name in rm.__all__ if not re.search(rf"`{name}\b", reference)] == []


@pytest.mark.filterwarnings("ignore::ratemig_core.errors.DataWarning")
@pytest.mark.parametrize("name", [name for name in rm.__all__ if ">>>" in (getattr(rm, name).__doc__ or "")])
def test_a_docstrings_example_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    public = getattr(rm, name)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {"rm": rm, "pd": pd, name: public}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
