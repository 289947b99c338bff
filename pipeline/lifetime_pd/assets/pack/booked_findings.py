"""What the latest month is booked with, in plain words. The first screen has its figures."""

from datetime import date

from lifetime_pd.assets.backtests.findings import backtest_findings
from lifetime_pd.assets.forecast import booked
from lifetime_pd.assets.month_end import notices
from lifetime_pd.reporting.findings import Finding
from lifetime_pd.reporting.wording import change, listing, month, plural
from lifetime_pd.warehouse.reader import Results


def booked_findings(results: Results) -> list[Finding]:
    latest = booked.latest_month(results)
    if latest is None:
        return [Finding(*booked.why_nothing_is_booked(results), "forecast-model")]
    return [*_overlays(results, latest), _scenarios(results, latest), *backtest_findings(results)]


def _overlays(results: Results, latest: date) -> list[Finding]:
    if not notices.overlays(results, latest):
        return []
    headline = f"The allowance includes overlays of {change(notices.overlay_total(results, latest))}."
    return [Finding(headline, "No figure that is called the ECL includes them.", "disclosures")]


def _scenarios(results: Results, latest: date) -> Finding:
    scenarios = booked.scenarios(results, latest)
    reversion = f"to its long-run mean over {plural(results.config.forecast.reversion_months, 'month')}"
    if scenarios and (why := booked.why_scenarios_do_nothing(results)):
        return Finding(
            f"The scenarios of {month(latest)} do not move the hazard of default.", why, "scenarios"
        )
    if scenarios:
        weights = listing(f"{row['scenario']} ({100 * row['weight']:.3g}%)" for row in scenarios)
        made = listing(sorted({month(row["made_for"]) for row in scenarios}))
        return Finding(
            f"{month(latest)} is booked with {plural(len(scenarios), 'scenario')}: {weights}.",
            f"The paths were made for {made}. After its path ends, each macro series that has no trend "
            f"reverts {reversion}.",
            "scenarios",
        )
    has_series = results.rows("SELECT 1 FROM economic_paths WHERE month = ? LIMIT 1", latest)
    return Finding(
        f"No scenario was given for {month(latest)}.",
        f"Each macro series that has no trend is assumed to move from its latest value {reversion}, so the "
        "figures hold no view on the economy and no weight on a downturn."
        if has_series
        else "There is no macro series either, so the PDs do not look ahead to the economy.",
        "scenarios",
    )
