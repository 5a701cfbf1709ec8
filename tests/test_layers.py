"""Imports run one way, from the dashboard down to the data, and the tree stays easy to find one's way in."""

import ast
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ratemig_core"
FILES = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]
WIDGETS = r"dashboard/|cli\.py|analyses/\w+/\w*(sidebar|cards|tabs)\.py"
CHARTS = rf"{WIDGETS}|charts/|export/|analyses/(\w+/\w*charts|registry)\.py"
STUDY = rf"{CHARTS}|analyses/|study/"
# By what is imported: the only files that may import it.
ALLOWED = {
    "streamlit": WIDGETS,
    "ratemig_core.dashboard": WIDGETS,
    "plotly": CHARTS,
    "ratemig_core.charts": CHARTS,
    "ratemig_core.export": rf"{WIDGETS}|export/",
    "ratemig_core.analyses": STUDY,
    "ratemig_core.study": STUDY,
    **{
        f"ratemig_core.{name}": "(?!data/)"
        for name in ("models", "economy", "projection", "book", "validation", "read")
    },
}


@cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text())))


def imports_of(path):
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("module", ALLOWED)
def test_only_higher_layers_import(module):
    importers = [path for path in FILES if any(f"{name}.".startswith(f"{module}.") for name in imports_of(path))]
    names = [path.relative_to(PACKAGE).as_posix() for path in importers]
    assert names
    assert [name for name in names if not re.match(ALLOWED[module], name)] == []


def test_no_modules_import_each_other():
    paths = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in FILES}
    needs = {
        module: {part for name in imports_of(path) for part in (name, name.rpartition(".")[0]) if part in paths}
        for module, path in paths.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(paths)


def test_no_folder_holds_over_twenty_files():
    assert [folder for folder, count in Counter(path.parent for path in FILES).items() if count > 20] == []


def test_no_two_classes_share_a_name():
    names = Counter(node.name for path in FILES for node in nodes_of(path) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_server_listens_before_the_models_load():
    script = "import sys, app, ratemig_core.cli; print(*{'numba', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE.parent, text=True).split() == []
