"""The choice of a model: its inputs, event weight and form. These studies see training loans alone."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from lifetime_pd import months
from lifetime_pd.development.names import SELECTED
from lifetime_pd.errors import InputError
from lifetime_pd.hashing import digest
from lifetime_pd.models.bins import BINNED_FROM
from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.assets import choice_inputs as inputs
from lifetime_pd.orchestration.assets.choice_inputs import TrainingRows
from lifetime_pd.orchestration.assets.spells import SPELL_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.ledger import Causes, Unit

if TYPE_CHECKING:
    from lifetime_pd.development.selection import Selection
    from lifetime_pd.development.trials import Trials

GROUP = "development"

_SELECTION_KEYS = ("themes", "keep_default_themes", "significance", "max_correlation", "max_inputs")
_CODE = (
    *(*SPELL_CODE, "development", "models", "diagnostics"),
    *("forecast/backtest.py", "orchestration/assets/choice_inputs.py"),
)


def _write_notes(build: Build, notes: Iterable[str]) -> None:
    build.write_rows(
        "development_notes", [{"position": at, "note": note} for at, note in enumerate(notes, 1)]
    )


def _if_enough(study: Callable[[Build, TrainingRows], list[str]]) -> Callable[[Build], None]:
    """A study returns its notes."""

    def build_study(build: Build) -> None:
        training = TrainingRows(build)
        why_not = training.why_too_few()
        try:
            _write_notes(build, [why_not] if why_not else study(build, training))
        except InputError as error:
            # The statistics do not know which file a term came from.
            if not str(error).startswith(("develop.", "Model ")):
                raise
            message = str(error).replace("Model 'selected':", "develop.inputs:")
            raise InputError(f"{build.portfolio.config.path.name}: {message}") from None

    return build_study


def _select(build: Build, training: TrainingRows) -> tuple["Selection", "Trials", list[str]]:
    from lifetime_pd.development.selection import select_inputs
    from lifetime_pd.development.themes import BEHAVIOUR, PORTFOLIO, default_themes

    portfolio, settings = build.portfolio, build.portfolio.config.develop
    own = {
        name: inputs.checked_terms(portfolio, f"themes.{name}", terms)
        for name, terms in settings.themes.items()
    }
    columns = inputs.columns_of(term for terms in own.values() for term in terms)
    if own and not settings.keep_default_themes:
        trials = training.trials(columns)
        return select_inputs(trials, own, settings, build.advance), trials, []
    of_loans, lags = inputs.loan_columns(portfolio), inputs.macro_lags(portfolio)
    columns += [*filter(portfolio.is_available, (*BEHAVIOUR, *PORTFOLIO)), *of_loans]
    trials = training.trials([*columns, *(name for names in lags.values() for name in names)])
    themes, notes = default_themes(trials.rows, of_loans, lags)
    return select_inputs(trials, themes | own, settings, build.advance), trials, notes


def _variable_selection(build: Build, training: TrainingRows) -> list[str]:
    selection, trials, notes = _select(build, training)
    training.record(trials)
    build.write("selection_candidates", selection.candidates)
    build.write("selection_correlations", selection.correlations)
    build.write("selection_steps", selection.steps)
    build.write("selection_single_factors", selection.single_factors)
    build.db.execute(
        "INSERT INTO selected_formula VALUES (?, ?, ?, ?, ?)",
        [selection.formula, list(selection.inputs), list(selection.time_bins), selection.toml, build.run_id],
    )
    macro = build.portfolio.macro
    if macro.series and not any(map(macro.split, inputs.columns_of(selection.inputs))):
        notes.append(
            "No macro input was selected, so this formula answers to the economy only through its other "
            "inputs."
        )
    return notes + ["No candidate adds to the baseline."] * (not selection.inputs)


def _studied_inputs(build: Build, training: TrainingRows) -> list[str]:
    """The config's, or else the selected ones. If those are out of date they are selected again, unstored."""
    portfolio = build.portfolio
    if (named := portfolio.config.develop.inputs) is not None:
        return inputs.checked_terms(portfolio, "inputs", named)
    if portfolio.ledger.get(_SELECTION.name) == _SELECTION.own_causes(portfolio):
        return list(fetch.value(build.db, "SELECT inputs FROM selected_formula"))
    return list(_select(build, training)[0].inputs)


