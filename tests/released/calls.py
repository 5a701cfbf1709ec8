"""A call of every released name, and what a program can see of the result."""

import gzip
import inspect
import io
import zipfile
from functools import cache

import numpy as np
import pandas as pd

import ratemig_core as rm
from tests.released.cells import FOLDER, cells_of

VARIABLES = ["Real GDP", "Unemployment rate"]
MATRIX = b"from,A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1\nD,0,0,1\n"
PORTFOLIO = b"state,count,exposure,lgd\nBBB,200,900,0.4\nB,100,250,0.6\n"
SCENARIO = b"period,Unemployment rate\n2009Q4,10.5\n2010Q1,11\n"


def member(name):
    with zipfile.ZipFile(FOLDER / "chosen.ratemig") as archive:
        return archive.read(f"data/{name}")


def ratings():
    return io.BytesIO(gzip.decompress(member("0-ratings.csv.gz")))


def counts_file():
    file = io.BytesIO()
    rm.write_counts(result("counts"), file)
    return io.BytesIO(file.getvalue())


@cache
def result(name):
    return CALLS[name]()


def history():
    return result("read_history")


def counts_and_factors():
    return result("counts"), result("fit_transform").factors()


def levels():
    macro = result("read_macro").loc["1984Q1":]
    return pd.DataFrame({"GDP": 100 * np.log(macro["Real GDP"]), "Unemployment": macro["Unemployment rate"]})


def projection(method, model="StressModel"):
    return rm.project(result(model), result("read_portfolio"), result("Scenario"), steps=4, paths=400, method=method)


def stress_model(fit):
    return rm.StressModel(result(fit), result("fit_transform"), result("fit_economy"))


