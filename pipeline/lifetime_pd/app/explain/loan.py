"""Everything that the warehouse knows about one loan in one month."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lifetime_pd.app.explain import history
from lifetime_pd.app.explain.drivers import Drivers, drivers
from lifetime_pd.app.explain.replay import Replay, ReplayError
from lifetime_pd.app.published import Published, Run, Version
from lifetime_pd.core import months
from lifetime_pd.core.arrays import Floats
from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.stats.ecl.staging import days_past_due

_STAGED = """
    SELECT loan_ecl.*, loan_staging.* EXCLUDE (month, loan_id, model_version, run_id)
    FROM loan_ecl LEFT JOIN loan_staging USING (month, loan_id) WHERE month = ? AND loan_id = ?
"""
_PDS = """
    SELECT loan_pd.*, ecl, loan_exposure.* EXCLUDE (month, loan_id, scenario, model_version, run_id)
    FROM loan_pd JOIN loan_ecl_by_scenario USING (month, loan_id, scenario)
    LEFT JOIN loan_exposure USING (month, loan_id, scenario)
"""
_OVERLAYS = """
    SELECT overlay, owner, reason, last_month, loan_overlays.amount
    FROM loan_overlays JOIN overlay_totals USING (month, overlay) WHERE month = ? AND loan_id = ?
    ORDER BY overlay
"""
_RESTATED = (
    "FROM restated_values WHERE loan_id = $1 AND month >= $2 AND data_month <= $2 ORDER BY data_month, "
    "field, month"
)


@dataclass(frozen=True)
class Booking:
    """`row`, `staged` and `pds` are the loan's rows of `loan_periods`, `loan_ecl` and `loan_pd`."""

    row: Row
    staged: Row
    pds: dict[str, Row]
    weights: dict[str, float]
    days_past_due: float
    curves: dict[str, Floats]
    drivers: Drivers | None
    not_replayed: str | None
    """Why a performing loan has no drivers."""
    default_model: Version
    exit_model: Version | None
    pd_run: Run
    ecl_run: Run
    overlays: list[Row]


@dataclass(frozen=True)
class Explanation:
    """A loan that closed before the first booked month has no `month`, and no `booking`."""

    title: str
    loan_id: str
    month: date | None
    period_months: int
    first_booked: date
    sample: str | None
    periods: list[Row]
    spells: list[Row]
    booking: Booking | None
    replaced: list[Row]
    closed: Row | None
    """The month's row of `closed_months`. All but `restated` is then as it was signed."""
    restated: list[Row]


def explain_loan(
    published: Published,
    loan_id: str,
    month: str | None = None,
    scenario: str | None = None,
    horizon: int = 12,
) -> Explanation:
    """The drivers are those of the period that holds `horizon`, or of the loan's last if that is sooner."""
    published.require_booked()
    last = published.value("SELECT max(month) FROM loan_ecl WHERE loan_id = ?", loan_id)
    when = last if month is None else published.month(month)
    restated = published.rows(_RESTATED, loan_id, when)
    with published.as_signed(when) as signed:
        return _explain(signed, loan_id, when, scenario, horizon, restated)


def _explain(
    published: Published,
    loan_id: str,
    month: date | None,
    scenario: str | None,
    horizon: int,
    restated: list[Row],
) -> Explanation:
    periods = history.loan_periods(published, loan_id)
    booked = [period["row"]["month"] for period in periods if period["booked"]]
    once_booked = published.column("SELECT month FROM history.loan_ecl WHERE loan_id = ?", loan_id)
    if not periods and not once_booked:
        raise history.unknown_loan(published, loan_id)
    when = month or max(once_booked, default=None)
    if when and when not in (*booked, *once_booked):
        raise InputError(
            f"Loan {loan_id} is not booked in {months.label(when)}: it was not open then. "
            + (f"It is booked in {months.describe(booked, published.period_months)}." if booked else "")
            + ("" if booked else "Leave out --month to see its history.")
        )
    row = next((one["row"] for one in periods if one["booked"] and one["row"]["month"] == when), None)
    samples = published.column("SELECT sample FROM loan_samples WHERE loan_id = ?", loan_id)
    return Explanation(
        title=published.latest_run.config.title,
        loan_id=loan_id,
        month=when,
        period_months=published.period_months,
        first_booked=published.booked_months[0],
        sample=next(iter(samples), None),
        periods=periods,
        spells=published.rows("FROM spells WHERE loan_id = ? ORDER BY spell_number", loan_id),
        booking=_booking(published, row, scenario, horizon) if row else None,
        replaced=history.replaced_figures(published, loan_id, when) if when else [],
        closed=published.sign_off(when),
        restated=restated,
    )


def _booking(published: Published, row: Row, scenario: str | None, horizon: int) -> Booking:
    month, loan_id = row["month"], row["loan_id"]
    weights = published.weights(month)
    if scenario is not None and scenario not in weights:
        raise InputError(
            f"--scenario {scenario}: {months.label(month)} is booked with {', '.join(weights)}."
            f"{suggestion(scenario, weights)}"
        )

    def by_scenario(source: str) -> dict[str, Row]:
        rows = published.rows(f"{source} WHERE month = ? AND loan_id = ?", month, loan_id)
        found = {one["scenario"]: one for one in rows}
        return {name: found[name] for name in (*weights, WEIGHTED) if name in found}

    (staged,), pds = published.rows(_STAGED, month, loan_id), by_scenario(_PDS)
    curves: dict[str, Floats] = {}
    found, not_replayed = None, None
    if not row["in_default"]:
        curves = {
            name: np.array(one["marginal_pds"]) for name, one in by_scenario("FROM loan_curves").items()
        }
        try:
            replay = Replay(published, month)
            place = replay.rows["loan_id"].tolist().index(loan_id)
            replayed = {name: curve[0] for name, curve in replay.curves(np.array([place])).items()}
            curves = curves or replayed
            period = min(-(-horizon // replay.period_months), int(replay.life[place]))
            found = drivers(replay, place, scenario or max(weights, key=weights.__getitem__), period)
        except ReplayError as error:
            not_replayed = str(error)
    default_model, exit_model = published.versions(pds[WEIGHTED]["model_version"])
    return Booking(
        row=row,
        staged=staged,
        pds=pds,
        weights=weights,
        days_past_due=float(days_past_due(pd.DataFrame([row]))[0]),
        curves=curves,
        drivers=found,
        not_replayed=not_replayed,
        default_model=default_model,
        exit_model=exit_model,
        pd_run=published.run(pds[WEIGHTED]["run_id"]),
        ecl_run=published.run(staged["run_id"]),
        overlays=published.rows(_OVERLAYS, month, loan_id),
    )
