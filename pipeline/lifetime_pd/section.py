"""What the tables of the config have in common."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator

from lifetime_pd.panel.columns import plain


def _month(value: object) -> date:
    if isinstance(value, date):
        return date(value.year, value.month, 1)
    match = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])(-\d\d)?", str(value).strip())
    if not match:
        raise ValueError('write a month as "2021-12"')
    return date(int(match[1]), int(match[2]), 1)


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
