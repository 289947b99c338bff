"""All that was learnt about a model's inputs, and the columns that its terms stand for."""

from itertools import product
from math import prod
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from lifetime_pd.stats.hazard.record import Record

MOST_LEVELS = 500
MOST_COLUMNS = 2000
MISSING = "missing"
INTERCEPT = "intercept"

InputKind = Literal["numbers", "text", "dates"]
# For each category in a set of columns: a column for every level, or for all but the reference.
Coding = dict[str, Literal["all", "treatment"]]
# A product of numbers: each is a factor's name and the place of one of its columns.
Product = tuple[tuple[str, int], ...]


class Number(Record):
    kind: Literal["number"] = "number"
    name: str
    expression: str
    mean: float
    knots: tuple[float, ...] = ()  # Of a natural cubic spline, unless `form` says otherwise
    form: Literal["piecewise", "offset"] | None = Field(default=None, exclude_if=lambda form: not form)

    @model_validator(mode="after")
    def _knots_rise(self) -> Self:
        if len(self.knots) == 1 or list(self.knots) != sorted(set(self.knots)):
            raise ValueError(f"the knots of {self.name} must be two or more, and rise")
        return self

    @property
    def width(self) -> int:
        return max(len(self.knots) - 1, 1)

    def column_name(self, place: int) -> str:
        if self.form == "piecewise":
            return f"{self.expression}[{self.knots[place]:g} to {self.knots[place + 1]:g}]"
        return f"{self.name}[{place + 1}]" if self.knots else self.name


class Category(Record):
    kind: Literal["category"] = "category"
    name: str
    expression: str
    label: str  # What its coefficients are called
    levels: tuple[str, ...]  # Those seen in training
    reference: str
    order: tuple[str, ...] = ()  # Every possible level, if they have an order
    by_value: bool = False  # The levels are numbers

    @model_validator(mode="after")
    def _reference_is_a_level(self) -> Self:
        if self.reference not in self.levels:
            raise ValueError(f"the reference level of {self.name} is not among its levels")
        return self

    def rank(self, level: str) -> float | None:
        """Where a level stands among the others, if it has such a place."""
        if self.by_value and level != MISSING:
            return float(level)
        return self.order.index(level) if level in self.order else None

    def column_name(self, level: str) -> str:
        return f"time_bin{level}" if self.label == "time_bin" else f"{self.label}[{level}]"


class Term(Record):
    factors: tuple[str, ...]  # Empty for the intercept
    codings: tuple[Coding, ...]

    @property
    def name(self) -> str:
        return ":".join(self.factors) or INTERCEPT


class EmptyCell(Record):
    """A combination of levels that no training row has, and the one that is scored in its place."""

    factors: tuple[str, ...]
    levels: tuple[str, ...]
    takes: tuple[str, ...]


class Design(Record):
    kinds: dict[str, InputKind]
    numbers: tuple[Number, ...]
    categories: tuple[Category, ...]
    terms: tuple[Term, ...]
    empty_cells: tuple[EmptyCell, ...] = ()

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        levels = {category.name: category.levels for category in self.categories}
        known = {*levels, *(number.name for number in self.numbers)}
        for term in self.terms:
            coded = {name for coding in term.codings for name in coding}
            if not (set(term.factors) <= known and coded <= set(term.factors) & set(levels)):
                raise ValueError(f"the term {term.name} names a factor that is not described")
        for cell in self.empty_cells:
            for name, *pair in zip(cell.factors, cell.levels, cell.takes, strict=True):
                if not set(pair) <= set(levels.get(name, ())):
                    raise ValueError(f"an empty cell names a level that {name} does not have")
        return self

    def category(self, name: str) -> Category:
        return next(category for category in self.categories if category.name == name)

    def categories_of(self, term: Term) -> tuple[str, ...]:
        return tuple(category.name for category in self.categories if category.name in term.factors)

    def shape(self, categories: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.category(name).levels) for name in categories)

    def products(self, term: Term) -> list[Product]:
        numbers = [number for number in self.numbers if number.name in term.factors]
        return list(product(*([(number.name, place) for place in range(number.width)] for number in numbers)))

    def width(self, term: Term) -> int:
        """The number of a term's columns, found without listing them."""
        cells = sum(
            prod(len(self.category(name).levels) - (how == "treatment") for name, how in coding.items())
            for coding in term.codings
        )
        return cells * prod(number.width for number in self.numbers if number.name in term.factors)

    def columns_of(self, term: Term) -> slice:
        first = sum(self.width(earlier) for earlier in self.terms[: self.terms.index(term)])
        return slice(first, first + self.width(term))

    def constant(self) -> NDArray[np.bool_]:
        """The columns that add up to 1 in every row, if there are such."""
        numbers = {number.name for number in self.numbers}
        is_constant = [
            numbers.isdisjoint(term.factors) and term.codings == (dict.fromkeys(term.factors, "all"),)
            for term in self.terms
        ]
        return np.repeat(is_constant, [self.width(term) for term in self.terms])

    def column_names(self) -> list[str]:
        numbers = {number.name: number for number in self.numbers}
        names = []
        for term in self.terms:
            for coding, multiplied in product(term.codings, self.products(term)):
                parts = {name: numbers[name].column_name(place) for name, place in multiplied}
                for levels in product(*(self._coded_levels(name, coding) for name in coding)):
                    for name, level in zip(coding, levels, strict=True):
                        parts[name] = self.category(name).column_name(level)
                    names.append(":".join(parts[name] for name in term.factors if name in parts) or INTERCEPT)
        return names

    def columns_by_cell(
        self, term: Term, categories: tuple[str, ...]
    ) -> list[tuple[Product, NDArray[np.int64]]]:
        """For each set of a term's columns: its product, and the column that each cell switches on, or -1.

        The cells are all combinations of the levels of `categories`, which must include the term's own.
        """
        shape = self.shape(categories)
        codes = dict(zip(categories, np.indices(shape).reshape(len(shape), prod(shape)), strict=True))
        first, sets = self.columns_of(term).start, []
        for coding, multiplied in product(term.codings, self.products(term)):
            column, used, count = np.zeros(prod(shape), np.int64), np.ones(prod(shape), np.bool_), 1
            for name in coding:
                coded = {level: place for place, level in enumerate(self._coded_levels(name, coding))}
                place = np.array([coded.get(level, -1) for level in self.category(name).levels])[codes[name]]
                column, used, count = column * len(coded) + place, used & (place >= 0), count * len(coded)
            sets.append((multiplied, np.where(used, first + column, -1)))
            first += count
        return sets

    def _coded_levels(self, name: str, coding: Coding) -> list[str]:
        category = self.category(name)
        return [level for level in category.levels if coding[name] == "all" or level != category.reference]
