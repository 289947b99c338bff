from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score

from diagnostics.books import book, random_books, reference_book, spell, spells_of
from lifetime_pd.core import threads
from lifetime_pd.stats.diagnostics import troc
from lifetime_pd.stats.diagnostics.troc import clustered_troc


def literal_curves(periods, last_periods):
    """Both rates at every threshold, from the definition, with exact shares. None where undefined."""
    spells = spells_of(periods)
    rows = [row for rows in spells for row in rows]
    weights = [Fraction(1, len(spells) * len(rows)) for rows in spells for _ in rows]
    denominator = 20 * np.lcm.reduce([weight.denominator for weight in weights])
    weight = np.array([int(weight * int(denominator)) for weight in weights])
    marker, period, event = np.array([(row.hazard, row.spell_period, row.event) for row in rows]).T
    share = np.array([weight[marker <= m].sum() for m in marker])
    near = 20 * np.abs(share - share[:, None]) < denominator
    thresholds = [*np.unique(marker)[::-1], -np.inf]
    for last_period in last_periods:
        survival = np.ones(len(rows))
        for q in range(1, last_period + 1):
            at_risk = near & (period == q)
            survival *= 1 - (at_risk @ event) / np.maximum(at_risk.sum(axis=1), 1)
        masses = weight * survival, weight * (1 - survival)
        if min(mass.sum() for mass in masses) == 0:
            yield None
        else:
            rates = [[mass[marker > c].sum() / mass.sum() for mass in masses] for c in thresholds]
            yield pd.DataFrame(rates, index=thresholds, columns=["false_positive_rate", "true_positive_rate"])


def area(curve):
    return np.trapezoid(curve["true_positive_rate"], curve["false_positive_rate"])


def test_reference_values(shared):
    periods, expected = reference_book(shared)
    assert_allclose(clustered_troc(periods, expected["horizon"]).summary["tauc"], expected["tauc"], rtol=1e-8)


@given(random_books())
def test_agrees_with_the_definition(case):
    periods, period_months = case
    horizons = (12, 3, 36, 25)
    result = clustered_troc(periods, horizons, period_months)
    curves = literal_curves(periods, [horizon // period_months for horizon in horizons])
    for row, expected in zip(result.summary.itertuples(), curves, strict=True):
        curve = result.curve[result.curve["horizon"] == row.horizon].set_index("threshold")
        assert pd.isna(row.tauc) == pd.notna(row.note) == curve.empty == (expected is None)
        if expected is not None:
            assert row.tauc == pytest.approx(area(expected), abs=1e-12)
            assert_allclose(curve[expected.columns], expected.loc[curve.index], rtol=0, atol=1e-12)


def test_rows_exactly_a_bandwidth_apart_are_not_neighbours():
    # Twenty one-row spells are each alone in their window, which leaves the ordinary AUC.
    hazard, event = np.linspace(0.01, 0.2, 20), np.isin(np.arange(20), [4, 11, 12, 17, 19])
    endings = np.where(event, "defaulted", "censored")
    periods = book(*(spell(loan, [hazard[loan]], ends=endings[loan]) for loan in range(20)))
    assert clustered_troc(periods, [1]).summary["tauc"][0] == pytest.approx(roc_auc_score(event, hazard))


def test_hazards_that_differ_only_in_their_last_bits_keep_their_order():
    random = np.random.default_rng(6)
    rank = random.integers(100, size=300)
    periods = pd.DataFrame({"loan_id": range(300), "event": random.random(300) < rank / 100})
    periods = periods.assign(spell_number=1, spell_period=1)
    close = clustered_troc(periods.assign(hazard=0.5 + rank * np.spacing(0.5)))
    apart = clustered_troc(periods.assign(hazard=rank / 100))
    assert_allclose(close.summary["tauc"], apart.summary["tauc"], rtol=1e-12)


def test_by_hand():
    # At 0.1 lie three quarters of the weight, all surviving. At 0.5 lies a quarter, half of it defaulting.
    # So every defaulter outranks 6/7 of the survivors and ties with 1/7.
    periods = book(
        *(spell(loan, [0.1] * length) for loan, length in zip("abcdef", [1, 2, 3, 1, 2, 3], strict=True)),
        spell("g", [0.5], ends="defaulted"),
        spell("h", [0.5]),
    )
    result = clustered_troc(periods, [3])
    assert result.summary["tauc"][0] == pytest.approx(13 / 14)
    assert_allclose(result.curve, [[3, 0.5, 0, 0], [3, 0.1, 1 / 7, 1], [3, -np.inf, 1, 1]])


@pytest.mark.parametrize("tied_share", [0, 0.6])
def test_the_thinned_curve_runs_corner_to_corner_and_keeps_its_area(tied_share):
    random = np.random.default_rng(1)
    hazard = random.beta(0.5, 8, 20_000)
    hazard = np.maximum(hazard, np.quantile(hazard, tied_share))
    periods = pd.DataFrame({"hazard": hazard, "event": random.random(hazard.size) < hazard})
    result = clustered_troc(periods.assign(loan_id=periods.index, spell_number=1, spell_period=1), [12])
    rates = result.curve[["false_positive_rate", "true_positive_rate"]].to_numpy()
    assert 100 < len(rates) < 400
    assert rates[[0, -1]].tolist() == [[0, 0], [1, 1]]
    assert (np.diff(rates, axis=0) >= 0).all()
    assert area(result.curve) == pytest.approx(result.summary["tauc"][0], abs=1e-4)


@pytest.mark.parametrize(
    ("periods", "period_months", "reason"),
    [
        (book(), 1, "no default"),
        (book(spell("a", [0.1] * 4, ends="defaulted")), 1, "no default"),
        (book(spell("a", [0.1], ends="defaulted")), 1, "no survivor"),
        (book(spell("a", [0.1], ends="defaulted"), spell("b", [0.2])), 12, "shorter than one period"),
    ],
)
def test_a_null_area_has_a_reason(periods, period_months, reason):
    result = clustered_troc(periods, [3], period_months)
    assert np.isnan(result.summary["tauc"][0])
    assert reason in result.summary["note"][0]
    assert result.curve.empty


def test_rows_that_threads_share_give_the_same_digits(monkeypatch):
    draws = np.random.default_rng(1)
    ends = ["defaulted", "censored", "censored"]
    periods = book(*(spell(loan, draws.random(loan % 9 + 1), ends=ends[loan % 3]) for loan in range(40)))
    whole = clustered_troc(periods)
    monkeypatch.setattr(troc, "_ROWS_A_TASK", 7)
    with threads.at_most(2):
        shared = clustered_troc(periods)
    assert whole.summary["tauc"].notna().all()
    assert shared.summary.equals(whole.summary) and shared.curve.equals(whole.curve)
