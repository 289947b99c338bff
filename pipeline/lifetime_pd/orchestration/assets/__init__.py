"""The assets, in the order in which they are built.

A run with nothing to do imports these modules, so each body imports its scientific libraries itself.
"""

from lifetime_pd.orchestration.assets import (
    approaches,
    backtest,
    backtest_summary,
    challengers,
    choice,
    data,
    diagnostics,
    forecast_model,
    intervals,
    loan_ecl,
    loan_pd,
    models,
    monitoring,
    replication,
    report,
    scenarios,
    source_notes,
    spells,
    studies,
    study_status,
)

_TUTORIAL = (data, source_notes, spells, studies, models, diagnostics)
_FORECAST = (forecast_model, scenarios, loan_pd, loan_ecl, backtest, backtest_summary)
_VALIDATION = (replication, approaches, monitoring, choice, challengers, intervals)

_RESULTS = [asset for module in (*_TUTORIAL, *_FORECAST, *_VALIDATION) for asset in module.ASSETS]
_STATUS = study_status.of([asset for asset in _RESULTS if asset.on_demand])

ASSETS = {asset.name: asset for asset in (*_RESULTS, _STATUS, report.of([*_RESULTS, _STATUS]))}
STUDIES = _STATUS.deps
