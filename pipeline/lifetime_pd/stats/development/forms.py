"""Forms of one model side by side: links, baselines, baselines by spell, and a model for each segment.

Source: Botha and Verster, section 3.4, name the baselines. Comparing the forms by the AIC of Akaike (1974) is
this project's own rule.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from lifetime_pd.core.errors import InputError
from lifetime_pd.stats.development.names import CLEAR_GAIN
from lifetime_pd.stats.development.themes import MOST_LEVELS
from lifetime_pd.stats.development.trials import Trial, Trials, fit_rows, weighted_auc
from lifetime_pd.stats.hazard.definition import BASELINES, ModelDefinition
from lifetime_pd.stats.hazard.design import MISSING
from lifetime_pd.stats.hazard.formula import parse_formula
from lifetime_pd.stats.hazard.settings import LinkName
from lifetime_pd.stats.hazard.spelling import quoted
from lifetime_pd.stats.hazard.values import number_label
from lifetime_pd.stats.spells.names import CONTAIN_THE_OUTCOME

Row = dict[str, Any]

_SEGMENT = "its segment"
_MOST_USUAL_SEGMENTS, _MOST_USUAL_LEVELS = 3, 6


class Forms(NamedTuple):
    forms: pd.DataFrame
    segments: pd.DataFrame
    notes: list[str]


def compare_forms(
    trials: Trials,
    inputs: Sequence[str],
    segments: Sequence[str] = (),
    min_defaults: int = 20,
    advance: Callable[[float], None] = lambda _: None,
) -> Forms:
    """Each question changes one thing of the logit model with time bins and `inputs`. Its first form is the
    usual."""
    base, notes = trials.baseline, []
    baselines = {"bins" if trials.time_bins else "constant": base}
    baselines |= {name: term for name, term in BASELINES.items() if name != "bins"} | {"constant": "1"}
    questions: dict[str, dict[str, ModelDefinition]] = {
        "link": {link: trials.define([base, *inputs], link) for link in get_args(LinkName)},
        "baseline": {name: trials.define([term, *inputs]) for name, term in baselines.items()},
    }
    if (later := int((trials.event & (trials.rows["spell_number"] > 1)).sum())) >= min_defaults:
        others = _without(inputs, "spell_number")
        questions["spells"] = {
            "pooled": trials.define([base, *others]),
            "shifted by spell": trials.define([base, "spell_bin", *others]),
        }
        if len(others) < len(inputs):
            questions["spells"] = dict(reversed(questions["spells"].items()))
        if trials.time_bins:
            questions["spells"]["one for each spell"] = trials.define(["time_bin*spell_bin", *others])
    else:
        notes.append(
            f"Baselines by spell are not compared: later spells hold {later} defaults, and need "
            f"{min_defaults}."
        )

    forms: list[Row] = []
    by_segment = []
    for done, (question, definitions) in enumerate(questions.items()):
        advance(done / (len(questions) + len(segments)))
        rows = []
        for form, definition in definitions.items():
            try:
                rows.append(_form(trials, form, trials.fit_model(definition)))
            except InputError as error:
                if not rows:
                    raise
                notes.append(f"The form '{form}' could not be fitted. {error}")
        forms += _judged(question, None, rows)
    for column in segments:
        if why_not := _unfit_to_segment(trials, column, min_defaults):
            notes.append(f"Models by {column} are not compared: {why_not}.")
            continue
        others = _without(inputs, column)
        rows, parts = _by_segment(trials, others, column, min_defaults)
        if len(others) < len(inputs):
            # The column is an input already, so the shifted form is the usual one.
            rows[0], rows[1] = rows[1], rows[0]
        forms += _judged("segments", column, rows)
        by_segment += parts
    if not segments:
        notes.append("No model is fitted by segment. To compare them, name columns in develop.segments.")
    table = pd.DataFrame(forms).assign(position=range(1, len(forms) + 1))
    return Forms(table, pd.DataFrame(by_segment), notes)


def usual_segments(trials: Trials, columns: Sequence[str], min_defaults: int) -> list[str]:
    """The first few columns that cut the book into a few parts with enough defaults."""
    few = (name for name in columns if trials.rows[name].nunique() <= _MOST_USUAL_LEVELS)
    return [name for name in few if not _unfit_to_segment(trials, name, min_defaults)][:_MOST_USUAL_SEGMENTS]


def segment_labels(trials: Trials, column: str, min_defaults: int) -> "pd.Series[str]":
    """Each row's segment. The two with the fewest defaults are joined until each has enough for a model."""
    codes, levels = pd.factorize(trials.rows[column], sort=True)
    names = [*(number_label(level) if isinstance(level, float) else str(level) for level in levels), MISSING]
    codes = np.where(codes < 0, len(levels), codes)
    defaults = np.bincount(codes, trials.event)
    groups = [[int(code)] for code in np.unique(codes)]
    while len(groups) > 1:
        groups.sort(key=lambda group: defaults[group].sum())
        if defaults[groups[0]].sum() >= min_defaults:
            break
        groups[:2] = [sorted(groups[0] + groups[1])]
    labels = {code: ", ".join(names[member] for member in group) for group in groups for code in group}
    return pd.Series(codes).map(labels)


