"""Drawing and the statsmodels refit take most of a small run, and most tests of the refresh need neither."""

from lifetime_pd.models import replication
from lifetime_pd.report import figures


def take_shortcuts(patch):
    """`patch` is a pytest.MonkeyPatch."""
    patch.setattr(figures, "draw", lambda asset, results: [])
    patch.setattr(replication, "replicate_fit", _count_rows)


def _count_rows(definition, rows):
    return replication.Replication("statsmodels", "coefficients", len(rows), 0.0, 1e-6, None)
