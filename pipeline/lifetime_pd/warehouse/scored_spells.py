"""Spells and their stored hazards as arrays in one order, read once for all the diagnostics."""

from functools import cached_property
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from lifetime_pd.arrays import Bools, Floats
from lifetime_pd.diagnostics.paths import SpellPaths

SAMPLES = ("train", "validation")

_MONTH_BITS = 16
_LOANS = """(
    SELECT loan_id, row_number() OVER (ORDER BY loan_id) * 2 + (sample = 'train')::INT AS code
    FROM loan_samples
)"""
_KEY = f"(code << {_MONTH_BITS}) + year(month) * 12 + month(month) - 1 AS key"


class ScoredSpells:
    def __init__(self, db: DuckDBPyConnection, period_months: int) -> None:
        self._db, self._period_months = db, period_months
        self._hazards: dict[str, dict[str, Floats]] = {}

    @cached_property
    def paths(self) -> dict[str, SpellPaths]:
        """For each sample that has spells."""
        samples = self._by_sample(
            "spell_number, spell_period, event, closed", "loan_periods", "spell_period NOT NULL"
        )
        return {
            sample: SpellPaths.from_sorted(
                loan=rows["key"] >> _MONTH_BITS,
                month=rows.pop("key") & (1 << _MONTH_BITS) - 1,
                period_months=self._period_months,
                **rows,
            )
            for sample, rows in samples.items()
        }

    def of(self, model: str) -> list[tuple[str, SpellPaths, Floats]]:
        """Each sample with its paths and the model's hazards."""
        if model not in self._hazards:
            samples = self._by_sample("hazard", "hazards", "model = ?", model)
            self._hazards[model] = {sample: rows["hazard"] for sample, rows in samples.items()}
        return [(sample, paths, self._hazards[model][sample]) for sample, paths in self.paths.items()]

    def _by_sample(self, columns: str, table: str, where: str, *values: str) -> dict[str, dict[str, Any]]:
        query = f"SELECT {_KEY}, {columns} FROM {table} JOIN {_LOANS} USING (loan_id) WHERE {where}"
        rows = {
            name: np.asarray(array) for name, array in self._db.execute(query, values).fetchnumpy().items()
        }
        # Rows are stored in long sorted runs, which a merge sort puts in order far sooner than SQL does.
        order = np.argsort(rows["key"], kind="stable")
        trains: Bools = (rows["key"][order] >> _MONTH_BITS & 1).astype(np.bool_)
        sides = zip(SAMPLES, (order[trains], order[~trains]), strict=True)
        return {sample: {name: array[at] for name, array in rows.items()} for sample, at in sides if len(at)}
