"""How a design's columns are made from the kernel's features, and how rows are laid out as those features."""

from dataclasses import dataclass
from functools import partial
from math import prod
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from lifetime_pd.core.arrays import Floats, Ints
from lifetime_pd.core.workers import Workers
from lifetime_pd.stats.hazard.design import MOST_COLUMNS, Design, Number, Product, Term
from lifetime_pd.stats.hazard.encoding import Encoded, encode
from lifetime_pd.stats.hazard.intake import Intake
from lifetime_pd.stats.hazard.kernel import Block, Blocks, add_up, cross_products
from lifetime_pd.stats.hazard.splines import PiecewiseColumns
from lifetime_pd.stats.hazard.store import Stored
from lifetime_pd.stats.hazard.survey import Survey

_MOST_FEATURES = 3 * MOST_COLUMNS
_FEWEST_STRETCHES = 3


class Slot(NamedTuple):
    """Its cells are those of some `categories`, or else the stretches of a piecewise `line`."""

    multiplied: Product
    categories: tuple[str, ...] = ()
    line: Number | None = None
    is_within: bool = False
    """Whether it holds the way along a row's own stretch, and not the whole stretches before that."""

    @property
    def has_amounts(self) -> bool:
        return bool(self.multiplied or self.is_within)

    def size(self, design: Design) -> int:
        return len(self.line.knots) - 1 if self.line else prod(design.shape(self.categories))

    def cells(self, encoded: Encoded) -> Ints:
        return self._place(encoded)[0] if self.line else encoded.cells(self.categories)

    def amounts(self, encoded: Encoded) -> Floats:
        if not self.is_within:
            return encoded.product(self.multiplied)
        within = self._place(encoded)[1]
        return within * encoded.product(self.multiplied) if self.multiplied else within

    def _place(self, encoded: Encoded) -> tuple[Ints, Floats]:
        assert self.line
        return cast(PiecewiseColumns, encoded.numbers[self.line.name]).place


@dataclass(frozen=True)
class Rows:
    """The training rows, ready for the solver, whose columns are the design's, centred and scaled."""

    blocks: Blocks
    rows: int
    defaults: int
    features: sparse.csr_array  # Features × columns
    cross_products: Floats  # Of the columns
    constant: Floats  # The coefficients that add 1 to every predictor; all 0 if there are none
    centres: Floats
    scales: Floats
    feature_rows: Floats  # How many rows without a default have each feature of a slot, and how many with
    cell_rows: dict[tuple[str, ...], Ints]

    def to_design(self) -> Floats:
        """The matrix from the solver's coefficients to the design's."""
        return (np.eye(len(self.scales)) - np.outer(self.constant, self.centres)) / self.scales


def in_columns(features: sparse.csr_array, lower_triangle: Floats) -> Floats:
    whole = lower_triangle + np.tril(lower_triangle, -1).T
    return np.asarray(features.T @ (features.T @ whole).T)


def lay_out(intake: Intake, design: Design, found: Survey, workers: Workers) -> Rows:
    """Replace each block of the intake with one of features."""
    dense, slots = _dense_and_slots(design)
    amounts = [slot for slot in slots if slot.has_amounts]
    firsts = np.cumsum([len(dense), *(slot.size(design) for slot in slots)])
    if firsts[-1] > _MOST_FEATURES:
        raise intake.definition.error(
            f"the interactions have more than {_MOST_FEATURES:,} cells. Group some levels, or use fewer."
        )
    constant = design.constant().astype(np.float64)
    with np.errstate(all="ignore"):
        typical = found.sample.values[:, found.sample.is_typical]
        sample = encode(design, intake.values(typical), typical.shape[1])
        # Medians, because one wild value would drag a mean and a standard deviation away from all other rows.
        centres = np.array([_middle(sample.product(each)) if constant.any() else 0.0 for each in dense])

    def convert(number: int) -> tuple[Stored, Ints]:
        raw = intake.block(number)
        rows = len(raw.event)
        weight = np.where(raw.event, raw.weight * intake.definition.event_weight, raw.weight)
        block = Block(
            dense=np.empty((len(dense), rows)),
            slots=np.empty((len(slots), rows), np.uint16),
            amounts=np.empty((len(amounts), rows)),
            event=raw.event.copy(),
            weight=weight,
            is_first=raw.is_first.copy(),
        )
        with np.errstate(all="ignore"):
            encoded = encode(design, intake.values(raw.values), rows)
            for place, multiplied in enumerate(dense):
                np.subtract(encoded.product(multiplied), centres[place], out=block.dense[place])
            for place, slot in enumerate(amounts):
                block.amounts[place] = slot.amounts(encoded)
        counts, of_event = np.zeros(2 * firsts[-1], np.int64), raw.event * firsts[-1]
        for place, slot in enumerate(slots):
            block.slots[place] = own = slot.cells(encoded) + firsts[place]
            counts += np.bincount(own + of_event, minlength=len(counts))
        # Windows cannot delete a file that is still mapped.
        del raw, encoded
        intake.store.release(intake.blocks[number].stored)
        return intake.store.put(block), counts

    stored, counts = zip(*workers.map(convert, range(len(intake.blocks))), strict=True)
    feature_rows = np.sum(counts, axis=0).reshape(2, -1)
    cell_rows = {
        slot.categories: feature_rows[:, first:after].sum(axis=0)
        for slot, first, after in zip(slots, firsts, firsts[1:], strict=False)
        if not slot.line
    }
    blocks = Blocks(stored, workers)
    features, products = _features(design, dense, slots, firsts)
    with np.errstate(all="ignore"):
        crossed = in_columns(
            features, add_up(blocks, partial(cross_products, features=firsts[-1])).information
        )
    if not (is_usable := np.diag(crossed) < 1e200).all():
        raise intake.definition.error(
            f"{design.column_names()[is_usable.argmin()]} has values too large to work with. "
            "Look for a code that stands for a blank, or use a log or clip()."
        )

    column_centres = features[: len(dense)].T @ centres
    scales = _scales(sample, products, column_centres, np.sqrt(np.diag(crossed)))
    # What is left of a constant after centring is rounding error, which scaling must not turn into an input.
    varies = np.sqrt(np.diag(crossed) / intake.rows) > 1e-14 * np.abs(column_centres)
    return Rows(
        blocks=blocks,
        rows=intake.rows,
        defaults=intake.defaults,
        features=sparse.csr_array(features @ sparse.diags_array(1 / scales)),
        cross_products=crossed * np.outer(varies / scales, varies / scales),
        constant=constant,
        centres=column_centres,
        scales=scales,
        feature_rows=feature_rows,
        cell_rows=cell_rows,
    )


