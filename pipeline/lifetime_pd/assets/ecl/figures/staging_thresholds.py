"""Capture, the share in stage 2, churn and ECL against the PD multiple."""

from lifetime_pd.reporting import scales, style
from lifetime_pd.reporting.chart import Chart
from lifetime_pd.reporting.drawing import Drawing
from lifetime_pd.warehouse.reader import Results

_PANELS = {
    "Defaults that were in stage 2": ("capture", "early_capture"),
    "Performing loans in stage 2": ("stage_2_share",),
    "Stage 2 back in stage 1 a period later": ("churn",),
    "ECL of the latest month": ("ecl",),
}
_LABELS = ("A period before the default", "Stage 2 or 3 six months before")


def draw(results: Results) -> list[Drawing]:
    rows = results.frame("FROM staging_thresholds ORDER BY pd_multiple")
    if rows.empty:
        return []
    chart = Chart(
        "The PD multiple", "The booked months, staged again with the rest of the policy as it is", (2, 2)
    )
    multiples, is_in_use, entries = rows["pd_multiple"].to_numpy(), rows["is_in_use"].to_numpy(), []
    ticks = scales.round_ticks(1, multiples[-1])
    for title, names in _PANELS.items():
        axes = chart.panel(title, "PD multiple", "")
        for at, name in enumerate(names):
            values, line = rows[name].to_numpy(), style.series(at)
            drawn = axes.plot(multiples, values, label=_LABELS[at], **line)
            axes.plot(multiples[is_in_use], values[is_in_use], "o", color=line["color"], markersize=6)
            entries += drawn * (len(names) > 1)
        scales.x_axis(axes, 1, max(ticks[-1], multiples[-1]), ticks, [f"{tick:g}" for tick in ticks])
        highest = scales.highest(*(rows[name].fillna(0) for name in names))
        (scales.number_axis if names == ("ecl",) else scales.percent_axis)(axes, highest)
    chart.legend(entries, 2)
    reading = (
        "The dots mark the multiple in use, and a lower one catches defaults earlier, at the price of more "
        "loans in stage 2."
    )
    return [chart.finish("staging_thresholds", reading, "staging_thresholds")]
