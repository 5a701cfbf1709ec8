"""The record of a run, for other programs: what went in, the headline figures, and what stands against them."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

import ratemig_core
from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.validation.results import red_tests
from ratemig_core.cautions import Caution, gathered
from ratemig_core.export.contents import Chapter
from ratemig_core.export.provenance import inputs_of, study_digest
from ratemig_core.study.files import File
from ratemig_core.study.saving.study_file import sha256_of
from ratemig_core.study.study import Study

FORMAT = 1


def record_of(
    study: Study, chapters: Sequence[Chapter], opened: Sequence[tuple[str, File]], notes: Sequence[Caution]
) -> dict[str, Any]:
    """`opened` are the study files that the run began with, and `notes` the cautions of its update."""
    done = {chapter.page.name: chapter for chapter in chapters if not chapter.reason}
    cautions = gathered(notes, *(chapter.headline.cautions for chapter in chapters))
    return {
        "format": FORMAT,
        "version": ratemig_core.__version__,
        "study_digest": study_digest(study),
        "window": dict(zip(("start", "end"), map(str, study.window), strict=True)),
        "frozen_at": study.frozen and str(study.frozen.window[1]),
        "inputs": [
            {"role": role.removeprefix("File: ").lower(), "name": file.name, "sha256": sha256_of(file)}
            for role, file in (*opened, *inputs_of(study.with_previous(None)))
        ],
        "headlines": {
            name: {
                "sentence": chapter.headline.sentence,
                "figures": [
                    {"label": one.label, "value": one.value, "note": one.note} for one in chapter.headline.figures
                ],
            }
            for name, chapter in done.items()
        },
        "numbers": _numbers(study) if "book" in done else {},
        "not_included": {chapter.page.name: chapter.reason for chapter in chapters if chapter.reason},
        "cautions": [
            {
                "text": one,
                "serious": one.serious,
                "analyses": [n for n, own in done.items() if one in own.headline.cautions],
            }
            for one in cautions
        ],
        "red_tests": red_tests(study) if "validation" in done else [],
    }


def _numbers(study: Study) -> dict[str, Any]:
    """The loan book's figures in full, as plain numbers."""
    found = book.result(study)
    run = found.allowance
    tables: dict[str, pd.DataFrame] = {
        "by_stage": run.summary(),
        "stress_by_quarters": found.stressed.totals((4, book.FED_QUARTERS, book.QUARTERS)),
        "weighted_pd_by_years": run.pds(5).iloc[3::4],
    }
    plain = {name: json.loads(table.to_json(orient="index", double_precision=15)) for name, table in tables.items()}
    return {"currency": run.book.currency, "allowance": run.total, "stress": found.basis.stress} | plain
