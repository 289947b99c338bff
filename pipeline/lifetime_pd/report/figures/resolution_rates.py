"""Whether training and validation loans end their spells as the whole book does."""

from typing import Any

from lifetime_pd import months
from lifetime_pd.report.figures import scales
from lifetime_pd.report.figures.chart import Chart, two_across
from lifetime_pd.report.figures.drawing import Drawing
from lifetime_pd.report.figures.style import BLUE, INK, ORANGE
from lifetime_pd.report.results import Results
from lifetime_pd.report.wording import RESOLUTION_NAMES, SAMPLE_NAMES, known, points

_LINES: dict[str, dict[str, Any]] = {
    "all": {"color": INK, "linewidth": 1.1, "zorder": 4},
    "train": {"color": BLUE, "linewidth": 1.0, "linestyle": (0, (4, 1.5)), "zorder": 3},
    "validation": {"color": ORANGE, "linewidth": 1.2, "linestyle": (0, (1.2, 0.8))},
}


def draw(results: Results) -> list[Drawing]:
    table = results.frame("SELECT sample, month, resolution, rate FROM resolution_rates ORDER BY month")
    if table.empty:
        return []
    gaps = {
        row["resolution"]: row["discrepancy"]
        for row in results.rows(
            "FROM average_discrepancy WHERE first_sample = 'train' AND second_sample = 'validation'"
        )
    }
    month, rate = months.indices(table["month"]), table["rate"].to_numpy()
    in_sample = {sample: (table["sample"] == sample).to_numpy() for sample in _LINES}
    ends_so = {ending: (table["resolution"] == ending).to_numpy() for ending in RESOLUTION_NAMES}
    endings = [ending for ending, rows in ends_so.items() if rate[rows].any()]
    chart = Chart(
        "Resolution rates in the training and validation samples",
        f"Of the spells that stop in each {results.period}, the share that end in each way",
        two_across(len(endings)),
        height=1.9,
        below=0.4,
    )
    for ending in endings:
        gap = f": average discrepancy {points(gaps[ending])}" if known(gaps.get(ending)) else ""
        axes = chart.panel(RESOLUTION_NAMES[ending] + gap, "", "Resolution rate")
        for sample, style in _LINES.items():
            rows = ends_so[ending] & in_sample[sample]
            if rows.any():
                marker = "o" if rows.sum() == 1 else ""
                axes.plot(
                    month[rows], rate[rows], marker=marker, label=f"{SAMPLE_NAMES[sample]} loans", **style
                )
        scales.calendar_axis(axes, month[0], month[-1], results.period_months)
        scales.percent_axis(axes, rate[ends_so[ending]].max())
        chart.legend(list(axes.lines))
    chart.note(
        "The average discrepancy is the mean absolute gap between the training and validation lines, in "
        f"percentage points (pp). Every spell still open in the last {results.period} is censored there."
    )
    return [
        chart.finish(
            "resolution_rates",
            "In a representative split the lines move together, with more noise in the smaller sample; "
            "a gap that lasts is a sign of sampling bias.",
        )
    ]
