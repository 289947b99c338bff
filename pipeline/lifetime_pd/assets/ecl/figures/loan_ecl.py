"""ECL and stages over the booked months, and the latest movement in ECL."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from lifetime_pd.assets.ecl import booked_ecl
from lifetime_pd.core import months
from lifetime_pd.reporting import marks, scales
from lifetime_pd.reporting.chart import Chart, lettering
from lifetime_pd.reporting.drawing import Drawing
from lifetime_pd.reporting.style import BLUE, GREY, INK, STAGE_COLOURS, VERMILION
from lifetime_pd.reporting.wording import MOVEMENT_NAMES, change, compact, money
from lifetime_pd.warehouse.reader import Results


def draw(results: Results) -> list[Drawing]:
    table = pd.DataFrame(booked_ecl.stages_by_month(results))
    if table.empty:
        return []
    return [_by_stage(results, table), *_movement(results, table["month"].max())]


def _by_stage(results: Results, table: pd.DataFrame) -> Drawing:
    ecl, loans = (
        table.pivot(index="month", columns="stage", values=name)
        .reindex(columns=[1, 2, 3])
        .astype(float)
        .fillna(0)
        for name in ("ecl", "loans")
    )
    has_ecl = bool(table["ecl"].notna().any())
    chart = Chart(
        "ECL and loans by stage" if has_ecl else "Loans by stage",
        "Open loans in each reporting month"
        + ("; ECL in the unit of their balances" if has_ecl else ", which have no ECL"),
        (2,) if has_ecl else (1,),
        height=2.6,
    )
    month, step = np.array([months.index(when) for when in ecl.index]), results.period_months
    panels = [("Expected credit loss", "ECL", ecl)] * has_ecl
    panels.append(
        ("Loans in stages 2 and 3", "Share of open loans", loans[[2, 3]].div(loans.sum(axis=1), axis=0))
    )
    for number, (title, unit, values) in enumerate(panels):
        axes, top, entries = chart.panel(title, "Reporting month", unit), np.zeros(len(month)), []
        for stage in values.columns.to_numpy():
            bottom, top = top, top + values[stage].to_numpy()
            sides = month - 0.4 * step, month + 0.4 * step
            entries.append(marks.boxes(axes, sides, (bottom, top), STAGE_COLOURS[stage], f"Stage {stage}"))
        ticks = month[:: -((len(month) + 4) // 5)][::-1].tolist()
        labels = [months.label(months.from_index(tick)) for tick in ticks]
        room = step * max(0.6, (5 - len(month)) / 2)
        scales.x_axis(axes, month[0] - room, month[-1] + room, ticks, labels)
        if values is ecl:
            scales.value_axis(axes, 0, scales.highest(top))
        else:
            scales.percent_axis(axes, scales.highest(top))
        if number == 0:
            chart.legend(entries)
    return chart.finish(
        "ecl_by_stage",
        "Each bar is a reporting month with its stages stacked in order, and the loans that are not in "
        "stage 2 or 3 are in stage 1.",
        "stage_totals",
    )


def _movement(results: Results, month: date) -> list[Drawing]:
    rows, before = booked_ecl.movement(results, month), booked_ecl.month_before(results, month)
    if not rows or not before:
        return []
    opening, *parts, closing = rows
    amounts = np.array([part["amount"] for part in parts])
    ends, net = amounts.cumsum(), closing["amount"] - opening["amount"]
    chart = Chart(
        f"The movement in ECL from {months.label(before)} to {months.label(month)}",
        f"From {money(opening['amount'])} to {money(closing['amount'])}, in the unit of the balances",
        height=2.3,
        left=3.1,
    )
    axes, line = chart.panel("", "Change in ECL, added up from the top", ""), np.arange(len(parts))
    entries = [
        marks.boxes(axes, ((ends - amounts)[at], ends[at]), (line[at] - 0.33, line[at] + 0.33), colour, label)
        for at, colour, label in ((amounts > 0, VERMILION, "Raises ECL"), (amounts < 0, BLUE, "Lowers ECL"))
    ]
    entries.append(marks.boxes(axes, (0, net), (len(parts) - 0.33, len(parts) + 0.33), INK, "Net change"))
    links = np.column_stack([line - 0.33, line + 1.33, np.full(len(line), np.nan)])
    axes.plot(np.repeat(ends, 3), links.ravel(), color=GREY, linewidth=0.8)
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center"}
    named = [(MOVEMENT_NAMES[part["part"]], part["amount"], "normal") for part in parts]
    for place, (name, amount, weight) in enumerate([*named, ("Net change", net, "bold")]):
        axes.text(-0.465, place, name, **beside, **lettering(weight=weight))
        axes.text(-0.015, place, change(amount), ha="right", **beside, **lettering(9, weight=weight))
    low, high = min(ends.min(), 0), max(ends.max(), 0)
    room = (high - low) / 30 or 1
    ticks = scales.round_ticks(low - room, high + room)
    scales.x_axis(axes, low - room, high + room, ticks, [compact(tick) for tick in ticks])
    scales.y_axis(axes, len(parts) + 0.7, -0.6, [], [])
    chart.legend(entries)
    return [
        chart.finish(
            "ecl_movement",
            "Each bar starts where the one above it ends, so together they make the net change.",
            "ecl_movement",
            "stage_totals",
        )
    ]
