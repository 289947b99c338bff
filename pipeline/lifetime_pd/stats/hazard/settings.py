"""The settings of a hazard model."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from lifetime_pd.core.settings import Section
from lifetime_pd.stats.bins import TUTORIAL_TIME_BINS

PUBLISHED_MODELS = ("basic", "advanced")
LinkName = Literal["logit", "probit", "cloglog"]
Baseline = Literal["bins", "periods", "linear", "log", "spline"]


def _rising(ends: tuple[int, ...]) -> tuple[int, ...]:
    if not ends or ends[0] < 1 or list(ends) != sorted(set(ends)):
        raise ValueError("list the months at which bins end, in rising order, such as [12, 24, 60]")
    return ends


TimeBins = Annotated[tuple[int, ...], AfterValidator(_rising)]


class ModelSettings(Section):
    formula: str | None = None
    baseline: Baseline | None = None
    time_bins: TimeBins = TUTORIAL_TIME_BINS
    link: LinkName = "logit"
    event_weight: float | None = Field(default=None, gt=0)
    correct_weight: bool = False
    enabled: bool = True
    version: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _correction_needs_logit(self) -> Self:
        if self.correct_weight and self.link != "logit":
            raise ValueError(
                'correct_weight undoes the weight only under link = "logit"; drop one of the two'
            )
        return self
