"""Messy endings, worked by hand."""

import pytest

from lifetime_pd import InputError
from spells.loans import built, issues, loan, spells_of

FINE = [0] * 5


@pytest.mark.parametrize(
    ("columns", "spell", "counted"),
    [
        ({"settled": [0, 0, 1, 1, 1]}, (0, 3, "settled"), {"repeated_closure": 2}),
        (
            {"settled": [0, 0, 1, 0, 0], "balance": [9, 8, 0, 0, 0]},
            (0, 3, "settled"),
            {"trailing_zero_balance": 2},
        ),
        (
            {"settled": [0, 0, 0, 1, 1], "balance": [9, 8, 0, 0, 0]},
            (0, 4, "settled"),
            {"repeated_closure": 1},
        ),
        ({"balance": [9, 8, 0, 0, 0]}, (0, 3, "settled"), {"zero_balance": 1, "trailing_zero_balance": 2}),
        ({"balance": [0, 0, 9, 8, 7]}, (0, 5, "censored"), {"not_yet_drawn": 2}),
    ],
)
def test_a_loan_closes_once(columns, spell, counted):
    history = loan(default_flag=FINE, **columns)
    assert (spells_of(history), issues(built(history))) == ([spell], counted)


def test_arrears_that_vanish_with_the_balance_are_no_cure():
    history = loan(default_flag=[0, 1, 0, 0, 0], balance=[9, 9, 0, 0, 0])
    assert spells_of(history) == [(0, 2, "defaulted")]
    assert issues(built(history)) == {"zero_balance_in_default": 1, "trailing_zero_balance": 2}


def test_a_balance_that_comes_back_needs_the_setting():
    history = loan(default_flag=[0, 0, 0, 1], balance=[9, 0, 5, 5])
    with pytest.raises(
        InputError, match=r"zero balance in 2020-02.* a balance again in 2020-03.* zero_balance"
    ):
        built(history)
    assert spells_of(history, zero_balance="open") == [(0, 4, "defaulted")]
    assert spells_of(history, zero_balance="closed") == [(0, 2, "settled")]


def test_a_loan_that_vanishes_is_censored_and_counted():
    loans = (
        loan("goes", default_flag=[0, 0]),
        loan("settles", default_flag=[0], settled=[1]),
        loan("stays", default_flag=FINE),
    )
    assert spells_of(*loans) == [(0, 2, "censored"), (0, 1, "settled"), (0, 5, "censored")]
    vanished = built(*loans).data_quality.query("issue == 'vanished'")
    assert [(f"{row.month:%Y-%m}", row.rows) for row in vanished.itertuples()] == [("2020-03", 1)]


def test_unknown_statuses_keep_the_last_known_one():
    history = loan(months_in_arrears=["0", "XX", "3", "unknown", "X"])
    assert spells_of(history) == [(0, 3, "defaulted")]
    assert issues(built(history)) == {"blank": 3, "unknown_status": 3}
