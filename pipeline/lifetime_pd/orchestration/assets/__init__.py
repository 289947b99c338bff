"""The assets, in the order in which they are built.

A run with nothing to do imports these modules, so each body imports its scientific libraries itself.
"""

from lifetime_pd.orchestration.assets import (
    backtest,
    backtest_summary,
    data,
    diagnostics,
    forecast_model,
    loan_ecl,
    loan_pd,
    models,
    replication,
    report,
    scenarios,
    source_notes,
    spells,
    studies,
)

_TUTORIAL = (data, source_notes, spells, studies, models, diagnostics)
_FORECAST = (forecast_model, scenarios, loan_pd, loan_ecl, backtest, backtest_summary)

ASSETS = {
    asset.name: asset for module in (*_TUTORIAL, *_FORECAST, replication, report) for asset in module.ASSETS
}
