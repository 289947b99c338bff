"""Fit one hazard of the forecast, in three steps.

1. On a thinned sample of pairs, choose the loans' inputs while each stretch of the calendar has its
   own level.
2. Set each period's events beside what those inputs expect, and explain the gap by the economy.
3. Fit all pairs, with the macro coefficients fixed.

Source: this project's own procedure.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from lifetime_pd.core.arrays import Floats, Ints
from lifetime_pd.core.errors import TooFewDefaultsError
from lifetime_pd.core.workers import Workers
from lifetime_pd.stats.forecast.horizons import horizon_bin
from lifetime_pd.stats.forecast.macro_fit import Counts, MacroFit
from lifetime_pd.stats.forecast.macro_forms import signs_of_series
from lifetime_pd.stats.forecast.names import CLOCKS, DEFAULT_HAZARD
from lifetime_pd.stats.forecast.pair_store import PairFile, PairStore
from lifetime_pd.stats.forecast.proposal import Proposal
from lifetime_pd.stats.forecast.selection import against_their_signs, needed_z, significant_terms
from lifetime_pd.stats.forecast.shapes import bent
from lifetime_pd.stats.forecast.shrinkage import PERIOD, Shrinkage
from lifetime_pd.stats.forecast.training import Training
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.expressions import parse_expression
from lifetime_pd.stats.hazard.fitting import Part, fit_parts
from lifetime_pd.stats.hazard.formula import parse_formula
from lifetime_pd.stats.hazard.links import LINKS
from lifetime_pd.stats.hazard.model import HazardModel, Note
from lifetime_pd.stats.hazard.projection_rules import LevelRule, ProjectionRules
from lifetime_pd.stats.hazard.settings import ModelSettings
from lifetime_pd.stats.hazard.spelling import quoted
from lifetime_pd.stats.spells.names import CONTAIN_THE_OUTCOME

# A loan's pairs repeat one another, so a few for each event tell nearly as much about an input as all do.
_SCREENING_PAIRS_AN_EVENT = 6
_MOST_SCREENING_PAIRS = 60_000
_MONTHS_A_LEVEL = 6
# Sooner than this, only loans that were already behind can default.
_SOONEST_MONTHS = 3
_PERIODS = f"C(`{PERIOD}`)"


class HazardFit:
    """`columns` are the loans' columns to choose from, if `settings` have no formula. Making one takes the
    first step, and `model` takes the others."""

    def __init__(
        self, name: str, pairs: PairStore, settings: ModelSettings, training: Training, columns: Sequence[str]
    ) -> None:
        self._name, self._pairs, self._settings, self._training = name, pairs, settings, training
        self._columns, self._period_months = columns, training.period_months
        proposal = Proposal(pairs.ended(), self._period_months)
        self._observed_months, self._horizon_bins = proposal.observed_months, proposal.horizon_bins
        if name == DEFAULT_HAZARD and not proposal.sees_whole_defaults:
            raise TooFewDefaultsError(
                f"Model '{name}' was not fitted: the history shows defaults only up to "
                f"{self._observed_months} months ahead, which is too soon for a loan that is up to "
                "date to default. Its PD would be next to 0. Supply more months."
            )
        self._own = parse_formula(settings.formula) if settings.formula else None
        self._economy = training.economy(self._own.inputs if self._own else ())
        size = min(_SCREENING_PAIRS_AN_EVENT * pairs.events, _MOST_SCREENING_PAIRS)
        self._sample = self._completing()(pairs.thinned(size))
        self._quiet = self._sample[~self._sample["event"]]
        self._shrinkage = Shrinkage(self._quiet, pairs.event_pairs / pairs.events, self._period_months)
        declared, is_default = training.settings.signs, name == DEFAULT_HAZARD
        of_loans = {
            column: sign for column, sign in declared.items() if column in self._sample and is_default
        }
        self._stated = signs_of_series(training.macro, declared) | of_loans
        # What brings more defaults does not make loans leave sooner, or a downside could lower a lifetime PD.
        self._signs = {one: 1 if (sign == "+") == is_default else -1 for one, sign in self._stated.items()}
        self._sensitivities = training.settings.sensitivities if is_default else {}
        self._notes: list[Note] = []
        self._baseline, self._held = (
            self._baseline_terms(proposal),
            dict.fromkeys(self._macro_terms() or (), 0.0),
        )
        self._terms, self._first = (
            self._declared_terms(self._held) if self._own else self._chosen_terms(proposal)
        )

    def model(self, workers: Workers) -> HazardModel:
        named, counts = self._macro_terms(), self._counts(self._first.without(_PERIODS), workers)
        macro = MacroFit(self._training, counts, named, self._signs, self._sensitivities)
        terms = self._terms + [quoted(term) for term in macro.coefficients if term not in (named or ())]
        besides = [*self._baseline, *map(quoted, self._sensitivities)]
        formula = self._settings.formula or " + ".join(term for term in terms if term not in besides) or "1"
        self._economy = self._training.economy(parse_formula(" + ".join(terms)).inputs)
        complete = self._completing(macro)
        parts = [partial(map, lambda file: complete(file.read()), files) for files in self._pairs.parts]
        model = self._fit(terms, parts, self._held | macro.coefficients, workers)[0]
        # Arrears are of an earlier row here, so they do not contain the outcome.
        notes = [
            note for note in model.notes if note.kind != "outcome" or note.term not in CONTAIN_THE_OUTCOME
        ]
        coefficients = (
            one.model_copy(update={"std_error": macro.errors[one.term]}) if one.term in macro.errors else one
            for one in model.coefficients
        )
        found = {
            "format_version": 2,
            "coefficients": tuple(coefficients),
            "notes": (*notes, *self._notes, *macro.notes()),
            "defaults": self._pairs.events,
            "rules": self._rules(formula, macro, counts),
        }
        return model.model_copy(update=found)

    def _baseline_terms(self, proposal: Proposal) -> list[str]:
        """Less any part whose clock the user's formula takes over."""
        own = [{*self._inputs_of(term)} for term in (self._own.terms if self._own else ())]
        has_spell_clock = any(
            names and names <= {"time_bin", "spell_period", "spell_bin"} and names != {"spell_bin"}
            for names in own
        )
        of_spell = ["time_bin"] if "time_bins" in self._settings.model_fields_set else proposal.spell_terms()
        return [
            *(of_spell if not has_spell_clock else ()),
            *(proposal.horizon_terms() if not any("horizon_bin" in names for names in own) else ()),
        ]

    def _macro_terms(self) -> dict[str, str] | None:
        if not self._own:
            return None
        return {
            factor.name: factor.expression
            for factor in self._own.factors
            if factor.form == "plain"
            and (factor.name,) in self._own.terms
            and self._economy.lags.keys() >= {*parse_expression(factor.expression).names}
        }

    def _chosen_terms(self, proposal: Proposal) -> tuple[list[str], HazardModel]:
        baseline, contrary = self._baseline, set[str]()

        def fit(terms: Sequence[str]) -> tuple[HazardModel, Floats]:
            return self._fit_sample([*baseline, *terms], {})

        def wrong(model: HazardModel) -> list[str]:
            contrary.update(found := self._contrary(model))
            return found

        candidates, least_z = (
            list(proposal.candidates(self._quiet, self._columns)),
            needed_z(len(self._training.candidates)),
        )
        kept, model = significant_terms(candidates, lambda terms: fit(terms)[0], least_z, wrong)
        if self._training.with_shapes:
            kept = bent(kept, self._quiet, self._columns, fit, least_z, self._contrary)
            model = fit(kept)[0]
        for name in sorted(contrary.difference(model.inputs)):
            note = f"{name} goes against its declared sign in the training data, so it was left out."
            self._notes.append(Note(kind="sign", term=name, note=note))
        return [*baseline, *kept], model

    def _declared_terms(self, held: dict[str, float]) -> tuple[list[str], HazardModel]:
        """Adds to `held` the terms of each column that goes against its sign."""
        terms = [*self._baseline, f"{self._settings.formula}"]
        while True:
            model = self._fit_sample(terms, held)[0]
            wrong = self._contrary(model)
            own = {
                ":".join(term): name
                for term in (self._own.terms if self._own else ())
                for name in wrong
                if ":".join(term) not in held and name in self._inputs_of(term)
            }
            if not own:
                return terms, model
            name = next(iter(own.values()))
            held |= {term: 0.0 for term, of in own.items() if of == name}
            note = (
                f"{name} goes against its declared sign in the training data, so its coefficients are held "
                "at 0."
            )
            self._notes.append(Note(kind="sign", term=name, note=note))

    def _inputs_of(self, term: Sequence[str]) -> Iterator[str]:
        for factor in self._own.factors if self._own else ():
            if factor.name in term and factor.form != "offset":
                yield from parse_expression(factor.expression).names

    def _contrary(self, model: HazardModel) -> list[str]:
        of_loans = {
            name: sign for name, sign in self._signs.items() if name not in self._training.macro.series
        }
        return list(against_their_signs(model, self._quiet, of_loans))

    def _fit_sample(self, terms: Sequence[str], fixed: Mapping[str, float]) -> tuple[HazardModel, Floats]:
        return self._fit([*terms, _PERIODS], [lambda: [self._sample]], fixed, self._training.workers)

    def _fit(
        self, terms: Sequence[str], parts: Sequence[Part], fixed: Mapping[str, float], workers: Workers
    ) -> tuple[HazardModel, Floats]:
        definition = ModelDefinition(
            name=self._name,
            formula=" + ".join(terms),
            time_bins=self._settings.time_bins,
            link=self._settings.link,
            period_months=self._period_months,
        )
        prior = partial(self._shrinkage.prior, fixed)
        return fit_parts(definition, parts, 1, "pair weight", workers, prior)

    def _completing(self, macro: MacroFit | None = None) -> Callable[[pd.DataFrame], pd.DataFrame]:
        """Gives pairs the bin of their horizon, and the economy of their later month. It leaves the sample
        behind when it is sent to a worker."""
        economy, bins = self._economy, self._horizon_bins

        def complete(pairs: pd.DataFrame) -> pd.DataFrame:
            target: Ints = pairs["target month"].to_numpy(np.int64)
            values = economy.at(target)
            calendar = {PERIOD: target // _MONTHS_A_LEVEL, **(macro.as_fitted(values) if macro else values)}
            return pairs.assign(horizon_bin=horizon_bin(pairs["horizon"], bins), **calendar)

        return complete

    def _counts(self, model: HazardModel, workers: Workers) -> Counts:
        """From the pairs that look up to a year ahead, each period's scaled to count an event once."""
        link, complete = LINKS[self._settings.link], self._completing()
        nearest = min(max(_SOONEST_MONTHS, self._period_months), self._observed_months)

        def by_month(file: PairFile) -> pd.DataFrame:
            pairs = file.read()
            near = complete(pairs[pairs["horizon"].between(nearest, 12)])
            predictor, weight = model.linear_predictor(near), near["pair weight"]
            sums = {
                "actual": near["event"],
                "events": near["event"] & (near["horizon"] == nearest),
                "expected": weight * link.hazard(predictor),
                "raised": weight * link.hazard(predictor + 1e-3),
            }
            return pd.DataFrame(sums).groupby(near["target month"]).sum()

        totals = pd.concat(workers.map(by_month, self._pairs.files)).groupby(level=0).sum()
        every = np.arange(totals.index.min(), totals.index.max() + 1, self._period_months, dtype=np.int64)
        once = max(totals["events"].sum(), 1) / max(totals["actual"].sum(), 1)
        actual, expected = (
            once * totals[name].reindex(every, fill_value=0).to_numpy(np.float64)
            for name in ("actual", "expected")
        )
        return Counts(
            every, actual, expected, float(1e-3 / np.log(totals["raised"].sum() / totals["expected"].sum()))
        )

    def _rules(self, formula: str, macro: MacroFit, counts: Counts) -> ProjectionRules:
        cycle = macro.cycle
        level = LevelRule(
            spread=cycle.spread,
            half_life_months=cycle.half_life_months,
            noise=cycle.noise,
            link_scale=counts.link_scale,
        )
        return ProjectionRules(
            formula=formula,
            limits=macro.limits(self._economy.lags),
            clocks={name: int(self._sample[name].max()) for name in ("horizon", *CLOCKS)},
            level=level,
            trending=self._training.forms.trending,
            signs=self._stated if self._name == DEFAULT_HAZARD else {},
            observed_months=self._observed_months,
        )
