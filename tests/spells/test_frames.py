import hashlib
from datetime import date

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifetime_pd import InputError, build_spells
from spells.loans import built, issues, loan


def new_loans(ids):
    return pd.DataFrame({"loan_id": ids, "month": "2020-01", "loan_age": 1, "default_flag": 0})


def samples(ids, **settings):
    return build_spells(new_loans(ids), **settings).spells.set_index("loan_id")["sample"]


@pytest.mark.parametrize(("seed", "fraction"), [(1, 0.7), (-5, 0.2), (2024, 1.0)])
def test_the_split_is_the_sha256_of_seed_and_id(seed, fraction):
    ids = [*map(str, range(5000)), "Ünïcode 7", "007"]
    sides = samples(ids, seed=seed, train_fraction=fraction)
    draws = {i: int(hashlib.sha256(f"{seed}:{i}".encode()).hexdigest()[:8], 16) / 2**32 for i in ids}
    assert sides.to_dict() == {i: "train" if draws[i] < fraction else "validation" for i in ids}
    assert (sides == "train").mean() == pytest.approx(fraction, abs=0.02)


def test_a_loan_keeps_its_side_whatever_the_other_loans_and_the_type_of_its_id():
    few = samples(list(range(0, 200, 7)))
    assert few.equals(samples([str(number) for number in range(200)])[few.index])
    assert few.equals(samples([float(number) for number in range(0, 200, 7)]))


def test_exact_duplicates_are_dropped_and_counted():
    history = loan(default_flag=[0, 0, 1], ltv=[0.5, None, 0.7])
    result = built(history, history[1:], history[1:2])
    assert_frame_equal(result.periods, built(history).periods)
    assert issues(result) == {"duplicate": 3, "blank": 1}


def test_conflicting_rows_are_refused():
    history = loan(default_flag=[0, 0], balance=[90, 80])
    message = r"loan A appears twice for 2020-02 .* balance: 80.0 \(index 1\) and 75.0 \(index 3\)"
    with pytest.raises(InputError, match=message):
        built(history, history[1:], history[1:].assign(balance=75))


@pytest.mark.parametrize(
    "months",
    [
        ["2020-01-31", "2020-02-29"],
        [202001, 202002],
        [date(2020, 1, 15), date(2020, 2, 1)],
        pd.period_range("2020-01", periods=2, freq="M"),
        pd.date_range("2020-01-01", periods=2, freq="MS", tz="Africa/Johannesburg"),
        pd.Categorical(["2020-01", "2020-02"], categories=["2020-02", "unused", "2020-01"]),
    ],
)
def test_every_usual_type_of_month(months):
    history = loan(default_flag=[0, 1])
    assert_frame_equal(build_spells(history.assign(month=months)).periods, build_spells(history).periods)


def test_keys_in_the_index_and_nullable_types():
    history = loan(default_flag=[False, True], ltv=[0.5, None], region=["north", None])
    before, expected = history.copy(), build_spells(history).periods
    assert_frame_equal(history, before)
    assert_frame_equal(build_spells(history.set_index(["loan_id", "month"])).periods, expected)
    assert_frame_equal(build_spells(history.convert_dtypes()).periods, expected)


def test_a_categorical_of_numbers_stays_a_category():
    history = loan(default_flag=[0, 0], grade=[1, 2]).astype({"grade": "category"})
    assert build_spells(history).periods["grade"].tolist() == ["1", "2"]


def test_macro_series_join_by_month_with_lagged_inflation():
    macro = pd.DataFrame({"month": pd.period_range("2019-08", "2020-03", freq="M"), "inflation": range(8)})
    macro["gdp"] = [1, 1, 1, 1, 1, 2, None, 4]
    result = built(loan(default_flag=[0, 0, 0]), macro=macro)
    assert result.periods[["inflation", "gdp"]].to_numpy().tolist() == [[5, 2], [6, 2], [7, 4]]
    assert result.periods["inflation_lag_6"].fillna(-1).tolist() == [-1, 0, 1]
    assert issues(result) == {"macro_carried_over": 1, "blank": 1}
    with pytest.raises(InputError, match=r"macro: the macro series 'gdp' ends in 2020-01.* runs to 2020-03"):
        built(loan(default_flag=[0, 0, 0]), macro=macro[:-1])


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda rows: rows.drop(columns="month"), {}, "no column 'month'.* rename yours"),
        (lambda rows: rows[:0], {}, "panel: .*no rows"),
        (lambda rows: rows.assign(balance=[1.5, "lots"]), {}, "index 1, column 'balance': 'lots' is not a"),
        (lambda rows: rows.assign(event=0), {}, "'event' has the name of one that the pipeline derives"),
        (lambda rows: rows.assign(month=["2020-03", "2020-06"]), {}, "Set period_months = 3"),
        (lambda rows: rows, {"period_months": 3}, "2020-02 is not a whole number of 3-month periods"),
        (lambda rows: rows, {"period_months": 6}, "period_months = 6: .*1, 3 or 12"),
        (lambda rows: rows, {"train_fraction": 70}, "train_fraction = 70"),
        (lambda rows: "loans.csv", {}, "panel is a str. Pass a pandas DataFrame"),
    ],
)
def test_bad_frames_and_arguments(change, settings, message):
    with pytest.raises(InputError, match=message):
        build_spells(change(loan(default_flag=[0, 0])), **settings)
