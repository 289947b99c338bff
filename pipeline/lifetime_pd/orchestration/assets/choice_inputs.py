"""What the studies of the choice of model read: the training loans' rows up to the end of development."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from lifetime_pd import months, sql
from lifetime_pd.config import ModelSettings
from lifetime_pd.development import sample
from lifetime_pd.errors import InputError, suggestion
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse import tables
from lifetime_pd.warehouse.ledger import Causes

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.development.trials import Trials

_LAGS = (0, 1, 2, 3, 6, 9, 12)


def causes(portfolio: Portfolio, *keys: str) -> Causes:
    """`keys` are those of [develop] that matter beside the sample's. No month after development is a
    cause."""
    config, end = portfolio.config, portfolio.development_end
    seen = [month for month in portfolio.months if month <= end]
    macro = {
        name: [(month, value) for month, value in series.values.items() if month <= end]
        for name, series in portfolio.macro.series.items()
    }
    interpolated = [series.is_interpolated for series in portfolio.macro.series.values()]
    return {
        "the data": digest(seen and portfolio.spell_causes[seen[-1]], end),
        "macro values": digest(macro, interpolated, macro_lags(portfolio)),
        "settings": digest(
            config.sample.model_dump(exclude={"development_end"}),
            list(config.develop.themes) if "themes" in keys else None,
            config.develop.model_dump(include={"sample_rows", "time_bins", *keys}),
            [(name, portfolio.source.kinds[name]) for name in loan_columns(portfolio)],
        ),
    }


def loan_columns(portfolio: Portfolio) -> list[str]:
    """The panel's columns that describe a loan. An existing PD or score knows of the period's arrears."""
    config, kinds = portfolio.config, portfolio.source.kinds
    scores = (config.bellini.pd_12m, config.breed.score)
    return [name for name in portfolio.forecast.candidates if name not in scores and kinds[name] != "month"]


def macro_lags(portfolio: Portfolio) -> dict[str, list[str]]:
    """Each series at the lags, in whole periods, that a run can supply for the latest month."""
    return {
        name: [
            f"{name}_lag_{lag}" if lag else name
            for lag in _LAGS
            if lag % portfolio.period_months == 0
            and months.shift(portfolio.months[-1], -lag) <= series.covers_until
        ]
        for name, series in sorted(portfolio.macro.series.items())
    }


def checked_terms(portfolio: Portfolio, key: str, written: Sequence[str]) -> list[str]:
    """The terms under a key of [develop], spelt as the pipeline spells columns."""
    from lifetime_pd.development.trials import factors_of

    terms = [(portfolio.respelt(ModelSettings(formula=term)).formula or "").strip() for term in written]
    for term in terms:
        try:
            factors_of(term)
        except InputError as error:
            raise InputError(f"{portfolio.config.path.name}: develop.{key}: {error}") from None
    require_columns(portfolio, key, columns_of(terms))
    return terms


def require_columns(portfolio: Portfolio, key: str, names: Sequence[str]) -> None:
    known = [*portfolio.source.kinds, *portfolio.derived, *portfolio.macro.series]
    for name in names:
        if not portfolio.is_available(name):
            raise InputError(
                f"{portfolio.config.path.name}: develop.{key} names '{name}', which is not a column or a "
                "macro "
                f"input.{suggestion(name, known)} Correct or remove it."
            )
    portfolio.check_inputs(f"develop.{key}", names)


def columns_of(terms: Iterable[str]) -> list[str]:
    from lifetime_pd.models.formula import parse_formula

    return [name for term in terms for name in parse_formula(term).inputs]


class TrainingRows:
    def __init__(self, build: Build) -> None:
        portfolio = build.portfolio
        self._build, self._settings = build, portfolio.config.develop
        self._query = sql.read("development/training_rows.sql").format(
            stratum=sample.stratum(portfolio.derived)
        )
        self._parameters = {"seed": str(portfolio.config.sample.seed), "end": portfolio.development_end}
        counts = f'SELECT "row kind", count(*) FROM ({self._query}) GROUP BY ALL ORDER BY ALL'
        self._counts: dict[int, int] = dict(build.db.execute(counts, self._parameters).fetchall())
        self.rows, self.defaults = sum(self._counts.values()), self._counts.get(sample.DEFAULTS, 0)

    def why_too_few(self) -> str | None:
        needed = self._build.portfolio.config.sample.min_defaults
        if self.defaults < needed:
            held = f"{self.defaults:,} default{'s' * (self.defaults != 1)}"
            return (
                f"There is no result: the training loans have {held} by the end of development, and it "
                f"needs {needed:,}."
            )
        return "There is no result: every training row is a default." if self.defaults == self.rows else None

    def trials(self, columns: Iterable[str]) -> "Trials":
        """The sample, with these columns. Its rows do not depend on them."""
        from lifetime_pd.development.trials import Trials

        rates = sample.sampling_rates(self._counts, self._settings.sample_rows)
        names = ["loan_id", "month", "event", "spell_number", "spell_period", "row kind", *columns]
        rows = self._build.read(
            self._select(names, '"row draw" < ($rates::DOUBLE[])["row kind" + 1]'),
            rates=[rates.get(kind, 0.0) for kind in range(max(rates) + 1)],
            **self._parameters,
        )
        rows[sample.WEIGHT] = rows.pop("row kind").map(sample.row_weights(rates))
        return Trials(
            self._with_macro(rows, names), self._build.portfolio.period_months, self._settings.time_bins
        )

    def histories(self, columns: Sequence[str]) -> Iterator["pd.DataFrame"]:
        """Every row of up to `rate_loans` loans, in batches of whole loans."""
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
        stored = (name for name in dict.fromkeys(columns) if not self._build.portfolio.macro.split(name))
        return f"SELECT {sql.names(stored)} FROM ({self._query}) WHERE {condition} ORDER BY loan_id, month"

    def _with_macro(self, rows: "pd.DataFrame", columns: Sequence[str]) -> "pd.DataFrame":
        """The warehouse holds only the lags that a model uses."""
        import pandas as pd

        codes, present = pd.factorize(rows["month"])
        values = [self._build.portfolio.macro.values(columns, month.date()) for month in present]
        return pd.concat([rows, pd.DataFrame(values, dtype=float).iloc[codes].set_axis(rows.index)], axis=1)
