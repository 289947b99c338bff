"""The config's keys for the choice of a model."""

from pydantic import Field, field_validator

from lifetime_pd.core.settings import Fraction, Names, Section
from lifetime_pd.files.setting_types import Columns
from lifetime_pd.stats.hazard.settings import TimeBins


class DevelopSettings(Section):
    themes: dict[str, Names] = {}
    keep_default_themes: bool = False
    significance: Fraction = Field(default=0.05, gt=0, lt=1)
    max_correlation: Fraction = Field(default=0.8, gt=0, le=1)
    max_inputs: int = Field(default=12, ge=1)
    time_bins: TimeBins | None = None
    inputs: Names | None = None
    event_weights: tuple[float, ...] = (0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 20)
    segments: Columns | None = None
    sample_rows: int = Field(default=60_000, ge=1000)
    cut_offs: int = Field(default=10, ge=1, le=100)
    rate_loans: int = Field(default=50_000, ge=100)

    @field_validator("themes")
    @classmethod
    def _have_candidates(cls, themes: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        for name, candidates in themes.items():
            if not name.strip() or not candidates:
                raise ValueError(
                    f"the theme '{name}' needs a name and candidates, such as size = [\"balance\", "
                    '"log(balance)"]'
                )
        return themes

    @field_validator("event_weights")
    @classmethod
    def _a_grid(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(weights)) < 2 or min(weights) <= 0:
            raise ValueError("list two or more weights above 0, such as [1, 2, 5, 10]")
        return tuple(sorted(set(map(float, weights))))
