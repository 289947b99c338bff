"""Fit the two hazards of the forecast: of default, and of leaving early without one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from lifetime_pd.config import ModelSettings
from lifetime_pd.errors import TooFewDefaultsError
from lifetime_pd.forecast.economy import Economy
from lifetime_pd.forecast.horizons import horizon_bin
from lifetime_pd.forecast.names import DEFAULT_MODEL, EXIT_MODEL
from lifetime_pd.forecast.pairs import Sampling, sample_pairs
from lifetime_pd.forecast.proposal import Proposal, candidate_terms
from lifetime_pd.forecast.selection import macro_terms, significant_terms
from lifetime_pd.models.definition import ModelDefinition
from lifetime_pd.models.fitting import fit_batches
from lifetime_pd.models.formula import parse_formula
from lifetime_pd.models.model import HazardModel, Note
from lifetime_pd.models.spelling import quoted
from lifetime_pd.spells.names import CONTAIN_THE_OUTCOME

# A loan's pairs repeat one another, so a few for each event tell nearly as much about an input as all do.
_SCREENING_PAIRS_AN_EVENT = 6
_MOST_SCREENING_PAIRS = 60_000


@dataclass(frozen=True)
class Training:
    """What both hazards are fitted from, beside the rows."""

    columns: Sequence[str]
    """Every column that a formula may need from the earlier row."""
    candidates: Sequence[str]
    """Those of them to choose from when there is no formula."""
    economy: Economy
    """Every macro input that a formula may need."""
    macro_candidates: Sequence[str]
    min_events: int = 20
    spill: Path | None = None


class PairStore:
    """The sampled pairs of one outcome, on disk, since choosing and fitting read them more than once."""

    def __init__(self, sampling: Sampling, training: Training, folder: Path) -> None:
        self.sampling, self._training, self._folder = sampling, training, folder
        self._files: list[Path] = []
        self._events: list[pd.DataFrame] = []
        self._counts: list[pd.DataFrame] = []
        self.event_pairs = self.quiet_pairs = self.events = 0

    def add(self, periods: pd.DataFrame) -> None:
        period_months = self._training.economy.period_months
        pairs = sample_pairs(periods, self._training.columns, self.sampling)
        if not len(pairs):
            return
        self._files.append(self._folder / f"{self.sampling.outcome}-{len(self._files)}.feather")
        pairs.to_feather(self._files[-1], compression="uncompressed")
        ended = pairs[pairs["event"]]
        ids = ended.groupby(["loan_id", "target month"], sort=False).ngroup() + self.events
        self._events.append(ended.filter(["horizon", "spell_period", "delinquency"]).assign(event_id=ids))
        self.events += ids.nunique()
        self.event_pairs += len(ended)
        self.quiet_pairs += len(pairs) - len(ended)
        next_period = pairs.loc[pairs["horizon"] == period_months, ["target month", "event", "pair weight"]]
        self._counts.append(
            next_period.groupby(["target month", "event", "pair weight"]).size().reset_index()
        )

    def ended(self) -> pd.DataFrame:
        return pd.concat(self._events, ignore_index=True)

    def by_month(self) -> pd.DataFrame:
        """Each month's events and loans at risk: the sums of `event` and `pair weight` over the pairs that
        look one period ahead."""
        counts = pd.concat(self._counts).groupby(["target month", "event", "pair weight"]).sum().reset_index()
        totals = counts[["event", "pair weight"]].mul(counts[0], axis=0).groupby(counts["target month"]).sum()
        return totals.assign(**self._training.economy.at(totals.index.to_numpy(np.int64)))

    def batches(self) -> Iterator[pd.DataFrame]:
        return map(pd.read_feather, self._files)

    def thinned(self, size: int) -> pd.DataFrame:
        """About so many pairs of each kind, evenly spaced, and weighted to stand for all."""
        steps = np.array([-(-count // size) for count in (self.quiet_pairs, self.event_pairs)]).clip(1)
        seen, parts = np.zeros(2, np.int64), []
        for pairs in self.batches():
            kind = pairs["event"].to_numpy(np.int64)
            place = np.where(kind, np.cumsum(kind), np.cumsum(1 - kind)) + seen[kind]
            seen += np.bincount(kind, minlength=2)
            parts.append(
                pairs.assign(**{"pair weight": pairs["pair weight"] * steps[kind]})[place % steps[kind] == 0]
            )
        sample: pd.DataFrame = pd.concat(parts, ignore_index=True)
        return sample


@dataclass(frozen=True)
class FittedForecast:
    default: HazardModel
    exit: HazardModel | None
    no_exit_model: str | None
    """Why there is none."""


def fit_forecast(
    batches: Iterable[pd.DataFrame],
    training: Training,
    default: tuple[Sampling, ModelSettings],
    exit_: tuple[Sampling, ModelSettings],
) -> FittedForecast:
    """`batches` hold the rows of whole loans' performing spells, sorted by loan and month."""
    with TemporaryDirectory(dir=training.spill) as folder:
        defaults, exits = (PairStore(sampling, training, Path(folder)) for sampling, _ in (default, exit_))
        for periods in batches:
            defaults.add(periods)
            exits.add(periods)
        of_default = _fit(DEFAULT_MODEL, defaults, default[1], training)
        if not exit_[1].enabled:
            why = f"Model '{EXIT_MODEL}' is disabled, so the PDs suppose that no loan leaves early."
            return FittedForecast(of_default, None, why)
        try:
            return FittedForecast(of_default, _fit(EXIT_MODEL, exits, exit_[1], training), None)
        except TooFewDefaultsError as error:
            return FittedForecast(of_default, None, str(error))


