"""The Kaplan-Meier table: at whole years, and in full."""

from functools import partial

from lifetime_pd.reporting.tables import number, table
from lifetime_pd.reporting.wording import count, percent
from lifetime_pd.warehouse.reader import Results

CURVE = "SELECT spell_period * ? AS month, * FROM kaplan_meier ORDER BY month"
_MILESTONE_MONTHS = (12, 24, 36, 60, 84, 120, 180, 240, 300)


def content(results: Results) -> dict[str, object]:
    curve = results.rows(CURVE, results.period_months)
    share, fine = partial(percent, places=2), partial(percent, places=3)
    age = [number("Month of spell", "month", count), number("At risk", "at_risk", count)]
    cumulative = [
        number("Kaplan-Meier cumulative PD", "cumulative_pd", share),
        number("95% band, lower", "cumulative_pd_lower", share),
        number("95% band, upper", "cumulative_pd_upper", share),
        number("Cumulative incidence of default", "incidence_default", share),
        number("Cumulative incidence of exit", "incidence_exit", share),
    ]
    in_period = [
        number("Defaults", "defaults", count),
        number("Exits", "exits", count),
        number("Hazard", "hazard", fine),
        number("Marginal PD", "marginal_pd", fine),
    ]
    milestones = [row for row in curve if row["month"] in _MILESTONE_MONTHS]
    return {
        "milestones": table("Cumulative default risk", "kaplan_meier", milestones, age + cumulative),
        "curve": table(
            f"Every {results.period} of spell time",
            "kaplan_meier",
            curve,
            age + in_period + cumulative,
            series=True,
        ),
    }
