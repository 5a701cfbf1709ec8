"""The studies that ship with RateMig. Their ratings are simulated."""

from functools import cache

from ratemig_core.errors import require_choice
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.read.ratings.columns import Columns
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study.files import File
from ratemig_core.study.study import Study

SAMPLES = {"corporate": "Corporate sample (simulated)", "insurer": "Credit insurer sample (simulated)"}
_FILES = {
    "corporate": (
        "corporate_ratings.csv.gz",
        ("us_economy.csv", "us_markets.csv"),
        Reading(Columns(exposure="Exposure")),
    ),
    "insurer": ("insurer_ratings.parquet", ("insurer_economy.csv",), Reading()),
}


@cache
def sample_study(name: str = "corporate") -> Study:
    require_choice("The sample", name, SAMPLES)
    ratings, macro, reading = _FILES[name]
    macro_files = tuple(File.at(SAMPLE_FOLDER / file) for file in macro)
    return Study(File.at(SAMPLE_FOLDER / ratings), reading, macro_files=macro_files, sample=name)


def title_of(study: Study) -> str:
    """What the study's data is called on screen and in exports."""
    return SAMPLES[study.sample] if study.sample else study.ratings.name
