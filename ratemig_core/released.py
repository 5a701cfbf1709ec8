"""Names that a release showed, and that have since moved. They keep working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any

# By released module: where it is now, and its names that have changed.
_MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "model": ("models.model", {}),
    "measures": ("models.measures", {}),
    "series": ("models.series", {}),
    "markov": ("models.markov", {}),
    "markov.exponential": ("models.markov.exponential", {}),
    "compare": ("validation", {}),
    "compare.forecasts": ("validation.forecasts", {"Driven": "MacroModel"}),
    "study.compare_models": ("analyses.models", {"Contender": "ModelEntry", "CONTENDERS": "MODELS"}),
}


def renamed(name: str) -> Any:
    """A released attribute of a class, which now goes by `name`."""
    return property(attrgetter(name), doc=f"The same as `{name}`.")


class _MovedModules:
    """Imports a moved module when its released path is first asked for."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        known = name.startswith("ratemig_core.") and name.partition(".")[2] in _MOVED
        return ModuleSpec(name, self, is_package=True) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path, names = _MOVED[module.__name__.partition(".")[2]]
        contents = vars(import_module(f"ratemig_core.{path}"))
        vars(module).update({name: value for name, value in contents.items() if not name.startswith("__")})
        vars(module).update({old: contents[new] for old, new in names.items()})


sys.meta_path.append(_MovedModules())
