"""How accurate each model's survival curves are, beside a curve that knows nothing about the loan."""

from matplotlib.artist import Artist

from lifetime_pd.assets.diagnostics.figures import samples
from lifetime_pd.assets.diagnostics.metrics import Metrics
from lifetime_pd.assets.hazard_models.results import in_model_order
from lifetime_pd.reporting import scales
from lifetime_pd.reporting.chart import Chart, drawable
from lifetime_pd.reporting.drawing import Drawing
from lifetime_pd.reporting.style import INK, series
from lifetime_pd.reporting.wording import decimal, listing, plural
from lifetime_pd.stats.columns import LONGEST_HORIZON_MONTHS
from lifetime_pd.warehouse.reader import Results

_FIRST_PANEL_MONTHS = 120


def draw(results: Results) -> list[Drawing]:
    table = results.frame("FROM brier_scores WHERE isfinite(brier) AND survivors > 0 ORDER BY horizon")
    if table.empty:
        return []
    sample, table = samples.leading_sample(table)
    models, metrics = in_model_order(table["model"].unique()), Metrics(results)
    scores = {model: table[table["model"] == model] for model in models}
    no_information = scores[models[0]]
    last = int(table["horizon"].max())
    ends = [_FIRST_PANEL_MONTHS, last] if last > _FIRST_PANEL_MONTHS else [last]
    horizons = metrics.horizons("ibs")

    def label(name: str, model: str, metric: str) -> str:
        values = " | ".join(decimal(metrics.value(model, sample, metric, horizon), 4) for horizon in horizons)
        return f"{drawable(name, 28)}: IBS {values}" if horizons else name

    chart = Chart("Accuracy: time-dependent Brier score", samples.subtitle(sample), (len(ends),), height=2.9)
    for end in ends:
        axes = chart.panel(f"To {plural(end, 'month')}", scales.SPELL_TIME, "Brier score (lower is better)")
        marker = "o" if len(no_information) == 1 else ""
        entries: list[Artist] = []
        for position, (model, rows) in enumerate(scores.items()):
            curve = rows["horizon"].to_numpy(), rows["brier"].to_numpy()
            entries += axes.plot(*curve, marker=marker, label=label(model, model, "ibs"), **series(position))
        curve = no_information["horizon"].to_numpy(), no_information["brier_kaplan_meier"].to_numpy()
        name = label("No information", models[0], "ibs_kaplan_meier")
        entries += axes.plot(*curve, color=INK, linewidth=1, marker=marker, label=name)
        scales.month_axis(axes, end, results.period_months)
        scales.number_axis(
            axes, scales.highest(table[table["horizon"] <= end][["brier", "brier_kaplan_meier"]])
        )
        chart.legend(entries, columns=3 if max(map(len, models)) <= 14 else 2)
    if horizons:
        chart.note(f"IBS is the mean score to {listing(map(str, horizons))} months, in that order.")
    chart.note("The no-information line gives every spell the Kaplan-Meier hazard.")
    if last + results.period_months <= LONGEST_HORIZON_MONTHS:
        chart.note(
            f"The lines stop at {plural(last, 'month')}, after which no spell is left performing. "
            "An IBS to a later horizon includes scores that rest on defaults alone: do not rank models by it."
        )
    return [
        chart.finish(
            "brier_score",
            "The score is the mean squared error of predicted survival, so a model adds something only "
            "where its line lies below the no-information line.",
            "brier_scores",
            "metrics",
        )
    ]
