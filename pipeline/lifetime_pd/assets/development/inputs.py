"""What the studies of the choice of model read: the training loans' rows up to the end of development."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING

from lifetime_pd.assets.economy.assets import macro
from lifetime_pd.assets.economy.inputs import formula_inputs
from lifetime_pd.assets.economy.sources import macro_series
from lifetime_pd.assets.forecast.declared import CANDIDATES, candidates
from lifetime_pd.assets.hazard_models.declared import development_end, training_months
from lifetime_pd.assets.panel.source import panel_months, panel_source
from lifetime_pd.assets.spells.assets import sample_split, spell_periods
from lifetime_pd.core import months, sql
from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.engine.asset import Asset, Reading, Setting, Source
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.reads import only
from lifetime_pd.reporting.wording import plural
from lifetime_pd.stats.development import sample
from lifetime_pd.stats.hazard.settings import ModelSettings
from lifetime_pd.warehouse import tables
from lifetime_pd.warehouse.ledger import Unit

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.stats.development.trials import Trials

_LAGS = (0, 1, 2, 3, 6, 9, 12)


def _macro_seen(portfolio: Portfolio, _: Unit) -> dict[str, object]:
    end = development_end(portfolio)
    values = {
        name: (
            series.is_interpolated,
            [(month, value) for month, value in series.values.items() if month <= end],
        )
        for name, series in macro_series(portfolio).series.items()
    }
    return {"macro values": (values, macro_lags(portfolio))}


def _columns(portfolio: Portfolio, _: Unit) -> object:
    return [(name, panel_source(portfolio).kinds[name]) for name in loan_columns(portfolio)]


def excluded_months(portfolio: Portfolio, *_: Unit) -> list[date]:
    """Those after the end of development change no study."""
    end = development_end(portfolio)
    return sorted({month for month in portfolio.config.sample.exclude_months if month <= end})


READS: dict[Asset | Source, Reading] = {
    spell_periods: training_months,
    sample_split: training_months,
    macro: only("Values up to the end of development", _macro_seen),
}
SETTINGS = (
    *("sample.seed", "sample.min_defaults", "develop.sample_rows", "develop.time_bins"),
    Setting(
        "the end of development", ("sample.development_end",), lambda portfolio, _: development_end(portfolio)
    ),
    Setting("the excluded months", ("sample.exclude_months",), excluded_months),
    Setting("the loans' columns", (*CANDIDATES.keys, "bellini.pd_12m", "breed.score"), _columns),
)


def loan_columns(portfolio: Portfolio) -> list[str]:
    """The panel's columns that describe a loan. An existing PD or score knows of the period's arrears."""
    config, kinds = portfolio.config, panel_source(portfolio).kinds
    scores = (config.bellini.pd_12m, config.breed.score)
    return [name for name in candidates(portfolio) if name not in scores and kinds[name] != "month"]


def macro_lags(portfolio: Portfolio) -> dict[str, list[str]]:
    """Each series at the lags, in whole periods, that a run can supply for the latest month."""
    return {
        name: [
            f"{name}_lag_{lag}" if lag else name
            for lag in _LAGS
            if lag % portfolio.period_months == 0
            and months.shift(panel_months(portfolio)[-1], -lag) <= series.covers_until
        ]
        for name, series in sorted(macro_series(portfolio).series.items())
    }


def checked_terms(portfolio: Portfolio, key: str, written: Sequence[str]) -> list[str]:
    """The terms under a key of [develop], spelt as the pipeline spells columns."""
    from lifetime_pd.stats.development.trials import factors_of

    terms = [
        (formula_inputs(portfolio).respelt(ModelSettings(formula=term)).formula or "").strip()
        for term in written
    ]
    for term in terms:
        try:
            factors_of(term)
        except InputError as error:
            raise InputError(f"{portfolio.config.path.name}: develop.{key}: {error}") from None
    require_columns(portfolio, key, columns_of(terms))
    return terms


def require_columns(portfolio: Portfolio, key: str, names: Sequence[str]) -> None:
    inputs = formula_inputs(portfolio)
    for name in names:
        if not inputs.is_available(name):
            raise InputError(
                f"{portfolio.config.path.name}: develop.{key} names '{name}', which is not a column or a "
                f"macro input.{suggestion(name, inputs.known)} Correct or remove it."
            )
    inputs.check_inputs(f"develop.{key}", names)


def columns_of(terms: Iterable[str]) -> list[str]:
    from lifetime_pd.stats.hazard.formula import parse_formula

    return [name for term in terms for name in parse_formula(term).inputs]


class TrainingRows:
    """The counts and the sample skip the excluded months, as the models' own fits do."""

    def __init__(self, build: Build) -> None:
        portfolio = build.portfolio
        self._build, self._settings = build, portfolio.config.develop
        self._query = sql.read(__file__, "training_rows.sql").format(
            stratum=sample.stratum(formula_inputs(portfolio).derived)
        )
        self._parameters = {"seed": str(portfolio.config.sample.seed), "end": development_end(portfolio)}
        self._seen = portfolio.config.sample.outside_excluded()
        counts = (
            f'SELECT "row kind", count(*) FROM ({self._query}) WHERE {self._seen} GROUP BY ALL ORDER BY ALL'
        )
        self._counts: dict[int, int] = dict(build.tuples(counts, **self._parameters))
        self.rows, self.defaults = sum(self._counts.values()), self._counts.get(sample.DEFAULTS, 0)

    def why_too_few(self) -> str | None:
        needed = self._build.portfolio.config.sample.min_defaults
        if self.defaults < needed:
            held = plural(self.defaults, "default")
            return (
                f"There is no result: the training loans have {held} by the end of development, and it "
                f"needs {needed:,}."
            )
        return "There is no result: every training row is a default." if self.defaults == self.rows else None

    def trials(self, columns: Iterable[str]) -> "Trials":
        """The sample, with these columns. Its rows do not depend on them."""
        from lifetime_pd.stats.development.trials import Trials

        rates = sample.sampling_rates(self._counts, self._settings.sample_rows)
        names = ["loan_id", "month", "event", "spell_number", "spell_period", "row kind", *columns]
        rows = self._build.frame(
            self._select(names, f'{self._seen} AND "row draw" < ($rates::DOUBLE[])["row kind" + 1]'),
            rates=[rates.get(kind, 0.0) for kind in range(max(rates) + 1)],
            **self._parameters,
        )
        rows[sample.WEIGHT] = rows.pop("row kind").map(sample.row_weights(rates))
        return Trials(
            self._with_macro(rows, names), self._build.portfolio.period_months, self._settings.time_bins
        )

    def histories(self, columns: Sequence[str]) -> Iterator["pd.DataFrame"]:
        """Every row of up to `rate_loans` loans, in batches of whole loans. They keep the excluded months,
        since a path needs each of its periods."""
        from lifetime_pd.warehouse.batches import whole_loans

        drawn = (
            f'SELECT loan_id FROM ({self._query}) GROUP BY loan_id, "loan draw" ORDER BY "loan draw", loan_id'
        )
        query = self._select(columns, f"loan_id IN ({drawn} LIMIT {self._settings.rate_loans})")
        for rows in whole_loans(tables.frames(self._build.db, query, self._parameters)):
            if len(rows):
                yield self._with_macro(rows, columns)

    def record(self, trials: "Trials") -> None:
        row: dict[str, object] = {
            "development_end": self._parameters["end"],
            "rows": self.rows,
            "defaults": self.defaults,
            "sampled_rows": len(trials.rows),
            "sampled_defaults": int(trials.event.sum()),
        }
        self._build.write_rows("development_samples", [row])

    def _select(self, columns: Iterable[str], condition: str) -> str:
        stored = (
            name for name in dict.fromkeys(columns) if not macro_series(self._build.portfolio).split(name)
        )
        return f"SELECT {sql.names(stored)} FROM ({self._query}) WHERE {condition} ORDER BY loan_id, month"

    def _with_macro(self, rows: "pd.DataFrame", columns: Sequence[str]) -> "pd.DataFrame":
        """The warehouse holds only the lags that a model uses."""
        import pandas as pd

        codes, present = pd.factorize(rows["month"])
        values = [macro_series(self._build.portfolio).values(columns, month.date()) for month in present]
        return pd.concat([rows, pd.DataFrame(values, dtype=float).iloc[codes].set_axis(rows.index)], axis=1)
