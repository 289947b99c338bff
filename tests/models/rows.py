"""Small simulated sets of loan periods with known effects, and statsmodels' fit to them."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

BINS = (6, 12, 24)
LINKS = {
    "logit": sm.families.links.Logit,
    "probit": sm.families.links.Probit,
    "cloglog": sm.families.links.CLogLog,
}


def simulated_periods(loans=500, seed=1):
    rng = np.random.default_rng(seed)
    length = rng.integers(1, 31, loans)
    loan = np.repeat(np.arange(loans), length)
    periods = pd.DataFrame(
        {
            "loan_id": [f"L{number:05}" for number in loan],
            "spell_number": rng.choice([1, 2, 3, 5], loans, p=[0.4, 0.2, 0.2, 0.2])[loan],
            "spell_period": np.arange(len(loan)) - (np.cumsum(length) - length)[loan] + 1,
            "ltv": rng.uniform(0.3, 1.2, len(loan)),
            "balance": rng.lognormal(13, 0.6, loans)[loan],
            "region": rng.choice(["east", "north", "south"], loans, p=[0.25, 0.5, 0.25])[loan],
        }
    )
    frailty = rng.normal(0, 0.5, loans)[loan]
    predictor = -3.2 + 1.5 * periods["ltv"] + 0.4 * (periods["region"] == "south") + frailty
    return periods.assign(event=(rng.random(len(loan)) < 1 / (1 + np.exp(-predictor))).astype(np.int8))


def with_bins(periods):
    return periods.assign(
        time_bin=pd.cut(periods["spell_period"], [0, *BINS, np.inf], labels=False),
        spell_bin=periods["spell_number"].clip(upper=4),
    )


def glm(periods, matrix, link="logit", weight=None, **options):
    weights = None if weight is None else np.asarray(weight, float)
    family = sm.families.Binomial(LINKS[link]())
    model = sm.GLM(periods["event"].to_numpy(float), np.asarray(matrix, float), family, freq_weights=weights)
    return model.fit(atol=1e-13, rtol=1e-12, tol_criterion="params", maxiter=40, **options)


def column(model, figure="estimate"):
    return model.coefficient_table().set_index("term")[figure]


def noted(model, kind):
    return {note.term: note.note for note in model.notes if note.kind == kind}