def _event_weight(build: Build, training: TrainingRows) -> list[str]:
    from lifetime_pd.development.event_weight import PATH_COLUMNS, weight_curves

    portfolio, terms = build.portfolio, _studied_inputs(build, training)
    declared = {name: model.definition for name, model in portfolio.models.items()}
    columns = [*inputs.columns_of(terms), *(name for model in declared.values() for name in model.inputs)]
    trials = training.trials(columns)
    last = max(month for month in portfolio.months if month <= portfolio.development_end)
    curves = weight_curves(
        trials,
        {SELECTED: trials.define([trials.baseline, *terms]), **declared},
        portfolio.config.develop.event_weights,
        training.histories([*PATH_COLUMNS, *columns]),
        months.index(last),
        build.advance,
    )
    if curves.errors.empty:
        return ["There is no result: no month has 12 more after it by the end of development."]
    training.record(trials)
    build.write("event_weights", curves.errors)
    build.write("event_weight_rates", curves.rates)
    best, grid = curves.errors[curves.errors["is_best"]], portfolio.config.develop.event_weights
    return [
        f"The best weight for {name} is at an end of the grid. Widen develop.event_weights to look further."
        for name in best["model_name"][best["event_weight"].isin([min(grid), max(grid)])]
    ]


def _segments(portfolio: Portfolio) -> tuple[str, ...] | None:
    config = portfolio.config
    return config.forecast.segments or None if config.develop.segments is None else config.develop.segments


def _model_forms(build: Build, training: TrainingRows) -> list[str]:
    from lifetime_pd.development.forms import compare_forms, usual_segments

    portfolio, named = build.portfolio, _segments(build.portfolio)
    inputs.require_columns(portfolio, "segments", portfolio.config.develop.segments or ())
    if binned := BINNED_FROM.keys() & set(named or ()):
        raise InputError(f"develop.segments: '{min(binned)}' is no column. Use {BINNED_FROM[min(binned)]}.")
    terms, fewest = _studied_inputs(build, training), portfolio.config.sample.min_defaults
    columns = list(inputs.loan_columns(portfolio) if named is None else dict.fromkeys(named))
    trials = training.trials([*inputs.columns_of(terms), *columns])
    segments = usual_segments(trials, columns, fewest) if named is None else columns
    found = compare_forms(trials, terms, segments, fewest, build.advance)
    training.record(trials)
    build.write("model_forms", found.forms)
    build.write("segment_fits", found.segments)
    return found.notes


def _causes_with_inputs(portfolio: Portfolio, *keys: str) -> Causes:
    of_inputs = _SELECTION_KEYS if portfolio.config.develop.inputs is None else ("inputs",)
    return inputs.causes(portfolio, *of_inputs, *keys)


def _weight_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    unweighted = {"event_weight", "correct_weight"}
    models = [model.definition.model_dump(exclude=unweighted) for model in portfolio.models.values()]
    return {
        Unit(): _causes_with_inputs(portfolio, "event_weights", "rate_loans") | {"the models": digest(models)}
    }


def _study(
    study: Callable[[Build, TrainingRows], list[str]],
    description: str,
    tables: tuple[str, ...],
    units: Callable[[Portfolio], dict[Unit, Causes]],
    headline: str,
) -> Asset:
    return Asset(
        study.__name__.removeprefix("_"),
        GROUP,
        f"{description} It sees training loans alone, up to the end of development.",
        deps=("spell_periods", "macro", "sample_split"),
        tables=(*tables, "development_samples", "development_notes"),
        build=_if_enough(study),
        code=_CODE,
        units=units,
        follows_deps=False,
        on_demand=True,
        has_figures=True,
        headline=headline,
    )


_SELECTION = _study(
    _variable_selection,
    "Thematic selection: the best candidate of each theme, combined stepwise into a formula for the config.",
    (
        *("selection_candidates", "selection_correlations", "selection_steps"),
        *("selection_single_factors", "selected_formula"),
    ),
    lambda portfolio: {Unit(): inputs.causes(portfolio, *_SELECTION_KEYS)},
    "SELECT 'Selected inputs', len(inputs) FROM selected_formula",
)

ASSETS = (
    _SELECTION,
    _study(
        _event_weight,
        "The weight of a default row that gives each model the least error in the 12-month default rate.",
        ("event_weights", "event_weight_rates"),
        _weight_units,
        "SELECT 'Best weight, ' || model_name, event_weight FROM event_weights WHERE is_best",
    ),
    _study(
        _model_forms,
        "Links and baselines side by side, and baselines by spell and models by segment against pooled ones.",
        ("model_forms", "segment_fits"),
        lambda portfolio: {
            Unit(): _causes_with_inputs(portfolio) | {"the segments": digest(_segments(portfolio))}
        },
        "SELECT 'AIC, ' || form, aic FROM model_forms WHERE question = 'link'",
    ),
)
