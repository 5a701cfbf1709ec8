"""`Results`: the projections of a study's scenarios, and what they say in figures, tables and words."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.observable.fits import counts_for
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.analyses.scenarios.choice import WEIGHTED, Choice
from ratemig_core.analyses.scenarios.sampling import Sampler
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.analyses.scenarios.setup import Fitted, Setup
from ratemig_core.analyses.scenarios.weights import baseline_of, weights_of
from ratemig_core.arrays import Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import per_year
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.economy.scenario import BASELINE, Scenario
from ratemig_core.errors import InputError
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.measures import mobilities
from ratemig_core.projection.book import DEFAULTS, QUANTITIES, event_probabilities, event_values
from ratemig_core.projection.distribution import RISK_COLUMNS, risk_measures
from ratemig_core.projection.moments import MEAN
from ratemig_core.projection.portfolio import Assumptions
from ratemig_core.projection.projection import Projection, weighted_results
from ratemig_core.projection.reverse import ReverseStress
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.text import amount
from ratemig_core.validation.cohort_check import rejected_pds

BAND = 0.9
# The history on show is this many times as long as the projection.
_HISTORY_MULTIPLE = 1.35
# Odds that rest on fewer simulated outcomes than this are given as a bound.
_MIN_OUTCOMES = 5


@dataclass(frozen=True, eq=False)
class Results:
    """`projections` are by name: the current scenario, the others, the baseline, and the model with no factors."""

    choice: Choice
    settings: ScenarioSettings
    projections: dict[str, Projection]
    sampling: Sampler
    is_full_run: bool
    currency: str = ""

    @property
    def current(self) -> Projection:
        return self.projections[self.choice.current.name]

    @property
    def baseline(self) -> Projection:
        return self.projections[BASELINE.name]

    @property
    def step(self) -> int:
        return self.choice.setup.report_step

    @property
    def span(self) -> str:
        return text.span(self.step * self.choice.setup.inputs.step_years)

    @property
    def level(self) -> str:
        return f"{100 * self.settings.level:g}%"

    @property
    def has_defaults(self) -> bool:
        """False if the scale has no default, or if the history saw none that the portfolio could reach."""
        return "defaults" in self.current.quantities and bool(self.baseline.outlook.probabilities[..., :2].any())

    @property
    def quantity(self) -> str:
        """The one that the distribution chart shows."""
        possible, has_exposure = self.current.quantities, self.choice.setup.inputs.portfolio.has_exposure
        wanted = self.settings.quantity or ("loss" if has_exposure else "defaults")
        return wanted if wanted in possible else possible[0]

    @property
    def weights(self) -> dict[str, float]:
        return weights_of(self.choice, self.settings)

    def at_step(self, projection: Projection, quantity: str) -> dict[str, float]:
        """Mean, VaR, CTE and their errors of a quantity's total up to the headline's period."""
        return dict(zip(RISK_COLUMNS, self._measures(projection, quantity, True).tolist(), strict=True))

    def risk_table(self, quantity: str, cumulative: bool) -> pd.DataFrame:
        """One quantity at the headline's period, by scenario."""
        rows = [self._measures(projection, quantity, cumulative) for projection in self.projections.values()]
        return pd.DataFrame(rows, pd.Index(self.projections, name="scenario"), list(RISK_COLUMNS))

    def _measures(self, projection: Projection, quantity: str, cumulative: bool) -> Floats:
        measures = risk_measures(projection.samples(quantity, cumulative)[:, self.step - 1], self.settings.level)
        if self.sampling.approximate and quantity == "loss":  # Their error is the approximation's, which is unknown.
            measures[[RISK_COLUMNS.index("VaR error"), RISK_COLUMNS.index("CTE error")]] = np.nan
        # Given the path the mean is known, which spares it the noise of so few draws. The loan book takes it so too.
        known = projection.method == "exact" or (quantity == "loss" and not self.settings.line_losses)
        if known and not self.is_full_run:
            steps = slice(0 if cumulative else self.step - 1, self.step)
            means = projection.outlook.moments[:, steps, MEAN, QUANTITIES.index(quantity)].sum(axis=1)
            measures[[0, RISK_COLUMNS.index("mean error")]] = means.mean(), means.std() / np.sqrt(len(means))
        return measures

    def table_14(self, every_period: bool = False) -> pd.DataFrame:
        horizons = range(1, self.choice.setup.inputs.steps + 1) if every_period else None
        tables = {name: run.summary(self.settings.level, horizons) for name, run in self.projections.items()}
        return pd.concat(tables, names=["scenario"])

    def losses(self) -> dict[str, pd.DataFrame]:
        """Expected credit loss by line, for each scenario, for their weighted mean and with no factors."""
        terms = (self.settings.discount_rate / 100, self.settings.lifetime)
        tables = {name: run.outlook.expected_credit_loss(*terms) for name, run in self.projections.items()}
        return tables | {WEIGHTED: weighted_results(tables, self.weights)}

    def loss_table(self) -> pd.DataFrame:
        """The portfolio's 12-month and lifetime expected credit loss by scenario, as amounts and over exposure."""
        totals = {name: table[["12-month", "lifetime"]].sum() for name, table in self.losses().items()}
        table, exposure = pd.DataFrame(totals).T, self.choice.setup.inputs.portfolio.exposure.sum()
        weights = pd.Series(self.weights) / sum(self.weights.values())
        table = table.join((table / exposure).add_suffix(" coverage"))
        return table.assign(weight=pd.concat([weights, pd.Series({WEIGHTED: 1.0})])).rename_axis("scenario")

    def lifetime_pds(self) -> pd.DataFrame:
        """Scenario-weighted cumulative PDs by horizon and grade, up to the longest maturity."""
        inputs = self.choice.setup.inputs
        years = (
            max(int(inputs.portfolio.maturity_steps(inputs.step_years, self.settings.lifetime).max()), inputs.steps)
            * inputs.step_years
        )
        tables = {name: self.projections[name].outlook.lifetime_pds(min(years, 100.0)) for name in self.weights}
        return weighted_results(tables, self.weights)

    def cautions(self) -> tuple[str, ...]:
        setup = self.choice.setup
        cautions = list(scenario_cautions(setup, self.choice.current))
        doubted = [other for other in self.choice.others if setup.model.transform and scenario_cautions(setup, other)]
        if cautions and doubted:
            names = ", ".join(f"“{other.name}”" for other in doubted)
            cautions[-1] += f" The history does not fully support {names} either."
        elif doubted:
            cautions += [
                f"“{other.name}”: {caution}" for other in doubted for caution in scenario_cautions(setup, other)
            ]
        if self.sampling.approximate:
            cautions.append("The exposures are too unequal for the preview's VaR and CTE of losses. Make the full run.")
        return tuple(cautions)

    def notes(self, window_end: dt.date) -> tuple[str, ...]:
        """How the inputs were put together, where a reader might assume otherwise."""
        setup, model = self.choice.setup, self.choice.setup.model
        origin, notes = setup.economy.origin, self.choice.notes + setup.inputs.portfolio.notes
        notes += model.transform.notes if model.transform else ()
        if not model.by_segment and len(getattr(model.model, "segments", "")):
            notes += ("All segments move by the same rates. “Rates by segment” gives each its own, more slowly.",)
        if not setup.inputs.draw_parameters:
            notes += ("Bands and odds take the estimates as exact, so they are too narrow. See “Unknown parameters”.",)
        if isinstance(model.model, FactorModel):
            notes += ("This model has no cycle beside the economy, so bad years are likelier than its odds say.",)
        if abs((origin.end_time.date() - window_end).days) <= 100:
            return notes
        dates = f"The ratings end on {window_end}, and the macro history in {origin}. The projection starts after "
        return (f"{dates}{origin}, with the portfolio as it stands.", *notes)

    def peak_mobility(self) -> KeyFigure:
        paths = [run.outlook.mobility(BAND)["mean"].iloc[: self.step] for run in (self.current, self.baseline)]
        return KeyFigure(
            "Peak mobility",
            text.number(paths[0].max(), 3),
            f"baseline {text.number(paths[1].max(), 3)}",
            f"The highest SVD index of one period's matrix within {self.span}.",
        )

    def headline(self) -> Headline:
        mobility = self.peak_mobility()
        return self._with_defaults(mobility) if self.has_defaults else self._without_defaults(mobility)

    def _with_defaults(self, mobility: KeyFigure) -> Headline:
        portfolio, runs = self.choice.setup.inputs.portfolio, (self.current, self.baseline)
        now, base = (self.at_step(run, "defaults") for run in runs)
        rate, usual = (text.percent(measures["mean"] / portfolio.obligors) for measures in (now, base))
        loss, usual_loss = (self.at_step(run, "loss") for run in runs)
        money = partial(amount, currency=self.currency)
        share = text.percent(loss["mean"] / (portfolio.exposure.sum() or np.nan))
        unit = "the units of the exposures" if portfolio.has_exposure else "obligors' worth of exposure"
        about, odds = f"Over {self.span}, not discounted, in {unit}.", 1 / (1 - self.settings.level)
        # The loan book and the Overview may compare with a loaded baseline, so the loss does too.
        provided = baseline_of(self.choice, self.settings)
        whose, own = ("the", "baseline") if provided == BASELINE.name else ("its", "own baseline")
        compared = money(self.at_step(self.projections[provided], "loss")["mean"])
        beside = f"of {portfolio.obligors:,}; " * (not portfolio.has_exposure)
        beside += f"{own if provided == BASELINE.name else provided} {compared}"
        third = KeyFigure(
            f"Loss, 1 chance in {odds:,.0f}",
            money(loss["VaR"]),
            f"{own} {money(usual_loss['VaR'])}",
            f"The loss that is not exceeded in {self.level} of outcomes under the scenario: its VaR. {about}",
        )
        if "cancellations" in self.current.quantities:
            counts = [amount(self.at_step(run, "cancellations")["mean"]) for run in runs]
            third = KeyFigure("Expected cancellations", counts[0], f"{own} {counts[1]}", f"Over {self.span}.")
        figures = (
            KeyFigure("Expected loss", money(loss["mean"]), beside, about),
            KeyFigure(
                f"Default rate over {self.span}",
                rate,
                f"{own} {usual}",
                f"Expected defaults over the {portfolio.obligors:,} opening obligors.",
            ),
            third,
            KeyFigure(
                f"Defaults at {self.level} (VaR)",
                text.number(now["VaR"]),
                f"{own} {text.number(base['VaR'])}",
                f"The number that is not exceeded in {self.level} of outcomes under the scenario.",
            ),
            mobility,
        )
        cost = money(loss["mean"]) if self.currency else f"{share} of the exposure"
        name, reverse, model = self.choice.current.name, self.choice.reverse, self.choice.setup.fitted.name
        outcome = f"the {model} model expects to lose {cost} within {self.span}. "
        outcome += f"It expects {amount(now['mean'])} of {portfolio.obligors:,} obligors to default"
        drawn = self.choice.setup.inputs.draw_parameters
        given = "Counting bad luck and unknown parameters" if drawn else "If the estimates are exact"
        tail = f"{given}, there is 1 chance in {odds:,.0f} of more than {text.number(now['VaR'])} defaults."
        if self.settings.count_curable and portfolio.scale.mask(Kind.CURABLE_DEFAULT).any():
            tail += " Protracted defaults are counted."
        if reverse is not None:
            shown = text.percent if reverse.measure == "default rate" else amount
            goal = shown(reverse.target)
            if reverse.distance < 0:
                usual = shown(reverse.baseline)
                below = f"A {reverse.measure} of {goal} within {self.span} is below the baseline's {usual}"
                upside = f"it takes an economy {-reverse.distance:.1f} standard deviations better than the baseline"
                return Headline(figures, f"{below}, so it is no stress: {upside}. Raise the target.")
            return Headline(
                figures,
                f"The likeliest economy that takes the expected {reverse.measure} to {goal} within {self.span} lies "
                f"{reverse.distance:.1f} standard deviations from the baseline. {given}, the {model} model "
                f"gives that much or more {self._odds(reverse)}, whatever the economy.",
            )
        if name == BASELINE.name:
            return Headline(figures, f"In the baseline, {outcome}. {tail}")
        change = now["mean"] / base["mean"] - 1 if base["mean"] > 0 else 0.0
        versus = f"{abs(change):.0%} {'more' if change > 0 else 'fewer'} than" if abs(change) >= 0.005 else "as many as"
        easing = self._easing(now["mean"] / portfolio.obligors) if change > 0 else ""
        return Headline(figures, f"Under “{name}”, {outcome}, {versus} in {whose} {own}{easing}. {tail}")

    def _odds(self, reverse: ReverseStress) -> str:
        """From the baseline's outcomes, and not from the economy's distance, which leaves out all other risk."""
        outcomes = self.baseline.samples("loss" if reverse.measure == "loss" else "defaults")[:, self.step - 1]
        size = 1 if reverse.measure == "loss" else self.choice.setup.inputs.portfolio.obligors
        reached = np.count_nonzero(outcomes / size >= reverse.target)
        if reached < _MIN_OUTCOMES:
            return f"under 1 chance in {len(outcomes) / (2 * _MIN_OUTCOMES):,.0f}"
        if reached > 0.4 * len(outcomes):
            return f"a chance of {reached / len(outcomes):.0%}"
        return f"about 1 chance in {float(f'{len(outcomes) / reached:.2g}'):,.0f}"

    def _easing(self, rate: float) -> str:
        """From the depth of a slump, even a bad scenario looks like a recovery."""
        setup = self.choice.setup
        last_year = past(setup)["data default rate"].tail(per_year(setup.model.frequency))
        follows = len(last_year) and last_year.index[-1] + 1 == setup.inputs.periods[0]
        if follows and rate < 0.85 * last_year.mean() * self.step * setup.inputs.step_years:
            return ", though both ease from the high rate at which the history ends"
        return ""

    def _without_defaults(self, mobility: KeyFigure) -> Headline:
        grades = self.current.outlook.scale.grades
        mixes = [run.outlook.grade_mix(BAND)["mean"].iloc[self.step - 1] for run in (self.current, self.baseline)]
        figures = tuple(
            KeyFigure(f"Share in {grade}", text.percent(mixes[0][grade]), f"baseline {text.percent(mixes[1][grade])}")
            for grade in (grades[0], grades[-1])
        )
        sentence = (
            f"The history holds no default, so there is no PD or loss. Under “{self.choice.current.name}”, "
            f"{figures[1].value} of obligors stand in {grades[-1]} after {self.span}, against a {figures[1].note}."
        )
        return Headline((*figures, mobility), sentence)


