import doctest
import inspect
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
PUBLIC = [name for name in rm.__all__ if getattr(rm, name).__module__ != "ratemig_core.errors"]


@pytest.fixture
def beside_the_samples(tmp_path, monkeypatch):
    """A reader has the sample data, and nothing else of the checkout."""
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_run(page, beside_the_samples):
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


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_every_argument(name):
    """As `argument`, or before a colon. The same word in passing, or in the example, does not count."""
    public = getattr(rm, name)
    prose = inspect.getdoc(public).partition(">>>")[0]
    labels = re.findall(r"(?:^|\. )(\w+(?:, \w+)*): ", prose, re.M)
    named = {*re.findall(r"`(\w+)[`=]", prose), *", ".join(labels).split(", ")}
    assert [argument for argument in inspect.signature(public).parameters if argument not in named] == []


@pytest.mark.filterwarnings("ignore::ratemig_core.errors.DataWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_an_example_that_runs(name, beside_the_samples):
    public = getattr(rm, name)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {"rm": rm, "pd": pd, name: public}, name, None, 0)
    assert any(step.want for step in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0
