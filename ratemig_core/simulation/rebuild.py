"""Rebuild the sample data: `python -m ratemig_core.simulation.rebuild FOLDER`."""

import sys
from pathlib import Path

from ratemig_core.simulation.corporate import write_corporate
from ratemig_core.simulation.insurer import write_insurer
from ratemig_core.simulation.tapes import write_tapes


def rebuild(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_corporate(folder)
    write_insurer(folder)
    write_tapes(folder)


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]))
