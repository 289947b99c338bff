"""The forecast's two hazards: formula, fit, notes and coefficients."""

from functools import partial

from lifetime_pd.assets.forecast import booked
from lifetime_pd.assets.hazard_models.section import with_terms
from lifetime_pd.reporting.tables import number, table, text
from lifetime_pd.reporting.wording import count, decimal, month
from lifetime_pd.stats.forecast.names import HAZARD_NAMES
from lifetime_pd.warehouse.reader import Results

_MESSAGES = "SELECT message FROM checks WHERE list_contains(?, check_name) ORDER BY check_name DESC, rowid"


def content(results: Results) -> dict[str, object]:
    models = with_terms(
        results, results.rows("FROM models WHERE model IN ? ORDER BY model", list(HAZARD_NAMES))
    )
    fitted = [model for model in models if model["note"] is None]
    return {
        "why_not": None if fitted else booked.why_nothing_is_booked(results),
        "models": [(HAZARD_NAMES[model["model"]], model) for model in models],
        "economy": results.column(_MESSAGES, ["macro_signs", "forecast_suspects"]),
        "level": " ".join(results.column(_MESSAGES, ["level_drift"])),
        "levels": table(
            f"The level adjustment by {results.period}",
            "level_adjustment",
            results.rows(
                "FROM level_adjustment WHERE month >= (SELECT min(month) FROM loan_pd) ORDER BY "
                "hazard_of, month"
            ),
            [
                text("Hazard", "hazard_of", HAZARD_NAMES.__getitem__),
                text("Month", "month", month),
                number("Loans", "loans", count),
                number("Actual", "actual", count),
                number("Expected, unadjusted", "expected", partial(decimal, places=1)),
                number("Adjustment", "adjustment", decimal),
            ],
        ),
        "fit": table(
            "Fit on training loans",
            "models",
            fitted,
            [
                text("Model", "model"),
                number("Version", "model_version", count),
                text("Link", "link"),
                text("Data up to", "development_end", month),
                number("Sampled pairs of rows", "rows", count),
                number("Loans", "loans", count),
                number("Events", "defaults", count),
                text("Converged", "converged", lambda converged: "Yes" if converged else "No"),
            ],
        ),
    }
