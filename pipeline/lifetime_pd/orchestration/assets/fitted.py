"""What every fitted model shares: its record of origin, its tables, and the checks of both."""

from collections.abc import Iterable

from lifetime_pd import months
from lifetime_pd.models.model import HazardModel
from lifetime_pd.orchestration.asset import Finding
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.declared import DeclaredModel
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.ledger import now
from lifetime_pd.warehouse.libraries import library_versions
from lifetime_pd.warehouse.model_store import StoredModel

MODEL_TABLES = ("coefficients", "models", "model_notes")

MOST_FALLBACKS = 0.2

_DEFINITION = {"formula", "link", "event_weight", "correct_weight"}
_FIT = {"rows", "loans", "defaults", "converged", "log_likelihood", "aic", "mcfadden_r2"}


def store(
    build: Build, fitted: HazardModel, definition_hash: str, inputs: Iterable[str], **more: object
) -> StoredModel:
    """Make a fit the model's next version."""
    portfolio = build.portfolio
    provenance = {
        "fitted_at": now().isoformat(timespec="seconds"),
        "run_id": build.run_id,
        "development_end": portfolio.development_end.isoformat(),
        "data_hash": portfolio.development_hash(inputs, portfolio.development_end),
        "definition_hash": definition_hash,
        **more,
        "seed": portfolio.config.sample.seed,
        "config": portfolio.config.model_dump(mode="json", exclude={"compute"}),
        "libraries": library_versions(),
    }
    return portfolio.model_store.add(
        fitted.definition.name, fitted.model_copy(update={"provenance": provenance})
    )


def write_model(build: Build, stored: StoredModel) -> None:
    fitted = stored.model
    summary = fitted.definition.model_dump(include=_DEFINITION) | fitted.model_dump(include=_FIT)
    build.write_rows("models", [summary], stored.name, development_end=stored.development_end)
    build.write_rows("model_notes", [note.model_dump() for note in fitted.notes], stored.name)
    build.write("coefficients", fitted.coefficient_table(), stored.name)


def write_unfitted(build: Build, name: str, model: DeclaredModel, why: str) -> None:
    build.write_rows("models", [model.definition.model_dump(include=_DEFINITION)], name, note=why)


def convergence_of(build: Build, name: str, stored: StoredModel | None) -> Finding:
    if not stored:
        return Finding(
            False, fetch.value(build.db, "SELECT note FROM models WHERE model = ?", name), model=name
        )
    fitted = stored.model
    message = f"The model '{name}' " + (
        "converged." if fitted.converged else "did not converge. Simplify it."
    )
    for kind, what in (("separated", "have no finite estimate"), ("collinear", "were dropped as collinear")):
        if terms := [note.term for note in fitted.notes if note.kind == kind]:
            message += f" Terms that {what}: {len(terms)}; see model_notes."
    return Finding(fitted.converged, message, fitted.iterations, name)


def unchanged_since_fit(build: Build, stored: StoredModel, inputs: Iterable[str]) -> Finding:
    end = stored.development_end
    same = build.portfolio.development_hash(inputs, end) == stored.model.provenance["data_hash"]
    verdict = (
        "are unchanged." if same else "have been restated. The model is unchanged; --refit fits it again."
    )
    version = f"version {stored.version} of '{stored.name}'"
    return Finding(
        same,
        f"The data up to {months.label(end)}, on which {version} was fitted, {verdict}",
        model=stored.name,
    )


def fallbacks_of(build: Build, name: str, rows_by_month: str) -> Finding:
    """Whether much of a model's scoring went by the rules for blanks and unseen levels, in all or lately.

    `rows_by_month` is a query for each `month` and the number of rows that were `scored` in it.
    """
    found = build.db.execute(
        f"""
        WITH months AS ({rows_by_month})
        SELECT
            issue,
            column_name,
            sum(rows) / (SELECT sum(scored) FROM months),
            coalesce(sum(rows / scored) FILTER (month = (SELECT max(month) FROM months)), 0)
        FROM data_quality JOIN months USING (month)
        WHERE asset = $asset AND model = $model AND issue IN ('missing_input', 'unseen_level')
        GROUP BY ALL ORDER BY ALL
        """,
        {"asset": build.asset, "model": name},
    ).fetchall()
    faults = [
        f"{column} is {'blank' if issue == 'missing_input' else 'at a level unseen in training'} in "
        f"{overall:.0%} of its rows and {lately:.0%} of the latest month's"
        for issue, column, overall, lately in found
        if max(overall, lately) > MOST_FALLBACKS
    ]
    if not faults:
        return Finding(True, f"The model '{name}' has nearly all the inputs that it needs.", 0, name)
    message = (
        f"The model '{name}' has to make do: {'; '.join(faults)}. Check the files, or leave the input out."
    )
    return Finding(False, message, len(faults), name)