def _fit(name: str, pairs: PairStore, settings: ModelSettings, training: Training) -> HazardModel:
    outcome, economy = pairs.sampling.outcome, training.economy
    if pairs.events < training.min_events or not pairs.quiet_pairs:
        raise TooFewDefaultsError(
            f"Model '{name}' was not fitted: the training loans have {pairs.events:,} "
            f"{'default' if outcome == 'default' else 'early exit'}{'s' * (pairs.events != 1)} that follow a "
            f"performing period, and it needs {training.min_events:,}. "
            + (
                "Without it there is no PD to book. Supply more loans or months, or lower min_defaults."
                if outcome == "default"
                else "So the PDs suppose that no loan leaves early, which overstates them. Map settled and "
                "written_off if the files have them."
            )
        )
    proposal = Proposal(pairs.ended(), economy.period_months)
    time_bins = settings.time_bins if "time_bins" in settings.model_fields_set else proposal.time_bins

    def fit(terms: Sequence[str], batches: Iterable[pd.DataFrame]) -> HazardModel:
        definition = ModelDefinition(
            name=name,
            formula=" + ".join(terms),
            time_bins=time_bins,
            link=settings.link,
            period_months=economy.period_months,
        )
        complete = (with_calendar(rows, proposal.horizon_bins, economy) for rows in batches)
        return fit_batches(
            definition, complete, min_defaults=1, spill=training.spill, weight_column="pair weight"
        )

    weak: list[str] = []
    if settings.formula:
        terms = [*_baseline_beside(settings.formula, proposal), settings.formula]
    else:
        series_of = {input_: economy.lags[input_][0] for input_ in training.macro_candidates}
        by_month = pairs.by_month()
        inputs = macro_terms(by_month, series_of, at_least_one=False)
        if not inputs and outcome == "default":
            inputs = weak = macro_terms(by_month, series_of, at_least_one=True)
        macro = [*map(quoted, inputs)]
        sample = pairs.thinned(min(_SCREENING_PAIRS_AN_EVENT * pairs.events, _MOST_SCREENING_PAIRS))
        candidates = list(candidate_terms(sample[~sample["event"]], training.candidates))
        chosen = significant_terms(
            candidates, lambda some: fit([*proposal.baseline, *macro, *some], [sample])
        )
        terms = [*proposal.baseline, *chosen, *macro]
    model = fit(terms, pairs.batches())
    # Arrears are of an earlier row here, so they do not contain the outcome.
    notes = [note for note in model.notes if note.kind != "outcome" or note.term not in CONTAIN_THE_OUTCOME]
    doubt = (
        "is the best of the macro inputs, but explains defaults no better than chance might, so the "
        "scenarios' effect is unreliable, even in its direction. Supply a longer history or other series."
    )
    notes += [Note(kind="weak", term=one, note=f"{one} {doubt}") for one in weak]
    if not settings.formula:
        used = {
            *model.inputs,
            *(economy.lags[input_][0] for input_ in model.inputs if input_ in economy.lags),
        }
        why = "was offered and not chosen: it adds too little, does not vary, or has too many levels."
        offered = (*training.candidates, *sorted(economy.series))
        notes += [Note(kind="left_out", term=one, note=f"{one} {why}") for one in offered if one not in used]
    return model.model_copy(update={"notes": tuple(notes), "defaults": pairs.events})


def with_calendar(pairs: pd.DataFrame, horizon_bins: Sequence[int], economy: Economy) -> pd.DataFrame:
    """Pairs with the bin of their horizon, and the economy of their later month."""
    macro = economy.at(pairs["target month"].to_numpy(np.int64))
    return pairs.assign(horizon_bin=horizon_bin(pairs["horizon"], horizon_bins), **macro)


def _baseline_beside(formula: str, proposal: Proposal) -> list[str]:
    """The usual baseline, less any part whose clock the user's formula takes over."""
    own = set(parse_formula(formula).inputs)
    taken_over = own & {"spell_period", "horizon_bin"}
    return [term for term in proposal.baseline if taken_over.isdisjoint(parse_formula(term).inputs)]
