"""Our results, computed again by independent libraries."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

from lifetime_pd import sql
from lifetime_pd.forecast.names import DEFAULT_MODEL
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.forecast_model import FORECAST_CODE, training_spells
from lifetime_pd.orchestration.assets.models import training_rows
from lifetime_pd.orchestration.assets.spells import SPELL_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit
from lifetime_pd.warehouse.model_store import StoredModel

if TYPE_CHECKING:
    import pandas as pd

# Up to this many loans that defaulted and as many that did not, so a low-default book has a usable sample.
_LOANS_OF_EACH_KIND = 250
_DRAW = f"""
    SELECT loan_id FROM spells SEMI JOIN (FROM loan_samples WHERE sample = 'train') USING (loan_id)
    WHERE start_month <= $end GROUP BY loan_id
    QUALIFY row_number() OVER (
        PARTITION BY bool_or(resolution = 'defaulted' AND stop_month <= $end) ORDER BY md5(loan_id)
    ) <= {_LOANS_OF_EACH_KIND}
"""
_SAMPLE = f"loan_id IN ({_DRAW})"


def replication_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    """A fit is replicated on its development months, so a new month does not repeat that."""
    units = {Unit(): {"spell_periods": digest(portfolio.spell_causes[portfolio.months[-1]])}}
    forecast = (
        [portfolio.forecast.model] if portfolio.forecast.model and portfolio.forecast.will_score else []
    )
    for model in (*portfolio.scoring_models(), *forecast):
        end = model.stored.development_end if model.stored else portfolio.development_end
        units[Unit(model.name)] = {
            "the model version": digest(portfolio.model_causes(model)),
            "the development data": portfolio.development_hash(model.inputs, end),
        }
    return units


def _pairs(build: Build, stored: StoredModel) -> "pd.DataFrame":
    from lifetime_pd.forecast.fitting import with_calendar
    from lifetime_pd.forecast.horizons import horizon_bin_ends
    from lifetime_pd.forecast.pairs import Sampling, sample_pairs

    forecast = build.portfolio.forecast
    columns = forecast.loan_columns()
    periods = build.read(training_spells(columns, _SAMPLE), end=stored.development_end)
    pairs = sample_pairs(periods, columns, Sampling("default", rate=0.01, seed=0))
    return with_calendar(pairs, horizon_bin_ends(stored.model), forecast.economy())


def build_replication(build: Build) -> None:
    from lifetime_pd.models.replication import replicate_fit, replicate_kaplan_meier

    if Unit() in build.units:
        runs = build.read(sql.read("survival/unbroken_runs.sql"))
        entry, stop, defaulted = (runs[name].to_numpy() for name in ("entry", "stop", "defaulted"))
        ours = build.read("SELECT spell_period, survival FROM kaplan_meier ORDER BY 1")
        build.write_rows(
            "replication",
            [asdict(replicate_kaplan_meier(entry, stop, defaulted, ours))],
        )
    for name in build.models:
        stored = (
            build.portfolio.forecast.stored if name == DEFAULT_MODEL else build.portfolio.models[name].stored
        )
        assert stored
        if name == DEFAULT_MODEL:
            rows = _pairs(build, stored)
        else:
            rows = build.read(training_rows(stored.model.inputs, _SAMPLE), end=stored.development_end)
        build.write_rows("replication", [asdict(replicate_fit(stored.model.definition, rows))], name)


def independent_replication(build: Build) -> Iterator[Finding]:
    query = "SELECT model, library, difference, tolerance, note FROM replication ORDER BY model NULLS FIRST"
    for model, library, difference, tolerance, note in build.db.execute(query).fetchall():
        subject = f"the fit of '{model}' on a sample" if model else "the Kaplan-Meier curve"
        if difference is None:
            yield Finding(False, f"{library} could not replicate {subject}. {note}", model=model)
        elif difference <= tolerance:
            yield Finding(True, f"{library} replicates {subject} to within {tolerance:g}.", difference, model)
        else:
            message = f"{library} differs from {subject} by {difference:.2g}, where {tolerance:g} is allowed."
            yield Finding(False, message + " Do not rely on that result.", difference, model)


ASSETS = (
    Asset(
        "replication",
        "8_replication",
        "The Kaplan-Meier curve computed again by scikit-survival, and each model fitted on a sample by both "
        "our solver and statsmodels.",
        deps=(
            "kaplan_meier",
            "hazard_models",
            "forecast_model",
            "spell_periods",
            "spells",
            "macro",
            "sample_split",
        ),
        tables=("replication",),
        build=build_replication,
        code=(*SPELL_CODE, *FORECAST_CODE, "survival"),
        units=replication_units,
        libraries=("sksurv.nonparametric",),
        follows_deps=False,
        checks=(
            Check(
                "independent_replication",
                "statsmodels and scikit-survival agree with us.",
                independent_replication,
            ),
        ),
        headline="SELECT 'Difference, ' || coalesce(model, 'Kaplan-Meier'), difference FROM replication",
    ),
)
