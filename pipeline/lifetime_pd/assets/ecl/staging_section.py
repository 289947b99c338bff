"""Whether the staging policy works."""

from datetime import date

from lifetime_pd.reporting.tables import label, number, table, text
from lifetime_pd.reporting.wording import count, decimal, money, month, percent
from lifetime_pd.warehouse.reader import Results

_MONTHS = """
    SELECT *, defaults_from_stage_2 / nullif(defaults, 0) AS capture,
        stage_2 / nullif(performing, 0) AS share,
        only_arrears / nullif(stage_2, 0) AS by_arrears, only_pd / nullif(stage_2, 0) AS by_pd,
        back_to_stage_1 / nullif(stage_2_before, 0) AS churn
    FROM staging_results ORDER BY month DESC LIMIT 13
"""


def content(results: Results, _: date) -> dict[str, object]:
    return {
        "months": table(
            "Stage 2 in the latest booked months",
            "staging_results",
            results.rows(_MONTHS),
            [
                label("Month", "month", month),
                number("New defaults", "defaults", count),
                number("From stage 2", "capture", percent),
                number("Months there", "mean_months_in_stage_2", lambda months: decimal(months, 1)),
                number("Loans in stage 2", "share", percent),
                number("By arrears alone", "by_arrears", percent),
                number("By PD alone", "by_pd", percent),
                number("Back to stage 1", "churn", percent),
                number("Back in stage 2", "back_in_stage_2", count),
            ],
        ),
        "thresholds": table(
            "The policy at each PD multiple",
            "staging_thresholds",
            results.rows("FROM staging_thresholds ORDER BY pd_multiple"),
            [
                text("Multiple", "pd_multiple", "{:g}".format),
                number("Defaults from stage 2", "capture", percent),
                number("Stage 2 or 3 six months before", "early_capture", percent),
                number("Loans in stage 2", "stage_2_share", percent),
                number("Back to stage 1", "churn", percent),
                number("ECL", "ecl", money),
            ],
        ),
    }
