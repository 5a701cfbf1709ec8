"""What the workbook and the report both hold: a chapter on the data, and one for each analysis."""

import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module

import pandas as pd

from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.data.charts import composition_chart, default_rate_chart
from ratemig_core.analyses.registry import ANALYSES, Analysis
from ratemig_core.charts.base import Chart
from ratemig_core.data.history import History
from ratemig_core.errors import RateMigError, require_choice
from ratemig_core.study.headline import Headline
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study

DATA = Analysis("portfolio", "Data", "What is in the portfolio, and how is it faring?")
_NOT_ASKED_FOR = "It was left out of this export."


@dataclass(frozen=True, eq=False)
class Chapter:
    """An analysis's results, or the `reason` why it has none. `is_fault` marks a reason that lies with RateMig."""

    analysis: Analysis
    headline: Headline | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    charts: Mapping[str, Chart] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    reason: str = ""
    is_fault: bool = False


def chapters(study: Study, only: Collection[str] | None = None) -> Iterator[Chapter]:
    """The chapters of `DATA` and `ANALYSES` in turn, each computed when it is asked for. `only` names analyses."""
    for name in only or ():
        require_choice("The analysis", name, [analysis.name for analysis in ANALYSES])
    return (
        chapter_of(analysis, study)
        if analysis is DATA or only is None or analysis.name in only
        else Chapter(analysis, reason=_NOT_ASKED_FOR)
        for analysis in (DATA, *ANALYSES)
    )


def chapter_of(analysis: Analysis, study: Study) -> Chapter:
    try:
        if analysis is DATA:
            return _data_chapter(study)
        charts = import_module(f"ratemig_core.analyses.{analysis.name}.charts").report_charts
        return Chapter(analysis, analysis.headline(study), analysis.tables(study), charts(study))
    except RateMigError as problem:
        return Chapter(analysis, reason=str(problem))
    except Exception as error:
        # One analysis's fault must not cost the user the others.
        logging.getLogger("ratemig").exception("The analysis %s failed", analysis.name)
        reason = f"RateMig failed here ({type(error).__name__}). The log has the details."
        return Chapter(analysis, reason=reason, is_fault=True)


def _data_chapter(study: Study) -> Chapter:
    data, composition = study.data, portfolio.composition(study)
    notes = list(data.notes) if isinstance(data, History) else []
    if study.move_count < study.rules.minimum_moves:
        notes.append(f"Too thin to rely on: this window and these segments hold {study.move_count:,} moves.")
    tables = {}
    if isinstance(data, History):
        tables["Ledger"] = sheet(data.ledger, "What became of each row of the file. The lines add up to its rows.")
    about = "Time at risk and events in the window. The default rate is per obligor-year."
    tables["Segments"] = sheet(portfolio.by_segment(study), about, ["default rate"])
    tables["Obligors by grade"] = sheet(composition, "The mean number of obligors in the period up to each date.")
    try:
        charts = {
            "Defaults and downgrades": default_rate_chart(study.rolling(), study.recessions, 280),
            "Obligors by grade": composition_chart(composition, study.scale, 280),
        }
        return Chapter(DATA, portfolio.headline(study), tables, charts, tuple(notes))
    except RateMigError as problem:
        return Chapter(DATA, tables=tables, notes=(*notes, str(problem)))