def past(frame: Setup) -> pd.DataFrame:
    """By late period of the rating history: the default rate per year and the mobility, in the data and the model.

    For any portfolio but the history's own, the rates are those of its mix of grades, as the projection's are.
    """
    held = frame.inputs.portfolio
    mix = None if frame.is_closing else np.bincount(held.state, held.count, len(held.scale)).astype(np.float64)
    years = _HISTORY_MULTIPLE * frame.inputs.steps * frame.inputs.step_years
    return _past(frame.fitted, frame.inputs.assumptions.count_curable, years, mix)


@cached
def _past(fitted: Fitted, count_curable: bool, years: float, mix: Floats | None) -> pd.DataFrame:
    model, scale = fitted.model.model, fitted.model.scale
    counts = model.sample.counts if isinstance(model, FactorModel) else counts_for(fitted.data, ObservableSettings())
    shown = np.flatnonzero(counts.whole)[-round(years / counts.period_years) :]
    cohorts = counts.cohorts[shown].sum(axis=1)
    starters = cohorts.sum(axis=-1) * ~scale.absorbing
    seen = np.where(scale.absorbing[:, None], np.eye(len(scale)), ratio(cohorts, starters[..., None], np.nan))
    fits = np.full(seen.shape, np.nan)
    for row, at in enumerate(shown):
        with suppress(InputError):  # A latent model's window may start after the data's.
            fits[row] = model.between_days(*counts.edges[at : at + 2])
    values, columns = event_values(Assumptions(count_curable=count_curable))[:, DEFAULTS], dict[str, Floats]()
    weights = starters if mix is None else mix * (starters > 0)
    for name, matrices in (("data", seen), ("model", np.where(np.isnan(seen), np.nan, fits))):
        defaults = (np.where(starters > 0, event_probabilities(matrices, scale) @ values, 0.0) * weights).sum(axis=1)
        columns[f"{name} default rate"] = ratio(defaults, weights.sum(axis=1), np.nan) / counts.period_years
        known = ~np.isnan(matrices[:, scale.mask(Kind.GRADE)]).all(axis=(1, 2))
        known &= counts.frequency == fitted.model.frequency  # Mobility over one span says nothing of another.
        columns[f"{name} mobility"] = np.where(known, mobilities(matrices, scale), np.nan)
    return pd.DataFrame(columns, counts.periods[shown])


@cached
def cohort_cautions(fitted: Fitted, data: History | Counts) -> tuple[Caution, ...]:
    return rejected_pds(fitted.model.model, data)


@cached
def scenario_cautions(frame: Setup, scenario: Scenario) -> tuple[str, ...]:
    return frame.model.cautions(scenario, frame.inputs.steps)
