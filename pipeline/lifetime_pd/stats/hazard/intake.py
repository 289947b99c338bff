"""The one reading of the training rows: factors evaluated, checked and put in blocks of whole loans."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifetime_pd.core.arrays import Bools, Floats, Ints
from lifetime_pd.stats.bins import BINNED_FROM
from lifetime_pd.stats.columns import flags, require_columns, require_loan_ids, require_values
from lifetime_pd.stats.hazard.columns import read_inputs
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.design import MOST_LEVELS, InputKind
from lifetime_pd.stats.hazard.encoding import evaluate
from lifetime_pd.stats.hazard.formula import FactorRequest
from lifetime_pd.stats.hazard.store import BlockStore, Stored
from lifetime_pd.stats.hazard.values import Labels, Values, as_labels

# Few enough for a block to stay in the processor's cache between the steps of a pass.
BLOCK_ROWS = 32_768


class RawBlock(NamedTuple):
    values: Floats  # Factors × rows. A category holds its place among the names met so far; blank is NaN.
    event: Bools
    weight: Floats  # The sampling weight
    is_first: Bools  # Of its loan


class RawPlace(NamedTuple):
    stored: Stored
    first_row: int
    recodes: dict[int, Floats]
    """For each category that its reader met in another order, the place of each of its names."""


@dataclass
class Levels:
    """A category's names, in the order in which they were met."""

    places: dict[str, int] = field(default_factory=dict)
    order: tuple[str, ...] = ()
    by_value: bool = False

    def note_order(self, of: "Labels | Levels", *, is_used: bool) -> None:
        if is_used:
            self.order, self.by_value = tuple(dict.fromkeys((*self.order, *of.order))), of.by_value

    def labels(self, recorded: Floats) -> Labels:
        return Labels(np.fmax(recorded, -1).astype(np.int64), list(self.places), self.order, self.by_value)


