"""What the tables of the config have in common."""

import re
from contextlib import suppress
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator

from lifetime_pd.panel.columns import plain
from lifetime_pd.panel.dates import Calendar, readings


def _month(value: object) -> date:
    with suppress(ValueError):
        meant = {day.replace(day=1) for day in readings(value, Calendar()).dates.values()}
        if len(meant) == 1:
            return meant.pop()
    raise ValueError('write a month as "2021-12"')


def from_percent(value: object) -> object:
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?%", value.strip()) if isinstance(value, str) else None
    return float(match[1].replace(",", ".") + "e-2") if match else value


Fraction = Annotated[float, BeforeValidator(from_percent)]
Month = Annotated[date, BeforeValidator(_month)]
Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]
Column = Annotated[str, AfterValidator(plain)]
"""The name of a column or series, in any case and spacing."""
Columns = Annotated[Names, AfterValidator(lambda names: tuple(map(plain, names)))]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError("this key takes a value, not true or false")
        return value
