"""A fitted hazard model, and its JSON file. Reading one imports neither pandas nor the solver.

Source: Botha and Verster, section 3.4, equation 14. The AIC is from Akaike (1974), and the R² from McFadden
(1974).
"""

import json
import math
import warnings
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationError, model_validator

from lifetime_pd.core.errors import InputError
from lifetime_pd.stats.hazard.definition import ModelDefinition
from lifetime_pd.stats.hazard.design import Design
from lifetime_pd.stats.hazard.projection_rules import ProjectionRules
from lifetime_pd.stats.hazard.record import Record

if TYPE_CHECKING:
    import pandas as pd

    from lifetime_pd.core.arrays import Bools, Floats

FORMAT_VERSION = 2
"""A model that has no offset, piecewise term or rules of projection is still written in format 1."""

_FALLBACKS = {"missing_input": "no usable value of", "unseen_level": "an unseen level of"}


class FallbackWarning(UserWarning):
    """Some rows were scored by the rule for missing values or unseen levels."""


def two_sided_p_value(estimate: float, std_error: float | None) -> float | None:
    return math.erfc(abs(estimate) / std_error / math.sqrt(2)) if std_error else None


class Coefficient(Record):
    term: str
    estimate: float
    std_error: float | None  # Clustered by loan, with no small-sample factor
    std_error_model: float | None

    @property
    def p_value(self) -> float | None:
        """From the clustered error."""
        return two_sided_p_value(self.estimate, self.std_error)


class Note(Record):
    kind: Literal[
        "left_out",
        "missing",
        "collinear",
        "separated",
        "outcome",
        "weak",
        "suspect",
        "sign",
        "economy",
        "level",
    ]
    term: str
    note: str


class Scores(NamedTuple):
    hazard: "Floats"
    fallbacks: "dict[tuple[str, str], Bools]"  # The rows that met each (issue, column)


class HazardModel(Record):
    """The log-likelihoods are weighted. The null model has one constant hazard."""

    format_version: Literal[1, 2] = 1
    definition: ModelDefinition
    inputs: tuple[str, ...]
    rows: int
    loans: int
    defaults: int
    converged: bool
    iterations: int
    log_likelihood: float
    null_log_likelihood: float
    aic: float
    mcfadden_r2: float
    coefficients: tuple[Coefficient, ...]
    notes: tuple[Note, ...]
    design: Design
    rules: ProjectionRules | None = Field(default=None, exclude_if=lambda rules: not rules)
    provenance: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_coefficient_a_column(self) -> Self:
        terms = [coefficient.term for coefficient in self.coefficients]
        if (
            len(terms) != sum(map(self.design.width, self.design.terms))
            or terms != self.design.column_names()
        ):
            raise ValueError("the coefficients do not match the terms of the design")
        return self

    def without(self, factor: str) -> Self:
        """Less a factor that is a term of its own, and was there only to be allowed for in the fit."""
        design = self.design
        term = next(term for term in design.terms if term.factors == (factor,))
        columns = design.columns_of(term)
        rest = {
            "numbers": tuple(one for one in design.numbers if one.name != factor),
            "categories": tuple(one for one in design.categories if one.name != factor),
            "terms": tuple(one for one in design.terms if one != term),
            "empty_cells": tuple(one for one in design.empty_cells if factor not in one.factors),
        }
        formula = self.definition.formula.replace(f" + {factor}", "")
        definition = self.definition.model_copy(update={"formula": formula})
        kinds = {name: kind for name, kind in design.kinds.items() if name in definition.inputs}
        return self.model_copy(
            update={
                "definition": definition,
                "inputs": definition.inputs,
                "design": design.model_copy(update=rest | {"kinds": kinds}),
                "coefficients": self.coefficients[: columns.start] + self.coefficients[columns.stop :],
                "notes": tuple(note for note in self.notes if note.term != factor),
            }
        )

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json"), indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def from_json(cls, text: str, source: str = "The model's JSON") -> Self:
        def damaged(cause: str) -> InputError:
            return InputError(
                f"{source}: this is not a whole model file ({cause}). Restore it, or fit the model again."
            )

        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise damaged(str(error)) from None
        version = content.get("format_version") if isinstance(content, dict) else None
        if not isinstance(version, int):
            raise damaged("it has no format_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{source}: this model has format {version}, and this lifetime-pd reads up to format "
                f"{FORMAT_VERSION}. Upgrade lifetime-pd."
            )
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            fault = error.errors()[0]
            place, cause = ".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")
            raise damaged(f"{place}: {cause}" if place else cause) from None

    def coefficient_table(self) -> "pd.DataFrame":
        import pandas as pd

        figures = ("estimate", "std_error", "std_error_model", "p_value")
        rows = [
            (position, coefficient.term, *(getattr(coefficient, figure) for figure in figures))
            for position, coefficient in enumerate(self.coefficients, start=1)
        ]
        return pd.DataFrame(rows, columns=["position", "term", *figures]).astype(
            dict.fromkeys(figures, float)
        )

    def score(self, frame: "pd.DataFrame") -> Scores:
        """Each row's hazard, and the rows that needed the rule for a missing value or an unseen level."""
        from lifetime_pd.stats.hazard.links import LINKS
        from lifetime_pd.stats.hazard.scoring import linear_predictor

        predictor, fallbacks = linear_predictor(self, frame)
        return Scores(LINKS[self.definition.link].hazard(predictor), fallbacks)

    def predict(self, frame: "pd.DataFrame") -> "Floats":
        """Each row's hazard, with a warning if any row needed a fallback."""
        hazard, fallbacks = self.score(frame)
        if fallbacks:
            counts = "; ".join(
                f"{rows.sum():,} with {_FALLBACKS[issue]} {column}"
                for (issue, column), rows in fallbacks.items()
            )
            warnings.warn(
                f"Model '{self.definition.name}' scored some of {len(hazard):,} rows by a fallback: "
                f"{counts}. score() marks those rows.",
                FallbackWarning,
                stacklevel=2,
            )
        return hazard

    def linear_predictor(self, frame: "pd.DataFrame") -> "Floats":
        from lifetime_pd.stats.hazard.scoring import linear_predictor

        return linear_predictor(self, frame)[0]

    def contributions(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """One column for each term of the formula. A row adds up to its linear predictor."""
        import pandas as pd

        from lifetime_pd.stats.hazard.scoring import contributions, encode_frame

        names, columns = zip(*contributions(self, encode_frame(self, frame)), strict=True)
        return pd.DataFrame(dict(enumerate(columns)), index=frame.index).set_axis(list(names), axis="columns")
