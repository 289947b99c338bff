"""A column in the wrong unit stops the run; an odd loan or two is only counted."""

import pytest

from lifetime_pd import InputError
from spells.loans import built, issues, loan

ROLLING = [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"months_in_arrears": [30 * n for n in ROLLING]},
            "as with loan 0 in 2020-02, so it seems to count days",
        ),
        ({"days_past_due": ROLLING}, "so it seems to count payments"),
        ({"default_flag": 0, "loan_age": [30 * n for n in ROLLING]}, "does not rise with the calendar"),
        ({"default_flag": 0, "loan_age": [2] * 6}, "does not rise with the calendar"),
        ({"default_flag": 0, "balance": [-100] * 6}, "balance is mostly negative"),
    ],
)
def test_a_column_in_the_wrong_unit(columns, message):
    with pytest.raises(InputError, match=message):
        built(*(loan(str(at), **columns) for at in range(5)))
    assert built(loan(**columns)).spells["loan_id"].tolist() == ["A"]


def test_loans_that_are_often_a_day_late_count_days():
    assert len(built(*(loan(str(at), days_past_due=[0, 1] * 6) for at in range(5))).spells) == 5


def test_negative_values_and_contradicted_ages_are_counted():
    result = built(
        loan("A", months_in_arrears=[-1, 0], balance=[5, -1], origination_month="2019-11"),
        loan("B", months_in_arrears=[0, 0], balance=5, origination_month="2015-01"),
    )
    assert issues(result) == {
        "negative_status": 1,
        "negative_balance": 1,
        "zero_balance": 1,
        "age_against_dates": 1,
    }


def test_a_loan_in_default_at_an_age_that_has_started_again_has_not_just_defaulted():
    result = built(loan("A", age=0, months_in_arrears=[5, 6]), loan("B", months_in_arrears=[0, 0]))
    assert (result.spells["loan_id"].tolist(), issues(result)["first_seen_in_default"]) == (["B"], 1)
