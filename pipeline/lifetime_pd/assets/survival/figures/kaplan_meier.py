"""The empirical curves: cumulative default, the hazard and the term-structure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from lifetime_pd.core.arrays import Floats
from lifetime_pd.reporting import marks, scales
from lifetime_pd.reporting.chart import Chart, lettering
from lifetime_pd.reporting.drawing import Drawing
from lifetime_pd.reporting.style import BLUE, GREEN, MUTED, VERMILION
from lifetime_pd.reporting.wording import count, plural
from lifetime_pd.stats.columns import LONGEST_HORIZON_MONTHS
from lifetime_pd.warehouse.reader import Results


def draw(results: Results) -> list[Drawing]:
    whole = results.frame(
        "SELECT spell_period * ? AS month, * FROM kaplan_meier ORDER BY month", results.period_months
    )
    if whole.empty:
        return []
    early = whole[whole["month"] <= LONGEST_HORIZON_MONTHS]
    curve = whole if early.empty else early
    longest = int(whole["month"].max())
    cut = f"Cut at {LONGEST_HORIZON_MONTHS} months; the longest spell runs to {longest}."
    notes = [cut] if len(curve) < len(whole) else []
    drawings = [_cumulative(results, curve, notes)]
    if curve["defaults"].any():
        drawings += [_hazard(results, curve, notes), _term_structure(results, curve, notes)]
    return drawings


def _cumulative(results: Results, curve: pd.DataFrame, notes: list[str]) -> Drawing:
    defaults = plural(int(curve["defaults"].sum()), "default")
    chart = Chart("Cumulative default risk", f"All spells; {defaults}", left=1.25, below=1.3)
    axes = chart.panel("", scales.SPELL_TIME, "Cumulative probability")
    month = np.r_[0, curve["month"]].repeat(2)[1:]

    def steps(column: str) -> Floats:
        return np.append(0.0, curve[column]).repeat(2)[:-1]

    entries = [
        *axes.plot(
            month,
            steps("cumulative_pd"),
            color=BLUE,
            linewidth=1.9,
            label="Kaplan-Meier: if no loan left early",
        ),
        marks.band(
            axes,
            month,
            steps("cumulative_pd_lower"),
            steps("cumulative_pd_upper"),
            BLUE,
            "95% Greenwood band",
        ),
        *axes.plot(
            month,
            steps("incidence_default"),
            color=VERMILION,
            linewidth=1.9,
            linestyle=(0, (5, 1.5)),
            label="Cumulative incidence of default: loans may leave first",
        ),
    ]
    if curve["exits"].any():
        label = "Cumulative incidence of settlement or write-off"
        entries += axes.plot(month, steps("incidence_exit"), ":", color=GREEN, linewidth=1.6, label=label)
    ticks = scales.month_axis(axes, month[-1], results.period_months, most=11)
    scales.percent_axis(
        axes, scales.highest(curve[["cumulative_pd", "cumulative_pd_upper", "incidence_exit"]])
    )
    marks.shade_thin(chart, axes, curve["month"], curve["at_risk"])
    _risk_table(axes, curve, ticks, results.period_months)
    chart.legend(entries, columns=2)
    for note in [f"The table's first column is the first {results.period}.", *notes]:
        chart.note(note)
    return chart.finish(
        "kaplan_meier",
        "Kaplan-Meier is the chance of default by each month if no loan could settle or be written off; "
        "cumulative incidence allows for those exits, and is the share of spells that really default.",
        "kaplan_meier",
    )


def _risk_table(axes: Axes, curve: pd.DataFrame, ticks: list[int], period_months: int) -> None:
    month, at_risk = curve["month"].to_numpy(), curve["at_risk"].to_numpy()
    shown = [max(tick, period_months) for tick in ticks]
    table = {
        "At risk": [at_risk[month == tick].sum() for tick in shown],
        "Defaults so far": [curve["defaults"].to_numpy()[month <= tick].sum() for tick in shown],
        "Exits so far": [curve["exits"].to_numpy()[month <= tick].sum() for tick in shown],
    }
    figure = axes.get_figure(root=True)
    for line, (label, values) in enumerate(table.items()):
        down = -0.75 - 0.2 * line
        beside = offset_copy(axes.transAxes, figure, x=-1.2, y=down)
        axes.text(0, 0, label, transform=beside, **lettering(8.5, color=MUTED))
        under = offset_copy(axes.get_xaxis_transform(), figure, y=down)
        for tick, value in zip(ticks, values, strict=True):
            axes.text(tick, 0, count(value), transform=under, ha="center", **lettering(8.5))


def _hazard(results: Results, curve: pd.DataFrame, notes: list[str]) -> Drawing:
    period = results.period
    chart = Chart("Default hazard", f"All spells; defaults over spells at risk in each {period}", height=2.7)
    axes = chart.panel("", scales.SPELL_TIME, f"Hazard per {period}")
    month, hazard = curve["month"].to_numpy(), curve["hazard"].to_numpy()
    entries = [marks.dots(axes, month, hazard, MUTED, f"Each {period}")]
    if results.period_months < 12:
        year = (month - 1) // 12
        at_risk = np.bincount(year, curve["at_risk"])
        pooled = np.bincount(year, curve["defaults"]) / np.where(at_risk > 0, at_risk, np.nan)
        edges = np.minimum(12 * np.arange(pooled.size + 1), month[-1]).repeat(2)[1:-1]
        label = "Pooled over each year of the spell"
        entries += axes.plot(edges, pooled.repeat(2), color=BLUE, linewidth=1.9, label=label)
    scales.month_axis(axes, month[-1], results.period_months, most=11)
    top = scales.percent_axis(axes, marks.readable_top(hazard, curve["at_risk"]))
    marks.shade_thin(chart, axes, month, curve["at_risk"])
    marks.mark_cut(chart, axes, month, hazard, top)
    chart.legend(entries)
    for note in notes:
        chart.note(note)
    return chart.finish(
        "empirical_hazard",
        f"The hazard is the chance of default in a {period} for a spell that has performed until then.",
        "kaplan_meier",
    )


def _term_structure(results: Results, curve: pd.DataFrame, notes: list[str]) -> Drawing:
    period = results.period
    chart = Chart("Empirical term-structure of default risk", "All spells; Kaplan-Meier marginal PD")
    axes = chart.panel("", scales.SPELL_TIME, f"Marginal PD per {period}")
    month, marginal_pd = curve["month"].to_numpy(), curve["marginal_pd"].to_numpy()
    entries = [marks.dots(axes, month, marginal_pd, MUTED, f"Each {period}")]
    smooth, lower, upper = (
        curve[f"marginal_pd_smooth{end}"].clip(lower=0).to_numpy() for end in ("", "_lower", "_upper")
    )
    top = marks.readable_top(marginal_pd, curve["at_risk"])
    if np.isfinite(smooth).any():
        entries += axes.plot(month, smooth, color=BLUE, linewidth=2.1, label="LOESS trend")
        entries.append(marks.band(axes, month, lower, upper, BLUE, "95% band of the trend"))
        top = max(top, marks.readable_top(upper, curve["at_risk"]))
    scales.month_axis(axes, month[-1], results.period_months, most=11)
    top = scales.percent_axis(axes, top)
    marks.shade_thin(chart, axes, month, curve["at_risk"])
    marks.mark_cut(chart, axes, month, marginal_pd, top)
    chart.legend(entries)
    for note in notes:
        chart.note(note)
    return chart.finish(
        "empirical_term_structure",
        f"Each point is the chance, seen from the start of a spell, of defaulting in exactly that {period}; "
        "the points add up to the Kaplan-Meier curve.",
        "kaplan_meier",
    )