def _line_slots(design: Design, term: Term) -> list[Slot]:
    """Two, if the term is a long piecewise line, alone or times plain numbers. Each stretch would otherwise
    take a dense feature, and a pass costs the square of their number."""
    products = design.products(term)
    for line in design.numbers:
        is_long = line.form == "piecewise" and len(line.knots) - 1 == len(products) >= _FEWEST_STRETCHES
        if is_long and line.name in term.factors and not design.categories_of(term):
            others = tuple(one for one in products[0] if one[0] != line.name)
            return [Slot(others, (), line), Slot(others, (), line, is_within=True)]
    return []


def _dense_and_slots(design: Design) -> tuple[list[Product], list[Slot]]:
    """A term shares the slot of any term that crosses more categories, so a * b costs one slot, not three."""
    lines = {term.name: _line_slots(design, term) for term in design.terms}
    others = (term for term in design.terms if not lines[term.name])
    wanted = [(each, design.categories_of(term)) for term in others for each in design.products(term)]
    dense = [multiplied for multiplied, categories in wanted if multiplied and not categories]
    slots = [
        Slot(multiplied, categories)
        for multiplied, categories in wanted
        if (categories or not multiplied)
        and not any(multiplied == other and set(categories) < set(more) for other, more in wanted)
    ]
    slots += [slot for own in lines.values() for slot in own]
    return dense, sorted(slots, key=lambda slot: not slot.has_amounts)


def _features(
    design: Design, dense: list[Product], slots: list[Slot], firsts: Ints
) -> tuple[sparse.csr_array, list[Product]]:
    """The features that add up to each column, and the numbers that each column multiplies."""
    products: list[Product] = [()] * sum(map(design.width, design.terms))
    features, columns = [], []
    for term in design.terms:
        own, every = design.categories_of(term), design.products(term)
        if pair := _line_slots(design, term):
            before, within = (firsts[slots.index(slot)] for slot in pair)
            for stretch, (multiplied, (column,)) in enumerate(design.columns_by_cell(term, ())):
                features.append(np.r_[within + stretch, before + stretch + 1 : before + len(every)])
                columns.append(np.full(len(features[-1]), column))
                products[column] = multiplied
            continue
        if every[0] and not own:
            crossed = own
            first_of = {multiplied: dense.index(multiplied) for multiplied in every}
        else:
            crossed = next(
                more
                for other, more, line, _ in slots
                if not line and other == every[0] and set(own) <= set(more)
            )
            first_of = {multiplied: firsts[slots.index(Slot(multiplied, crossed))] for multiplied in every}
        for multiplied, by_cell in design.columns_by_cell(term, crossed):
            cells = np.flatnonzero(by_cell >= 0)
            features.append(first_of[multiplied] + cells)
            columns.append(by_cell[cells])
            for column in by_cell[cells]:
                products[column] = multiplied
    places = np.concatenate(features), np.concatenate(columns)
    return sparse.csr_array((np.ones(len(places[0])), places), shape=(firsts[-1], len(products))), products


def _scales(sample: Encoded, products: list[Product], centres: Floats, norms: Floats) -> Floats:
    """How far each column usually is from its centre, when it is not at it."""
    scales = np.ones(len(products))
    for multiplied, centre in dict.fromkeys(zip(products, centres, strict=True)):
        if multiplied:
            distances = np.abs(sample.product(multiplied) - centre)
            distances = distances[distances > 1e-14 * abs(centre)]
            columns = np.array([each == multiplied for each in products]) & (centres == centre)
            scales[columns] = _middle(distances) if len(distances) else norms[columns]
    return np.where(scales > 0, scales, 1)


def _middle(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