CALLS = {
    "read_history": lambda: rm.read_history(ratings(), rules=result("CleaningRules")),
    "History": lambda: rm.read_history(ratings(), segment="Sector").window("1999-12-31", "2004-12-31"),
    "CleaningRules": lambda: rm.CleaningRules(start="1989-12-31"),
    "Scale": lambda: history().scale,
    "scale_table": lambda: rm.scale_table(history().scale),
    "read_scale": lambda: rm.read_scale(io.BytesIO(result("scale_table").to_csv(index=False).encode())),
    "counts": lambda: history().counts("quarter"),
    "write_counts": lambda: pd.read_csv(counts_file()),
    "read_counts": lambda: rm.read_counts(counts_file()),
    "counts_query": lambda: "select" in rm.counts_query("year").lower(),
    "read_macro": lambda: rm.read_macro(io.BytesIO(member("1-economy.csv"))),
    "join_macro": lambda: rm.join_macro([io.BytesIO(member("1-economy.csv"))], frequency="year"),
    "fit_duration": lambda: rm.fit_duration(history()),
    "fit_duration, weighted": lambda: rm.fit_duration(result("counts"), half_life=3).matrix(2),
    "intervals": lambda: result("fit_duration").intervals(years=5),
    "fit_cohort": lambda: rm.fit_cohort(history()),
    "fit_cohort, withdrawn": lambda: rm.fit_cohort(history(), withdrawn="column").matrix(),
    "fit_aalen_johansen": lambda: rm.fit_aalen_johansen(history()),
    "fit_panel": lambda: rm.fit_panel(history()),
    "read_matrix": lambda: rm.read_matrix(io.BytesIO(MATRIX)),
    "from_matrix": lambda: rm.from_matrix(result("read_matrix")),
    "pd_term_structure": lambda: rm.pd_term_structure(result("fit_duration"), [1, 2, 5], "marginal"),
    "mobility": lambda: rm.mobility(result("read_matrix")),
    "rolling": lambda: rm.rolling(history(), 2, "year"),
    "low_default_bounds": lambda: rm.low_default_bounds([100, 400, 300], [0, 2, 1]),
    "check_plausibility": lambda: rm.check_plausibility(result("fit_duration").matrix()),
    "check_homogeneity": lambda: rm.check_homogeneity(history()),
    "check_markov": lambda: rm.check_markov(history()),
    "ecb_statistics": lambda: rm.ecb_statistics((200 * result("read_matrix")).round()),
    "nber_phases": lambda: rm.nber_phases("2009-12-31"),
    "threshold_phases": lambda: rm.threshold_phases(result("read_macro")["Unemployment rate"], [6], high_is_bad=True),
    "fit_regimes": lambda: rm.fit_regimes(history(), "nber"),
    "regimes, by phase": lambda: result("fit_regimes").forecast([1, 5], "Contraction"),
    "regime_recovery": lambda: rm.regime_recovery(obligors=100, steps=40, phase_paths=2, migration_paths=3),
    "Recipe": lambda: rm.Recipe("Real GDP", growth="annualised", lag=1),
    "fit_transform": lambda: rm.fit_transform(result("read_macro"), result("counts").periods, VARIABLES),
    "fit_intensity": lambda: rm.fit_intensity(*counts_and_factors()),
    "fit_probit": lambda: rm.fit_probit(*counts_and_factors()),
    "fit_cumulative_link": lambda: rm.fit_cumulative_link(*counts_and_factors()),
    "fit_z_factor": lambda: rm.fit_z_factor(*counts_and_factors()),
    "factors, in a slump": lambda: result("fit_intensity").forecast([1], result("fit_transform").combine([-3, 2.5])),
    "conditional_matrix": lambda: rm.conditional_matrix(result("read_matrix"), -2.0, 0.1),
    "select_variables": lambda: rm.select_variables(*counts_and_factors()),
    "compare_specifications": lambda: rm.compare_specifications(*counts_and_factors()),
    "aalen_johansen_counts": lambda: rm.aalen_johansen_counts(history().counts("month")),
    "fit_latent_intensity": lambda: rm.fit_latent_intensity(history(), step="quarter"),
    "fit_latent_gaussian": lambda: rm.fit_latent_gaussian(history()),
    "compare_latent_models": lambda: rm.compare_latent_models(history(), "quarter"),
    "CycleConditions": lambda: rm.CycleConditions(level=-2.0, paths=200),
    "latent, in a slump": lambda: result("fit_latent_intensity").forecast([1, 3], result("CycleConditions")),
    "latent, quantiles": lambda: result("fit_latent_intensity").pd_quantiles([1.0], [0.99]),
    "fit_momentum": lambda: rm.fit_momentum(history()),
    "momentum, bootstrap": lambda: result("fit_momentum").bootstrap(20, seed=0),
    "momentum, net of the cycle": lambda: rm.fit_momentum(history(), cycle=result("fit_latent_intensity")).summary(),
    "momentum_variants": lambda: rm.momentum_variants(history()),
    "Downgraded": lambda: rm.Downgraded(months=6),
    "momentum, downgraded": lambda: rm.pd_term_structure(result("fit_momentum"), [1], conditions=result("Downgraded")),
    "CycleOffset": lambda: rm.CycleOffset(np.array([7000, 11000, 15000]), np.full((2, 8, 8), 0.2)),
    "unit_roots": lambda: rm.unit_roots(levels()),
    "lag_criteria": lambda: rm.lag_criteria(levels()),
    "johansen": lambda: rm.johansen(levels()),
    "fit_vecm": lambda: rm.fit_vecm(levels()),
    "fit_economy": lambda: rm.fit_economy(result("read_macro")[VARIABLES]),
    "Shock": lambda: rm.Shock("Real GDP", -2.0, periods=4),
    "Scenario": lambda: rm.Scenario("Recession", (result("Shock"),)),
    "read_scenario": lambda: rm.read_scenario(io.BytesIO(SCENARIO), result("fit_economy")),
    "Assumptions": lambda: rm.Assumptions(lgd=0.6),
    "Portfolio": lambda: rm.Portfolio.closing(history()),
    "read_portfolio": lambda: rm.read_portfolio(io.BytesIO(PORTFOLIO), history().scale),
    "StressModel": lambda: stress_model("fit_intensity"),
    "StressModel, probit": lambda: stress_model("fit_probit"),
    "project": lambda: projection("exact"),
    "project, outlook": lambda: result("project").outlook,
    "project, credit loss": lambda: result("project").outlook.expected_credit_loss(discount_rate=0.03),
    "project, by moments": lambda: projection("moments").summary(),
    "project, probit": lambda: projection("exact", "StressModel, probit").summary(),
    "project, no factors": lambda: rm.project(result("fit_duration"), result("Portfolio"), paths=400).summary(),
    "weighted_results": lambda: rm.weighted_results(
        {"a": result("read_matrix"), "b": result("from_matrix").matrix(2)}, {"a": 0.25, "b": 0.75}
    ),
    "reverse_stress": lambda: rm.reverse_stress(result("StressModel"), result("read_portfolio"), 0.06),
    "backtest": lambda: rm.backtest(history(), result("read_macro"), models=["Regimes", "Momentum"], origins=3),
    "backtest, PDs": lambda: result("backtest").pds("Regimes", "B"),
}


def signature_of(function):
    """By argument: its place, unless it goes by keyword only, and its default."""
    described = {}
    for place, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            described[name] = {"place": None if argument.kind is argument.KEYWORD_ONLY else place}
            if argument.default is not argument.empty:
                described[name]["default"] = cells_of(argument.default)
    return described


def required(signature):
    return {name for name, argument in signature.items() if "default" not in argument}


def is_ours(value):
    return type(value).__module__.startswith("ratemig_core")
