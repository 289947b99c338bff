"""The figures from which a sheet rebuilds each chosen loan's ECL."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from lifetime_pd.app.explain import history
from lifetime_pd.app.explain.replay import Replay
from lifetime_pd.app.export.audit_sheet import Audited, Sheet
from lifetime_pd.app.published import Published
from lifetime_pd.assets.forecast.booked import booked_without_interest
from lifetime_pd.core import months
from lifetime_pd.core.arrays import Floats
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.sql import Row

_LOAN = """
    SELECT loan_id, stage, stage_reason, balance, lgd, ecl, discount_rate, is_behavioural_life, repayment,
        bullet_share, undrawn, conversion_factor, collateral, loan_pd.run_id,
        (SELECT coalesce(fsum(amount), 0) FROM loan_overlays WHERE month = $1 AND loan_id = $2) AS overlays
    FROM loan_ecl JOIN loan_pd USING (month, loan_id) LEFT JOIN loan_exposure USING (month, loan_id, scenario)
    WHERE month = $1 AND loan_id = $2 AND scenario = 'weighted'
"""
_STORED = "SELECT scenario, marginal_pds FROM loan_curves WHERE month = ? AND loan_id = ?"
_LGDS = "SELECT scenario, lgd_12m FROM loan_exposure WHERE month = ? AND loan_id = ? AND lgd_12m NOT NULL"
_PRICES = (
    "SELECT scenario, list(price ORDER BY horizon) FROM collateral_paths WHERE month = ? GROUP BY scenario"
)


class AuditSheets:
    def __init__(self, published: Published, month: date, loan_ids: Sequence[str]) -> None:
        self._published, self._month, self._weights = published, month, published.weights(month)
        self._replay: Replay | None = None
        loans = [self._loan(loan_id) for loan_id in dict.fromkeys(loan_ids)]
        self._loans = [self._audited(loan) for loan in loans]

    def _loan(self, loan_id: str) -> Row:
        published, label = self._published, months.label(self._month)
        for loan in published.rows(_LOAN, self._month, loan_id):
            if loan["ecl"] is None:
                raise InputError(
                    f"--loan {loan_id}: it has no balance or no LGD in {label}, and so no ECL. Leave it out."
                )
            return loan
        if published.value("SELECT count(*) FROM loan_periods WHERE loan_id = ?", loan_id):
            raise InputError(f"--loan {loan_id}: it was not open in {label}. Name another loan or month.")
        raise history.unknown_loan(published, loan_id)

    def _curves(self, loan: Row) -> Floats:
        """A row for each period ahead, and a column for each scenario."""
        if loan["stage"] == 3:
            return np.empty((0, len(self._weights)))
        if not (curves := dict(self._published.tuples(_STORED, self._month, loan["loan_id"]))):
            replay = self._replay = self._replay or Replay(self._published, self._month)
            place = np.flatnonzero(replay.rows["loan_id"] == loan["loan_id"])
            curves = {name: rows[0, : replay.life[place[0]]] for name, rows in replay.curves(place).items()}
        return np.array([curves[name] for name in self._weights], np.float64).T

    def _audited(self, loan: Row) -> Audited:
        published, month, curves = self._published, self._month, self._curves(loan)
        lgds, prices = (
            dict(published.tuples(_LGDS, month, loan["loan_id"])),
            dict(published.tuples(_PRICES, month)),
        )
        collateral = published.run(loan["run_id"]).config.ecl.collateral
        return Audited(
            loan,
            month,
            self._weights,
            published.period_months,
            curves,
            [lgds[name] for name in self._weights] if lgds else None,
            collateral if loan["collateral"] is not None else None,
            np.array([prices.get(name, [1] * len(curves))[: len(curves)] for name in self._weights]).T,
            has_interest=not booked_without_interest(published, month),
        )

    def __call__(self, book: Any) -> Iterator[tuple[str, str]]:
        for number, one in enumerate(self._loans, start=1):
            Sheet(book, f"Loan {number}", one).write()
            yield (
                f"Loan {number}",
                f"The ECL of loan {one.loan['loan_id']}, rebuilt by formulas from its curve.",
            )
