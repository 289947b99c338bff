"""A bank's own status and closure codes, as our columns."""

import re
from collections.abc import Mapping
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from lifetime_pd.core.errors import InputError
from lifetime_pd.files import values
from lifetime_pd.files.settings import OTHER_CODES, Meanings

_COLUMNS = {
    "default": "default_flag",
    **{name: name for name in ("settled", "written_off", "months_in_arrears")},
}
_CLOSURES = ("settled", "written_off")


def code_of(value: object) -> str:
    """A code without its case and padding. A spreadsheet turns 01 into 1, and 1 into 1.0."""
    text = " ".join(str(value).lower().split())
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", text)


class Codes:
    def __init__(self, column: str, listed: Mapping[str, Meanings]) -> None:
        self.column, self._meanings = column, dict[str, Meanings]()
        for code, meanings in listed.items():
            if self._meanings.setdefault(code_of(code), meanings) != meanings:
                raise InputError(
                    f"panel.codes.{column}: '{code}' is listed twice with different meanings, since case and "
                    "leading zeros do not count. Keep one."
                )
        meant = [one for meanings in listed.values() for one in meanings]
        names = ("months_in_arrears" if isinstance(one, int) else _COLUMNS.get(one) for one in meant)
        self.gives = sorted({name for name in names if name})
        if not self.gives:
            raise InputError(
                f"panel.codes.{column}: no code means arrears, default or closure, so the column says "
                "nothing. Add those codes, or list the column in panel.ignore."
            )

    def translate(self, cells: pa.Array) -> dict[str, pa.Array]:
        encoded = values.cleaned(cells, ("",)).dictionary_encode(null_encoding="encode")
        try:
            rows = values.each_value(encoded.dictionary, self._row)
        except values.BadValueError as error:
            raise values.BadValueError(cells, error.bad.take(encoded.indices), error.problem) from None
        return {
            name: pa.array([row[name] for row in rows], _type(name)).take(encoded.indices)
            for name in self.gives
        }

    def _row(self, value: object) -> dict[str, float | None]:
        code = "" if value is None else code_of(value)
        code = "" if code not in self._meanings and code in values.TEXT_BLANKS else code
        meanings = self._meanings.get(code, self._meanings.get(OTHER_CODES) if code else ("unknown",))
        if meanings is None:
            raise ValueError(
                f'is not one of the codes under [panel.codes.{self.column}]. Add it, or add "{OTHER_CODES}" '
                "for every other code"
            )
        row: dict[str, float | None] = {"months_in_arrears": None, "default_flag": None}
        for meaning in meanings:
            if meaning == "months_in_arrears" and not code.isdecimal():
                raise ValueError(f"is no number of payments. List it under [panel.codes.{self.column}]")
            if isinstance(meaning, int) or meaning in ("performing", "months_in_arrears"):
                row["months_in_arrears"] = (
                    0 if meaning == "performing" else int(code if isinstance(meaning, str) else meaning)
                )
                row["default_flag"] = 0
        if "default" in meanings:
            row["default_flag"] = 1
        return row | {name: int(name in meanings) for name in _CLOSURES}


def combined(columns: list[pa.Array]) -> pa.Array:
    """The worst that any of them says."""
    return reduce(pc.max_element_wise, columns)


def _type(name: str) -> pa.DataType:
    return pa.float64() if name == "months_in_arrears" else pa.int8()
