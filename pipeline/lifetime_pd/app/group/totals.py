"""The group's months and figures, for the pack, the terminal and the export alike."""

from datetime import date

from lifetime_pd.assets.pack.concerns import CONCERNS
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.wording import listing
from lifetime_pd.warehouse.reader import Reader

_TOTALS = """
    SELECT coalesce(portfolio, 'Group') AS portfolio, sum(loans)::BIGINT AS loans, fsum(balance) AS balance,
        fsum(ecl) FILTER (stage = 1) AS stage_1, fsum(ecl) FILTER (stage = 2) AS stage_2,
        fsum(ecl) FILTER (stage = 3) AS stage_3, fsum(ecl) AS ecl,
        fsum(covered) AS covered, fsum(ecl) / nullif(fsum(covered), 0) AS coverage,
        sum(loans - coalesce(with_ecl, 0))::BIGINT AS without_ecl,
        fsum(contagion) AS contagion, sum(contagion_loans)::BIGINT AS contagion_loans,
        fsum(overlays) AS overlays
    FROM ecl_by_portfolio LEFT JOIN (
        SELECT portfolio, stage, fsum(balance) AS covered, count(*) AS with_ecl FROM loan_ecl
        WHERE month = $1 AND ecl NOT NULL GROUP BY ALL
    ) USING (portfolio, stage)
    WHERE month = $1 GROUP BY ROLLUP (portfolio)
    ORDER BY ecl_by_portfolio.portfolio NULLS LAST
"""


def latest_month(warehouse: Reader) -> date:
    latest: date = warehouse.value("SELECT max(month) FROM ecl_by_portfolio")
    return latest


def group_month(warehouse: Reader, written: str | None, flag: str = "--month") -> date:
    whole: list[date] = warehouse.column("SELECT DISTINCT month FROM ecl_by_portfolio ORDER BY month")
    month = whole[-1] if written is None else months.from_label(written)
    if month is None or month not in whole:
        problem = "not every portfolio has booked this month" if month else "write a month as YYYY-MM"
        raise InputError(
            f"{flag} {written}: {problem}. The group has {months.describe(whole, period_of(warehouse))}."
        )
    return month


def period_of(warehouse: Reader) -> int:
    return int(warehouse.value("SELECT max(period_months) FROM portfolios") or 1)


def totals(warehouse: Reader, month: date) -> list[Row]:
    """Each portfolio's, and last the group's."""
    return warehouse.rows(_TOTALS, month)


def waiting(warehouse: Reader) -> str | None:
    """Why a month that some portfolios have booked has no total."""
    latest = dict(warehouse.tuples("SELECT portfolio, latest_month FROM portfolios ORDER BY portfolio"))
    if (furthest := max(latest.values())) <= (month := latest_month(warehouse)):
        return None
    behind = [name for name, own in latest.items() if own < furthest]
    return (
        f"There is no total for {months.label(furthest)}, which {listing(behind) or 'a portfolio'} "
        f"{'have' if len(behind) > 1 else 'has'} not booked. These figures are for {months.label(month)}."
    )


def warnings(warehouse: Reader) -> list[Row]:
    """Gravest first, whatever their portfolio. Within a level, the group's own lead."""
    order = "level != 'red', coalesce(list_position(?, check_name), 0), rowid"
    return warehouse.rows(f"FROM ranked_warnings ORDER BY {order}", list(CONCERNS))
