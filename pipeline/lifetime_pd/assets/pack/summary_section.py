"""The first screen: the ECL and why it moved, the verdict on the model, and what to do."""

import textwrap
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from lifetime_pd.assets.comparisons.study_standing import study_standing
from lifetime_pd.assets.ecl import booked_ecl
from lifetime_pd.assets.forecast import booked
from lifetime_pd.assets.month_end import notices
from lifetime_pd.assets.pack.concerns import NOTE
from lifetime_pd.assets.pack.measures import WALK_FORWARD
from lifetime_pd.assets.pack.ranked_warnings import RankedWarning
from lifetime_pd.assets.pack.verdict import Verdict
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.reporting import small_charts, style
from lifetime_pd.reporting.small_charts import SmallChart
from lifetime_pd.reporting.wording import (
    change,
    compact,
    count,
    miss_their_total,
    money,
    month,
    percent,
    plural,
    share,
)
from lifetime_pd.stats.ecl.names import GROUP_CAUSES
from lifetime_pd.warehouse.reader import Results

_MOST_ACTIONS, _MOST_CAUSES, _MOST_SCENARIOS, _MOST_MONTHS = 3, 3, 4, 36
_LONGEST_REASON = 190
# A few very long loans would leave most of the axis to a flat line.
CURVES = """
    SELECT name, horizon, cumulative_pd FROM ({curves}) WHERE month = ?
    QUALIFY horizon <= 12
        OR cumulative_pd - marginal_pd <= 0.999 * max(cumulative_pd) OVER (PARTITION BY name)
    ORDER BY name, horizon
"""
_BY_SCENARIO = """
    SELECT scenario AS name, * FROM pd_term_structure WHERE segment_by = 'portfolio' AND loans > 0
"""
_BOOKED = "as booked"


class Action(NamedTuple):
    level: str
    is_new: bool
    action: str
    reason: str
    section: str


def content(results: Results, verdict: Verdict, warnings: Sequence[RankedWarning]) -> dict[str, object]:
    latest = booked.latest_month(results)
    actions, left = what_to_do(warnings)
    curves = CURVES.format(curves=_BY_SCENARIO)
    standing = study_standing(results, "walk_forward")
    is_untested = not standing.has_run or standing.is_of_replaced_model
    if (
        is_untested
        and len(actions) < _MOST_ACTIONS
        and any(one.test == WALK_FORWARD for one in verdict.measures)
    ):
        reason = (
            "lifetime-pd develop refits the model at past dates, and sets it beside last year's default rate."
        )
        actions.append(Action("grey", False, "Run the walk-forward test.", reason, "walk-forward"))
    return {
        "month": latest,
        "booked": _booked(results, latest) if latest else None,
        "charts": [
            *term_structure(results.tuples(curves, latest)),
            *ecl_over_time(booked_ecl.stages_by_month(results), "stage_totals"),
        ]
        if latest
        else [],
        "verdict": verdict,
        "actions": actions,
        "left": left,
        "has_warnings": any(one.level != NOTE for one in warnings),
    }


def what_to_do(warnings: Iterable[RankedWarning]) -> tuple[list[Action], str]:
    """The gravest few, each action once; and a sentence that counts the warnings that they leave out."""
    by_action: dict[str, list[RankedWarning]] = {}
    for one in (one for one in warnings if one.level != NOTE):
        by_action.setdefault(one.action, []).append(one)
    shown = [alike[0] for alike in by_action.values()][:_MOST_ACTIONS]
    left = [one for alike in by_action.values() for one in alike if one not in shown]
    kinds = {"red": sum(one.level == "red" for one in left), "new": sum(bool(one.is_new) for one in left)}
    told = ", ".join([plural(len(left), "more warning"), *(f"{n} {kind}" for kind, n in kinds.items() if n)])
    return [
        Action(
            one.level,
            bool(one.is_new),
            one.action,
            textwrap.shorten(one.message, _LONGEST_REASON, placeholder=" …"),
            one.section,
        )
        for one in shown
    ], told * bool(left)


