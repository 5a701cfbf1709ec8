import gzip
import io

import pandas as pd
import pytest

from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.study import Study


@pytest.fixture(scope="session")
def rows():
    whole = pd.read_csv(io.BytesIO(gzip.decompress((SAMPLE_FOLDER / "corporate_ratings.csv.gz").read_bytes())))
    return whole[whole["Obligor"].str.endswith("0")]


@pytest.fixture(scope="session")
def own(rows):
    """A study of an uploaded file, with no macro data."""
    return Study(File("my ratings.csv", rows.to_csv(index=False).encode()))
