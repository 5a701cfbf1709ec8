"""Imports run one way, from the dashboard down to the data."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ratemig_core"
MODELS = {"markov", "regimes", "factors", "latent", "momentum", "scenarios", "compare", "simulation"}
# By what is imported: the only parts that may import it.
ALLOWED = {
    "streamlit": {"dashboard", "cli.py"},
    "plotly": {"dashboard", "export", "charts"},
    "ratemig_core.dashboard": {"dashboard", "cli.py"},
    "ratemig_core.export": {"dashboard", "export", "cli.py", "__init__.py"},
    "ratemig_core.charts": {"dashboard", "export", "charts"},
    "ratemig_core.study": {"dashboard", "export", "charts", "study", "cli.py", "__init__.py"},
}


@cache
def imports_of(path):
    return list(_imports(path))


def _imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def importers(module):
    files = [
        path for path in PACKAGE.rglob("*.py") if any(f"{name}.".startswith(f"{module}.") for name in imports_of(path))
    ]
    return {path.relative_to(PACKAGE).parts[0] for path in files}


@pytest.mark.parametrize("module", ALLOWED)
def test_only_higher_layers_import(module):
    assert importers(module) <= ALLOWED[module]


def test_the_data_layer_imports_no_model():
    names = {
        name.split(".")[1] for path in (PACKAGE / "data").glob("*.py") for name in imports_of(path) if "ratemig" in name
    }
    assert not names & MODELS


def test_no_modules_import_each_other():
    paths = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    needs = {
        module: {part for name in imports_of(path) for part in (name, name.rpartition(".")[0]) if part in paths}
        for module, path in paths.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(paths)


def test_the_server_listens_before_the_models_load():
    script = "import sys, app, ratemig_core.cli; print(*{'numba', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE.parent, text=True).split() == []
