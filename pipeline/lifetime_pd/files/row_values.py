"""The columns of one batch of rows, each worked out when it is first asked for."""

from collections.abc import Mapping
from functools import cached_property

import pyarrow as pa

from lifetime_pd.core.errors import InputError
from lifetime_pd.files.codes import combined
from lifetime_pd.files.columns import STANDARD_COLUMNS, Use
from lifetime_pd.files.expressions import Expression
from lifetime_pd.files.non_data_rows import Rows
from lifetime_pd.files.origination import Origination
from lifetime_pd.files.recipe import Recipe
from lifetime_pd.files.table_columns import TableColumns


class RowValues:
    """The file's columns and the joined ones come first, then each derived one in turn, then the codes.

    `joined` gives the origination table's name for each column that comes from it.
    """

    def __init__(
        self,
        own: TableColumns,
        rows: Rows,
        recipe: Recipe,
        origination: Origination | None,
        joined: Mapping[str, str],
    ) -> None:
        self._own, self.rows, self._recipe = own, rows, recipe
        self._origination, self._joined = origination, joined
        self._steps = {name: step for step, name in enumerate(recipe.derive)}
        self._known: dict[tuple[str, Use | None, bool], pa.Array] = {}
        self._results: dict[str, pa.Array] = {}

    def where(self, keep: pa.Array) -> "RowValues":
        fewer = RowValues(self._own, self.rows.where(keep), self._recipe, self._origination, self._joined)
        fewer._known = {key: column.filter(keep) for key, column in self._known.items()}
        return fewer

    def passing(self, condition: Expression) -> pa.Array:
        columns = [self.final(name, use) for name, use in condition.columns]
        result = condition.evaluate(columns, self.rows.raw.num_rows, self._own.table.name)
        if not pa.types.is_boolean(result.type):
            raise InputError(
                f'{self._own.table.name}: {condition.key} = "{condition.text}" gives no true or false. Write '
                "a comparison, such as product = 'mortgage'."
            )
        return result

    def final(self, name: str, use: Use | None = None) -> pa.Array:
        if name not in self._recipe.coded:
            return self._column(name, use, len(self._steps))
        is_given = name in self._own.kept or name in self._steps or name in self._joined
        is_coded = any(codes.column == name for codes in self._recipe.codes)
        stated = [self._column(name, None, len(self._steps))] if is_given and not is_coded else []
        return combined([*stated, *(columns[name] for columns in self._translated if name in columns)])

    @cached_property
    def origination_rows(self) -> pa.Array:
        assert self._origination
        return self._origination.rows_of(self._column("loan_id", None, len(self._steps)))

    @cached_property
    def _translated(self) -> list[dict[str, pa.Array]]:
        translated = []
        for codes in self._recipe.codes:
            name = codes.column
            is_own = name in self._own.positions and name not in self._steps
            cells = self._own.raw(name, self.rows) if is_own else self._column(name, "text", len(self._steps))
            translated.append(
                self._own.cells.checked(self._own.header(name), cells, self.rows, codes.translate)
            )
        return translated

    def _column(self, name: str, use: Use | None, step: int) -> pa.Array:
        """As it stands before a step of `panel.derive`."""
        key = (name, use, self._steps.get(name, step) < step)
        if key not in self._known:
            if key[2]:
                self._known[key] = self._derived(name, use)
            elif self._origination and name in self._joined:
                self._known[key] = self._origination.column(self._joined[name], use).take(
                    self.origination_rows
                )
            else:
                self._known[key] = self._own.typed(name, self.rows, use)
        return self._known[key]

    def _derived(self, name: str, use: Use | None) -> pa.Array:
        expression, own = self._recipe.derive[name], self._own
        if name not in self._results:
            if name == "loan_id" and any(column in self._joined for column, _ in expression.columns):
                raise InputError(
                    f"{expression.key}: the id joins the origination data, so it cannot use them."
                )
            columns = [
                self._column(column, needed, self._steps[name]) for column, needed in expression.columns
            ]
            self._results[name] = expression.evaluate(columns, self.rows.raw.num_rows, own.table.name)
        result = self._results[name]
        if use and name not in STANDARD_COLUMNS:
            return own.as_used(expression.key, result, self.rows, use)
        return own.as_kind(name, expression.key, own.kind_of_derived(name, result), result, self.rows)
