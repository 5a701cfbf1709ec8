"""Where we are in the cycle: first from the ratings alone, and then as the Credit cycle page's model has it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.overview.story import UNKNOWN, Answer, StoryChart
from ratemig_core.cautions import Caution, gathered
from ratemig_core.models.measures import move_rates, portfolio_pd
from ratemig_core.study.study import Study


def observed(study: Study) -> Answer:
    """The latest default rate against the long run. Without defaults, the downgrade rate."""
    series = study.rolling()
    usual, mix, span = portfolio.usual_matrix(study.data, series.years), series.at_risk[-1], text.span(series.years)
    rates = pd.DataFrame({"Downgrades": series.downgrades_of()}, series.dates)
    verb, long_run = "were downgraded", float(move_rates(usual, study.scale, mix)[1])
    if series.has_defaults:
        rates = rates.add_suffix(" and defaults").assign(Defaults=series.pd_of())
        verb, long_run = "defaulted", float(portfolio_pd(usual, study.scale, mix))
    title = "Defaults and downgrades" if series.has_defaults else "Downgrades"
    chart = StoryChart("lines", title, f"% of obligors over {span}", 100 * rates)
    if np.isnan(latest := rates.iloc[:, -1].to_numpy()[-1]):
        return Answer("cycle", UNKNOWN, "nobody is rated", "Nobody is rated at the window's end.", "", chart)
    now, usually = text.percent(latest), text.percent(long_run)
    sentence = (
        f"In the {span} to {study.window[1]:%B %Y}, {now} of rated obligors {verb}, against {usually} in the long run "
        "for the same grades."
    ).replace("the 1 year", "the year")
    basis = "This rests on the rating history, and not on the loans."
    own = (
        Caution(f"Long-run rate: {one}", one.serious) for one in portfolio.cautions(study) if one not in study.cautions
    )
    return Answer("cycle", now, f"{verb}, against {usually}", sentence, basis, chart, gathered(study.cautions, own))


def estimated(study: Study) -> Answer:
    """On the study's own ratings, frozen or not, since the question is about today."""
    # Imported here, so that the first chart does not wait for the models.
    from ratemig_core.analyses.latent import results as latent
    from ratemig_core.analyses.latent.settings import LatentSettings

    seen, study = observed(study), replace(study, frozen=None)
    fit = latent.fitted(study)
    note = f"{seen.value} {seen.note}" if seen.value != UNKNOWN else ""
    if not fit.has_cycle:
        basis = f"The cycle model cannot tell a cycle in these ratings. {seen.basis}"
        return replace(seen, value="No clear cycle", note=note, basis=basis)
    cycle = latent.cycle_of(fit, study.read(LatentSettings).block)
    normal = cycle["smoothed"].mean() if latent.is_random_walk(fit) else 0.0
    distance = (cycle["filtered"].iloc[-1] - normal) / cycle["filtered_sd"].iloc[-1]
    verdict = "close to" if abs(distance) < 1 else "better than" if distance > 0 else "worse than"
    verdict = "probably " * bool(1 <= abs(distance) < 1.96) + f"{verdict} usual"
    explained = getattr(fit, "macro", None) and fit.macro.names  # type: ignore[union-attr]
    subject = "Beyond what the economy explains, credit conditions" if explained else "Credit conditions"
    own = (Caution(f"Credit cycle: {one}", one.serious) for one in gathered(study.calm_window, fit.cautions))
    return replace(
        seen,
        value=verdict.capitalize(),
        note=note,
        sentence=f"{subject} are {verdict}, to judge by all changes of rating. {seen.sentence}",
        basis=f"The verdict is the cycle model's. One year's rate can differ from it by chance. {seen.basis}",
        cautions=gathered(seen.cautions, own),
    )