def _booked(results: Results, latest: date) -> dict[str, object]:
    *stages, total = booked_ecl.stages(results, latest)
    facts, overlays = [], notices.overlay_total(results, latest)
    if total["ecl"] is not None:
        facts += [f"Modelled ECL {money(total['ecl'])}, overlays {change(overlays)}"] * bool(overlays)
        facts.append(f"Coverage {percent(total['coverage'], 2)} of {money(total['covered'])}")
        facts += [f"No ECL for {plural(total['without_ecl'], 'loan')}"] * bool(total["without_ecl"])
    if stages:
        shares = {row["stage"]: row["loans"] / total["loans"] for row in stages}
        in_stages = ", ".join(f"stage {stage}: {percent(shares.get(stage, 0))}" for stage in (2, 3))
        facts.append(f"{count(total['loans'])} loans; {in_stages}")
    for row in booked.mean_pds(results, latest)[0][:1]:
        facts.append("Mean of performing loans:")
        facts.append(f"12-month PD {percent(row['pd_12m'], 2)}, lifetime {percent(row['pd_lifetime'], 2)}")
    amount = None if total["ecl"] is None else total["ecl"] + overlays
    return amount_and_causes(
        amount, bool(overlays), booked_ecl.month_before(results, latest), notices.attribution(results, latest)
    ) | {"facts": facts, "why_none": booked_ecl.why_no_ecl(results) if amount is None else None}


def amount_and_causes(
    amount: float | None, has_overlays: bool, before: date | None, causes: list[Row]
) -> dict[str, object]:
    """The largest causes of the change since `before`, and the rest as one."""
    net = sum(row["amount"] for row in causes)
    largest = sorted((row for row in causes if round(row["amount"], 2)), key=lambda row: -abs(row["amount"]))
    parts = [(GROUP_CAUSES[row["cause"]], row["amount"]) for row in largest]
    if len(parts) > _MOST_CAUSES + 1:
        parts[_MOST_CAUSES:] = [("Other causes", sum(part for _, part in parts[_MOST_CAUSES:]))]
    moved = "The first month booked" if before is None else ""
    if causes and amount is not None:
        relative = share(abs(net), amount - net)
        size = money(abs(net)) + (f" ({percent(relative)})" if relative else "")
        moved = f"{'Up' if net > 0 else 'Down'} {size}" if round(net, 2) else "Unchanged"
        moved += f" since {month(before)}"
    return {
        "name": "Allowance" if has_overlays else "Expected credit loss",
        "amount": "No figure" if amount is None else money(amount),
        "moved": moved,
        "causes": [(name, change(part)) for name, part in parts],
        "is_rounded": miss_their_total((part for _, part in parts), net),
    }


def term_structure(rows: Iterable[tuple[str, int, float]]) -> list[SmallChart]:
    """`rows` are those of `CURVES`. The booked curve is black, and alone if the scenarios are many."""
    series: dict[str, list[tuple[int, float]]] = {}
    for name, horizon, pd in rows:
        series.setdefault(name, []).append((horizon, pd))
    others = [name for name in series if name != WEIGHTED]
    others *= WEIGHTED not in series or len(others) <= _MOST_SCENARIOS
    shown = {_BOOKED: series[WEIGHTED]} if WEIGHTED in series else {}
    colours = dict.fromkeys(shown, style.INK)
    shown |= {name: series[name] for name in others}
    colours |= {name: style.series(at)["color"] for at, name in enumerate(others)}
    title = "Cumulative PD by months ahead"
    return [small_charts.curves(title, "pd_term_structure", shown, colours, _BOOKED)] if shown else []


def ecl_over_time(rows: Iterable[Row], source: str) -> list[SmallChart]:
    """`rows` have the `ecl` of each `month` and `stage`, in order."""
    bars: dict[str, dict[str, float]] = {}
    for row in (row for row in rows if row["ecl"] is not None):
        bars.setdefault(month(row["month"]), {})[f"Stage {row['stage']}"] = row["ecl"]
    colours = {f"Stage {stage}": colour for stage, colour in style.STAGE_COLOURS.items()}
    shown = dict(list(bars.items())[-_MOST_MONTHS:])
    return (
        [small_charts.stacked_bars("Modelled ECL over time", source, shown, colours, compact)] if bars else []
    )