class Intake:
    """Blocks end at places that depend on the rows alone, so the cut of the batches changes no digit."""

    def __init__(self, definition: ModelDefinition, store: BlockStore, weight_column: str | None) -> None:
        self.definition, self.formula, self.store = definition, definition.parsed(), store
        self.kinds: dict[str, InputKind] = {}
        self.levels: dict[str, Levels] = {}
        self.rows = self.loans = self.defaults = 0
        self.blocks: list[RawPlace] = []
        self._weight_column = None if weight_column in self.formula.inputs else weight_column
        self._pending: list[tuple[list[Floats], Bools, Floats, Bools]] = []
        self._pending_rows = 0
        self._last_loan: object = None
        self._loan_hashes: list[NDArray[np.uint64]] = []

    def read(self, batches: Iterable[pd.DataFrame]) -> Self:
        for batch in batches:
            if len(batch):
                self._add(batch)
        self._close_block()
        hashes = np.sort(np.concatenate([np.empty(0, np.uint64), *self._loan_hashes]))
        if (hashes[1:] == hashes[:-1]).any():
            raise self.definition.error(
                "the rows of a loan do not follow one another, so its errors cannot be clustered. "
                "Sort the rows by loan_id."
            )
        self._loan_hashes = []
        return self

    def join(self, later: "Intake") -> Self:
        """Add what another has read of other loans."""
        recodes = {}
        for at, factor in enumerate(self.formula.factors):
            if theirs := later.levels.get(factor.name):
                places = [self._place(factor, name) for name in theirs.places]
                self.levels.setdefault(factor.name, Levels()).note_order(theirs, is_used=bool(places))
                if places != list(range(len(places))):
                    recodes[at] = np.array([*places, np.nan])
        self.blocks += [RawPlace(one.stored, self.rows + one.first_row, recodes) for one in later.blocks]
        self.kinds = later.kinds | self.kinds
        self.rows += later.rows
        self.loans += later.loans
        self.defaults += later.defaults
        return self

    def block(self, number: int) -> RawBlock:
        stored, _, recodes = self.blocks[number]
        block = RawBlock(*stored.read())
        values = block.values.copy() if recodes else block.values
        for at, places in recodes.items():
            values[at] = places[np.fmax(values[at], -1).astype(np.int64)]
        return block._replace(values=values)

    def values(self, recorded: Floats) -> dict[str, Values]:
        return {
            factor.name: self.levels[factor.name].labels(row) if factor.name in self.levels else row
            for factor, row in zip(self.formula.factors, recorded, strict=True)
        }

    def _add(self, batch: pd.DataFrame) -> None:
        require_columns(batch, "loan_id", "event")
        event, weight, is_first = flags(batch, "event"), self._weights(batch), self._loan_starts(batch)
        columns = read_inputs(batch, self.formula.inputs, self.definition, self.kinds)
        for name in BINNED_FROM.values():
            if isinstance(clock := columns.get(name), np.ndarray):
                expected = "a number of 1 or more, and leave out the rows that belong to no spell"
                require_values(batch, name, clock >= 1, expected)
        factors = self.formula.factors
        if not self.rows + self._pending_rows:
            # The first batch decides whether numbers that pandas holds as a category are one.
            held = {name for name in columns if isinstance(batch[name].dtype, pd.CategoricalDtype)}
            self.levels.update({factor.name: Levels() for factor in factors if factor.name in held})
        evaluated = evaluate((factor.expression for factor in factors), columns, self.definition)
        values = [self._recorded(factor, column) for factor, column in zip(factors, evaluated, strict=True)]

        starts, begin = np.flatnonzero(is_first), 0
        while begin < len(batch):
            next_loan = np.searchsorted(starts, begin + max(BLOCK_ROWS - self._pending_rows, 0))
            is_full = next_loan < len(starts)
            rows = slice(begin, int(starts[next_loan]) if is_full else len(batch))
            self._pending.append(([row[rows] for row in values], event[rows], weight[rows], is_first[rows]))
            self._pending_rows += rows.stop - begin
            begin = rows.stop
            if is_full:
                self._close_block()

    def _close_block(self) -> None:
        if not self._pending_rows:
            return
        pieces, events, weights, firsts = zip(*self._pending, strict=True)
        values = np.empty((len(self.formula.factors), self._pending_rows))
        for row, parts in zip(values, zip(*pieces, strict=True), strict=True):
            np.concatenate(parts, out=row)
        block = RawBlock(values, np.concatenate(events), np.concatenate(weights), np.concatenate(firsts))
        self.blocks.append(RawPlace(self.store.put(block), self.rows, {}))
        self.rows += self._pending_rows
        self.loans += int(np.count_nonzero(block.is_first))
        self.defaults += int(np.count_nonzero(block.event))
        self._pending, self._pending_rows = [], 0

    def _weights(self, batch: pd.DataFrame) -> Floats:
        if self._weight_column is None or self._weight_column not in batch:
            return np.broadcast_to(1.0, len(batch))
        weight = pd.to_numeric(batch[self._weight_column], errors="coerce").to_numpy(
            np.float64, na_value=np.nan
        )
        require_values(batch, self._weight_column, np.isfinite(weight) & (weight > 0), "a weight above 0")
        return weight

    def _loan_starts(self, batch: pd.DataFrame) -> Bools:
        require_loan_ids(batch)
        loans = batch["loan_id"].array
        is_first = np.empty(len(batch), np.bool_)
        is_first[0], is_first[1:] = loans[0] != self._last_loan, loans[1:] != loans[:-1]
        self._last_loan = loans[-1]
        self._loan_hashes.append(pd.util.hash_array(np.asarray(loans[is_first]), categorize=False))
        return is_first

    def _recorded(self, factor: FactorRequest, values: Values) -> Floats:
        if not isinstance(values, Labels) and factor.form != "category" and factor.name not in self.levels:
            return values
        if factor.form not in ("plain", "category"):
            raise self.definition.error(f"{factor.name} needs numbers, but its column holds text.")
        labels, levels = as_labels(values), self.levels.setdefault(factor.name, Levels())
        used: Ints = np.flatnonzero(np.bincount(labels.codes + 1)[1:])
        places = np.full(len(labels.names) + 1, np.nan)
        for code in used:
            places[code] = self._place(factor, labels.names[code])
        levels.note_order(labels, is_used=bool(len(used)))
        return places[labels.codes]

    def _place(self, factor: FactorRequest, name: str) -> int:
        places = self.levels.setdefault(factor.name, Levels()).places
        if places.setdefault(name, len(places)) >= MOST_LEVELS:
            raise self.definition.error(
                f"{factor.name} has more than {MOST_LEVELS} levels, such as {name!r}. If it is an id, take "
                "it out of the formula; if it is a number, supply and use it as one; otherwise group its "
                "levels."
            )
        return places[name]
