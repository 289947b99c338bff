import numpy as np
import pytest

from explain.books import EARLIER, LATEST
from lifetime_pd.app.explain.drivers import drivers
from lifetime_pd.app.explain.loan import explain_loan
from lifetime_pd.app.explain.replay import Replay
from lifetime_pd.app.published import open_published


@pytest.fixture(scope="module")
def published(bank):
    with open_published(bank.path) as opened:
        yield opened


@pytest.fixture(scope="module")
def replay(published):
    return Replay(published, published.month(LATEST))


@pytest.mark.parametrize(("loan_id", "scenario"), [("000123", "downside"), ("-5", "base")])
def test_hazards_rebuilt_from_the_parts_give_the_stored_curve(bank, replay, loan_id, scenario):
    (stored,) = bank.column(
        "SELECT marginal_pds FROM loan_curves WHERE loan_id = ? AND scenario = ?", loan_id, scenario
    )
    place, survival, rebuilt = replay.rows["loan_id"].tolist().index(loan_id), 1.0, []
    periods = min(len(stored), 20)
    for period in range(1, periods + 1):
        found = drivers(replay, place, scenario, period)
        default, exit_ = (
            1 / (1 + np.exp(-one.average - sum(one.parts.values()))) for one in (found.default, found.exit)
        )
        rebuilt.append(survival * default)
        survival *= (1 - default) * (1 - exit_)
    assert periods > 12
    np.testing.assert_allclose(rebuilt, stored[:periods], rtol=1e-9)


def test_a_part_is_the_coefficient_times_the_gap_from_the_average(bank, published):
    found = explain_loan(published, "=1+1").booking.drivers
    estimates = dict(bank.rows("SELECT term, estimate FROM coefficients WHERE model = 'forecast'"))
    (series,) = (one for one in found.inputs if one.name == "debt_to_income_lag_6")
    (in_six_months,) = bank.column(
        "SELECT value FROM economic_paths WHERE month = '2021-12-01' AND scenario = 'base' "
        "AND series = 'debt_to_income' AND horizon = 6"
    )
    gap = in_six_months - bank.read_macro()["debt_to_income"].mean()
    assert (found.scenario, found.horizon, series.value) == ("base", 12, in_six_months)
    assert found.default.parts["Debt to income 6 months earlier"] == pytest.approx(
        estimates[series.name] * gap
    )


def test_an_earlier_months_curve_adds_up_to_what_was_booked(published):
    booking = explain_loan(published, "000123", EARLIER).booking
    assert list(booking.curves) == ["base", "downside", "weighted"]
    for name, curve in booking.curves.items():
        booked = booking.pds[name]
        assert (curve[:12].sum(), curve.sum()) == pytest.approx(
            (booked["pd_12m"], booked["pd_lifetime"]), rel=1e-9
        )


def test_a_horizon_past_the_loans_life_takes_its_last_period(published):
    booking = explain_loan(published, "000123", horizon=9999).booking
    assert booking.drivers.horizon == booking.pds["weighted"]["months_left"]
