"""A wheel holds all that the dashboard needs, and works away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_is_whole(tmp_path):
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        names = wheel.namelist()
        wheel.extractall(tmp_path / "site")
    assert {name.split("/")[0].split("-")[0] for name in names} == {"ratemig_core", "ratemig"}
    shipped = [
        ROOT / "app.py",
        *(path for part in ("pages", "sample_data", ".streamlit") for path in (ROOT / part).glob("*.*")),
    ]
    assert {f"ratemig_core/_app/{path.relative_to(ROOT).as_posix()}" for path in shipped} <= set(names)
    assert {path.relative_to(ROOT).as_posix() for path in ROOT.glob("ratemig_core/built_in/*.csv")} < set(names)
    assert not [name for name in names if "__pycache__" in name]

    asked = "from ratemig_core.paths import SAMPLE_FOLDER; print(SAMPLE_FOLDER)"
    variables = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output([sys.executable, "-c", asked], cwd=tmp_path, env=variables, text=True)
    assert Path(found.strip()) == tmp_path / "site" / "ratemig_core" / "_app" / "sample_data"
