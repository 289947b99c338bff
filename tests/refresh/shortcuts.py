"""Drawing and the statsmodels refit take most of a small run, and most tests of the refresh need neither."""

from lifetime_pd.models import replication
from lifetime_pd.report import figures


def take_shortcuts(patch):
    """`patch` is a pytest.MonkeyPatch."""
    patch.setattr(figures, "draw", _list_models)
    patch.setattr(replication, "replicate_fit", _count_rows)


def _list_models(asset, results):
    """One mock figure for each of `hazard_models`, so that there are still files to export and to remove."""
    query = "SELECT model, model_version FROM models WHERE model NOT LIKE 'forecast%' ORDER BY 1"
    models = results.rows(query) if asset == "hazard_models" else []
    return [figures.Drawing(row["model"], "Title", "Reading.", str(row).encode()) for row in models]


def _count_rows(definition, rows):
    return replication.Replication("statsmodels", "fitted hazard", len(rows), 0.0, 1e-6)