def _unfit_to_segment(trials: Trials, column: str, min_defaults: int) -> str | None:
    if column in CONTAIN_THE_OUTCOME:
        return "it contains the outcome"
    if (levels := trials.rows[column].nunique()) > 3 * MOST_LEVELS:
        return f"it has {levels:,} values. Supply a column that groups them"
    shares = pd.Series(trials.event).groupby(segment_labels(trials, column, min_defaults)).mean()
    if len(shares) < 2:
        return f"it gives no two segments with {min_defaults} defaults each"
    return "every row of one segment is a default" if shares.max() == 1 else None


def _without(inputs: Sequence[str], column: str) -> list[str]:
    return [term for term in inputs if column not in parse_formula(term).inputs]


def _form(trials: Trials, form: str, trial: Trial) -> Row:
    model = trial.model
    return {
        "form": form,
        "formula": model.definition.formula,
        "parameters": trial.parameters,
        "separated": _separated(trial),
        "converged": model.converged,
        "log_likelihood": model.log_likelihood,
        **trials.figures(trial),
    }


def _separated(trial: Trial) -> int:
    return sum(note.kind == "separated" for note in trial.model.notes)


def _judged(question: str, column: str | None, rows: list[Row]) -> Iterator[Row]:
    """The usual form stands unless another is clearly better. Of those near the best, the smallest is
    taken."""
    lowest = min(row["aic"] for row in rows if row["converged"] or row is rows[0])
    near = [row for row in rows if row["aic"] < lowest + CLEAR_GAIN and (row["converged"] or row is rows[0])]
    preferred = rows[0] if near[0] is rows[0] else min(near, key=lambda row: (row["parameters"], row["aic"]))
    for row in rows:
        gain = rows[0]["aic"] - row["aic"]
        yield row | {
            "question": question,
            "segment_by": column,
            "aic_gain": gain,
            "is_preferred": row is preferred,
        }


def _by_segment(
    trials: Trials, inputs: Sequence[str], column: str, min_defaults: int
) -> tuple[list[Row], list[Row]]:
    labels = segment_labels(trials, column, min_defaults)
    definition = trials.define([trials.baseline, *inputs])
    pooled = trials.fit_model(definition)
    labelled = Trials(trials.rows.assign(**{_SEGMENT: labels}), trials.period_months, trials.time_bins)
    shifted = _form(labelled, "shifted by segment", labelled.fit(definition.formula, f"`{_SEGMENT}`"))
    shifted["formula"] = f"{definition.formula} + C({quoted(column)})"

    of_all, of_own = pooled.model.score(trials.rows).hazard, np.empty(len(labels))
    fits, parts = [], []
    for segment in sorted(labels.unique()):
        within = (labels == segment).to_numpy()
        rows, event, weight = trials.rows[within], trials.event[within], trials.weight[within]
        fits.append(fit_rows(definition, rows))
        of_own[within] = fits[-1].model.score(rows).hazard
        parts.append(
            {
                "segment_by": column,
                "segment": segment,
                "defaults": int(event.sum()),
                "expected_over_actual": (weight * of_all[within]).sum() / weight[event].sum(),
                "auc_one_for_all": weighted_auc(of_all[within], event, weight),
                "auc_own": weighted_auc(of_own[within], event, weight),
            }
        )
    log_likelihood = sum(fit.model.log_likelihood for fit in fits)
    apart = {
        "form": "one for each segment",
        "formula": definition.formula,
        "parameters": sum(fit.parameters for fit in fits),
        "separated": sum(map(_separated, fits)),
        "converged": all(fit.model.converged for fit in fits),
        "log_likelihood": log_likelihood,
        "aic": sum(fit.model.aic for fit in fits),
        "mcfadden_r2": 1 - log_likelihood / pooled.model.null_log_likelihood,
        "auc": weighted_auc(of_own, trials.event, trials.weight),
    }
    return [_form(trials, "one for all", pooled), shifted, apart], parts
