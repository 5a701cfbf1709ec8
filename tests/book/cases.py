"""The worked cases' model and loans, and a plain loop over loans that shares no code with the product."""

import math

import numpy as np
import pandas as pd

import ratemig_core as rm
from ratemig_core.read.loans.tape import load_loans

MATRIX = np.array([[0.9, 0.09, 0.01], [0.1, 0.8, 0.1], [0, 0, 1]])


def model_of(matrix, names="ABD"):
    return rm.from_matrix(pd.DataFrame(matrix, list(names), list(names)))


MODEL = model_of(MATRIX)
WORSE = model_of([[0.8, 0.17, 0.03], [0.05, 0.75, 0.2], [0, 0, 1]])


def loans(*rows, scale=MODEL.scale, as_of="2024-12-31", **common):
    usual = {"rating": "A", "balance": 1000, "rate": 0.05, "lgd": 0.4, "maturity": 3, "amortisation": "bullet"}
    frame = pd.DataFrame([{"loan": f"L{at}"} | usual | common | row for at, row in enumerate(rows)])
    return load_loans(frame, scale, as_of, maturity_unit="years")


def random_tape(count, grades, seed=0, longest=6):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "loan": [f"L{at}" for at in range(count)],
            "rating": random.choice(grades, count),
            "origination_rating": random.choice(grades, count),
            "balance": random.uniform(100, 1000, count).round(2),
            "undrawn": random.choice([0, 300], count),
            "ccf": 0.5,
            "rate": random.choice([0, 0.03, 0.09, -0.005], count),
            "lgd": random.uniform(0.1, 0.9, count).round(3),
            "maturity": random.uniform(0.02, longest, count).round(3),
            "amortisation": random.choice(["bullet", "linear", "annuity"], count),
            "days_past_due": random.choice([0, 0, 0, 0, 45, 120], count),
        }
    )


def owed(loan, time):
    if time >= loan.maturity - 1e-12:
        return 0.0
    share = 1 - time / loan.maturity
    if loan.amortisation == "annuity" and loan.rate:
        share = (1 - (1 + loan.rate) ** (time - loan.maturity)) / (1 - (1 + loan.rate) ** -loan.maturity)
    return loan.balance * (1 if loan.amortisation == "bullet" else share) + loan.ccf * loan.undrawn


def looped(loan, cumulative, step, start=0.0):
    """12-month and lifetime loss, and the lifetime PD. `cumulative[k]` is the PD within k steps from `start`."""
    short = life = pd_sum = 0.0
    for k in range(math.ceil((loan.maturity - start) / step - 1e-9)):
        end = min((k + 1) * step, loan.maturity - start)
        alive = 1 - cumulative[k]
        marginal = alive * (1 - ((1 - cumulative[k + 1]) / alive) ** (end / step - k))
        loss = marginal * loan.lgd * owed(loan, start + k * step) / (1 + loan.rate) ** end
        short, life, pd_sum = short + loss * (end <= 1 + 1e-9), life + loss, pd_sum + marginal
    return short, life, pd_sum
