"""Every statistic says where it comes from: a publication, or this project."""

import ast
import re
from pathlib import Path

import lifetime_pd

STATS = Path(lifetime_pd.__file__).parent / "stats"
SOURCE = re.compile(r"Source: .*(Botha and Verster|\(\d{4}\)|this project's own)")
# These read, store, lay out or word things. They define no statistic.
NO_STATISTIC = {
    "*": "__init__ names settings",
    "approaches": "month_end tables",
    "challengers": "entry",
    "ecl": "policy",
    "forecast": "horizons loan_values month_end pair_store predictor training",
    "hazard": "coding columns definition design dummies encoding expressions formula intake "
    "layout logistic notes projection_rules record spelling store survey values",
    "spells": "history rules units",
    "stats": "columns",
}


def names_a_source(docstring):
    return bool(SOURCE.search(" ".join((docstring or "").split())))


def test_every_module_of_statistics_names_its_source():
    lacking = [
        path.relative_to(STATS).as_posix()
        for path in sorted(STATS.rglob("*.py"))
        if path.stem not in f"{NO_STATISTIC['*']} {NO_STATISTIC.get(path.parent.name, '')}".split()
        and not names_a_source(ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))))
    ]
    assert lacking == [], "End its docstring with 'Source: ...', or list it in NO_STATISTIC."


def test_every_public_statistic_names_its_source():
    public = [getattr(lifetime_pd, name) for name in lifetime_pd.__all__ if name[0].islower()]
    statistics = [one for one in public if one.__module__.startswith("lifetime_pd.stats.")]
    assert statistics
    assert [one.__name__ for one in statistics if not names_a_source(one.__doc__)] == []
