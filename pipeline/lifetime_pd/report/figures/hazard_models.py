"""The terms for which each model has the strongest evidence."""

import re

from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from lifetime_pd.report.figures import scales
from lifetime_pd.report.figures.chart import Chart, drawable, lettering
from lifetime_pd.report.figures.drawing import Drawing
from lifetime_pd.report.figures.style import BLUE, MUTED, SHADE, VERMILION
from lifetime_pd.report.results import Results, Row
from lifetime_pd.report.wording import significant

_MOST_TERMS = 10
_BASELINE = re.compile(r"^intercept$|\b(time_bin|spell_period)\b", re.IGNORECASE)


def draw(results: Results) -> list[Drawing]:
    # Inputs have their own units, so their coefficients cannot share an axis. Their z-statistics can.
    rows = results.rows(
        "SELECT model, term, estimate, estimate / std_error AS z FROM coefficients "
        "WHERE model NOT IN ('forecast', 'forecast_exit') AND std_error > 0 AND isfinite(std_error) AND "
        "isfinite(estimate) ORDER BY abs(z) DESC, position"
    )
    terms: dict[str, list[Row]] = {}
    for row in rows:
        if not _BASELINE.search(row["term"]):
            terms.setdefault(row["model"], []).append(row)
    if not terms:
        return []
    lines = [min(len(terms[model]), _MOST_TERMS) for model in results.in_model_order(terms)]
    chart = Chart(
        "The inputs with the strongest evidence",
        f"Training loans; up to {_MOST_TERMS} terms of each model, without the baseline hazard",
        height=0.21 * (sum(lines) + 1.4 * len(lines)),
        left=3.7,
    )
    axes = chart.panel("", "Coefficient over its clustered standard error (z)", "")
    beside = axes.get_yaxis_transform()
    boxes, colours, line = [], [], 0.0
    for model in results.in_model_order(terms):
        line += 0.4
        axes.text(-0.61, line, drawable(model), transform=beside, va="center", **lettering(10, weight="bold"))
        for row in terms[model][:_MOST_TERMS]:
            line += 1
            name, estimate = drawable(row["term"], 38), significant(row["estimate"], 3)
            axes.text(-0.59, line, name, transform=beside, va="center", **lettering(9))
            axes.text(
                -0.01, line, estimate, transform=beside, va="center", ha="right", **lettering(9, color=MUTED)
            )
            boxes.append(
                [(0, line - 0.33), (row["z"], line - 0.33), (row["z"], line + 0.33), (0, line + 0.33)]
            )
            colours.append(VERMILION if row["z"] > 0 else BLUE)
        line += 1
    axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0), autolim=False)
    chance = axes.axvspan(-1.96, 1.96, color=SHADE, zorder=0, label="Not significant at 5%")
    reach = [box[1][0] for box in boxes]
    low, high = 1.05 * min(*reach, -2.5), 1.05 * max(*reach, 2.5)
    ticks = scales.round_ticks(low, high)
    scales.x_axis(axes, low, high, ticks, [significant(tick) for tick in ticks])
    scales.y_axis(axes, line - 0.3, -0.2, [], [])
    chart.legend(
        [
            Patch(color=VERMILION, label="Raises the hazard"),
            Patch(color=BLUE, label="Lowers the hazard"),
            chance,
        ]
    )
    chart.note(
        "The number beside a term is its coefficient. "
        "Separated and collinear terms have no standard error and are not drawn, however much they matter."
    )
    return [
        chart.finish(
            "coefficients",
            "A longer bar is stronger evidence that the input matters with the others held fixed, "
            "which is not the same as a larger effect.",
        )
    ]
