"""comparison.html: one page that needs no other file."""

from functools import partial
from pathlib import Path

from lifetime_pd.app.published import signed_words
from lifetime_pd.app.what_if.comparison import Comparison
from lifetime_pd.assets.pack.page import environment
from lifetime_pd.reporting.tables import Column, code, label, number, table, text
from lifetime_pd.reporting.wording import (
    ECONOMY_NAMES,
    SAMPLE_NAMES,
    Show,
    change,
    count,
    decimal,
    known,
    money,
    percent,
)

_SOURCE = "loan_ecl"
_pd = partial(percent, places=2)


def _pair(heading: str, key: str, show: Show) -> list[Column]:
    return [number(f"{heading}, booked", f"{key}_booked", show), number(f"{heading}, what if", key, show)]


def headline(comparison: Comparison) -> str:
    total = comparison.total
    if not known(total["change"]):
        ecl, booked = (money(total[key]) if known(total[key]) else "none" for key in ("ecl", "ecl_booked"))
        return f"The ECL would be {ecl}, against {booked} as booked. An ECL needs a balance and an LGD."
    share = f" ({total['share']:+.1%})".replace("-", "−") if known(total["share"]) else ""
    found = (
        f"The ECL would be {money(total['ecl'])}, against {money(total['ecl_booked'])} as booked: "
        f"{change(total['change'])}{share}."
    )
    if total["overlays"] or total["overlays_booked"]:
        found += f" Overlays would add {money(total['overlays'])}, against {money(total['overlays_booked'])}."
    return f"{found} Loans that would change stage: {comparison.restaged:,}."


def render(comparison: Comparison) -> str:
    has_overlays = bool(comparison.total["overlays"] or comparison.total["overlays_booked"])
    overlays = _pair("Overlays", "overlays", money) * has_overlays
    totals = [
        *_pair("Loans", "loans", count),
        *_pair("12-month PD", "pd_12m", _pd),
        *_pair("ECL", "ecl", money),
        number("Change in ECL", "change", change),
        number("Relative", "share", partial(percent, places=1)),
        *overlays,
    ]
    movers = [
        code("Loan", "loan_id"),
        *_pair("Stage", "stage", count),
        *_pair("12-month PD", "pd_12m", _pd),
        *_pair("ECL", "ecl", money),
        *overlays,
        number("Change", "change", change),
    ]
    backtests = [
        label("Economy", "economy", ECONOMY_NAMES.__getitem__),
        label("Loans", "sample", SAMPLE_NAMES.__getitem__),
        number("Months ahead", "horizon", count),
        number("Cohorts", "months", count),
        number("Actual", "actual", _pd),
        *_pair("Expected", "expected", _pd),
        *_pair("Mean AUC", "auc", decimal),
        *_pair("Brier score", "brier", partial(decimal, places=4)),
    ]
    differences = [code("Key", "key"), code("Booked", "booked"), code("What if", "what_if")]
    stages = [*comparison.stages, comparison.total]
    template = Path(__file__).with_name("comparison.html.jinja").read_text(encoding="utf-8")
    return (
        environment()
        .from_string(template)
        .render(
            comparison=comparison,
            headline=headline(comparison),
            signed=comparison.closed and signed_words(comparison.closed),
            differences=table(
                "Settings that differ", "runs", comparison.differences, differences, fold=False
            ),
            stages=table("By stage", _SOURCE, stages, [label("Stage", "group"), *totals]),
            segments=[
                table(f"By {name}", _SOURCE, rows, [text(name, "group"), *totals])
                for name, rows in comparison.segments.items()
            ],
            movers=table("The loans that moved most", _SOURCE, comparison.movers, movers, fold=False),
            backtests=table(
                "Default rates", "backtest_groups", comparison.backtests or [], backtests, fold=False
            ),
        )
    )
