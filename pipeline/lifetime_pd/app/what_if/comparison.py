"""The booked month beside a what-if of it."""

import json
from datetime import date

import pandas as pd

from lifetime_pd.app.published import Published
from lifetime_pd.assets.ecl.restatements import CORRECTIONS
from lifetime_pd.assets.forecast.booked import booked_without_interest
from lifetime_pd.assets.pack.concerns import is_note
from lifetime_pd.config import Config, dotted
from lifetime_pd.core import sql
from lifetime_pd.core.sql import Row
from lifetime_pd.engine.refresh import Refresh
from lifetime_pd.stats.forecast.loan_values import levels
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD
from lifetime_pd.warehouse.reader import Reader

_LOANS = """
    SELECT loan_ecl.* EXCLUDE run_id, pd_12m, pd_lifetime, coalesce(overlays, 0) AS overlays, customer
    FROM loan_ecl
    LEFT JOIN loan_staging USING (month, loan_id)
    JOIN (SELECT loan_id, pd_12m, pd_lifetime FROM loan_pd WHERE month = $month AND scenario = 'weighted')
        USING (loan_id)
    LEFT JOIN (SELECT loan_id, fsum(amount) AS overlays FROM loan_overlays WHERE month = $month GROUP BY 1)
        USING (loan_id)
    WHERE month = $month ORDER BY loan_id
"""
_COHORTS = """
    SELECT economy, sample, horizon, month, loans, round(defaults, 6) AS defaults, weight, expected_defaults,
        squared_error, auc
    FROM backtest_groups WHERE model = $model AND grouped_by = 'all'
        AND (sample = 'out_of_time' OR known_in <= $end)
"""
_FAILED = "SELECT check_name, model, message FROM checks WHERE NOT passed ORDER BY asset, check_name"
_COMPARED = ["loan_id", "stage", "balance", "pd_12m", "ecl", "overlays"]
_MOST_MOVERS = 20


class Comparison:
    """In its rows, a figure of the booked month has the suffix `_booked`."""

    def __init__(
        self, name: str, month: date, booked: Published, refresh: Refresh, *, is_other_model: bool
    ) -> None:
        trial, config = refresh.warehouse, refresh.config
        self.name, self.month, self.run = name, month, booked.latest_run
        self.closed = booked.sign_off(month)
        self.table = trial.db.sql(_LOANS, params={"month": month}).to_arrow_table()
        self._sides = booked.frame(_LOANS, month=month), self.table.to_pandas()
        self.versions = [int(side["model_version"].max()) for side in self._sides]
        self.total: Row = _totals(*self._sides) | {"group": "Total"}
        self.stages = [
            _totals(*(side[side["stage"] == n] for side in self._sides)) | {"group": f"Stage {n}"}
            for n in (1, 2, 3)
        ]
        self.segments = {
            column: self._by(column, booked, trial)
            for column in dict.fromkeys((*self.run.config.forecast.segments, *config.forecast.segments))
            if all(column in side.column_types("loan_periods") for side in (booked, trial))
        }
        both = self._sides[0][_COMPARED].merge(
            self._sides[1][_COMPARED], "outer", "loan_id", suffixes=("_booked", "")
        )
        tried, as_booked = both[["ecl", "overlays"]], both[["ecl_booked", "overlays_booked"]]
        both["change"] = tried.sum(axis=1) - as_booked.sum(axis=1)
        stages = both[["stage", "stage_booked"]].dropna()
        self.restaged = int((stages["stage"] != stages["stage_booked"]).sum())
        self.movers = _rows(both.loc[both["change"].abs().nlargest(_MOST_MOVERS).index].query("change != 0"))
        self.differences = _differences(self.run.config, config)
        self.backtests = self._backtests(booked, trial, config) if is_other_model else None
        known = _warnings(booked)
        self.warnings = [message for message in _warnings(trial) if message not in known]
        if booked_without_interest(booked, month):
            self.warnings.insert(
                0,
                f"An earlier release booked this month. {CORRECTIONS} The difference includes them, and a "
                "what-if that changes nothing shows them alone.",
            )
        read = booked.tuples("SELECT role, sha256 FROM source_files WHERE run_id = ?", self.run.run_id)
        if other := sorted({file.name for role, file in refresh.files() if (role, file.sha256) not in read}):
            names = ", ".join(other[:3]) + " and more" * (len(other) > 3)
            self.warnings.insert(
                0, f"The difference includes that of files which the booked run did not read: {names}."
            )

    def _by(self, column: str, *warehouses: Reader) -> list[Row]:
        query = (
            f"SELECT {sql.name(column)} FROM loan_periods WHERE month = $month AND NOT closed ORDER BY "
            "loan_id"
        )
        found = [levels(one.frame(query, month=self.month)[column]) for one in warehouses]
        groups = [pd.Index(names).take(places) for places, names in found]
        return [
            _totals(*(side[group == name] for side, group in zip(self._sides, groups, strict=True)))
            | {"group": name}
            for name in dict.fromkeys(name for _, names in found for name in names)
        ]

    def _backtests(self, booked: Published, trial: Reader, config: Config) -> list[Row]:
        """Only the cohorts that both models were tested on, with the same loans and the same defaults."""
        query = "SELECT development_end FROM model_versions WHERE model = ? AND model_version = ?"
        ends = trial.column("SELECT development_end FROM models WHERE model = ?", DEFAULT_HAZARD)
        end = min(booked.value(query, DEFAULT_HAZARD, self.versions[0]), *ends)
        old, new = (one.frame(_COHORTS, model=DEFAULT_HAZARD, end=end) for one in (booked, trial))
        keys = ["economy", "sample", "horizon"]
        both = old.merge(new, on=[*keys, "month", "loans", "defaults"], suffixes=("_booked", ""))
        if len({(one.sample.seed, one.sample.train_fraction) for one in (config, self.run.config)}) > 1:
            both = both[both["sample"] == "out_of_time"]
        rows = []
        for names, cohorts in both.groupby(keys):
            row: Row = dict(zip(keys, names, strict=True)) | {
                "months": len(cohorts),
                "loans": cohorts["loans"].sum(),
            }
            row["actual"] = cohorts["defaults"].sum() / cohorts["weight"].sum()
            for side in ("_booked", ""):
                row[f"expected{side}"] = cohorts[f"expected_defaults{side}"].sum() / cohorts["weight"].sum()
                row[f"brier{side}"] = cohorts[f"squared_error{side}"].sum() / cohorts["weight"].sum()
                row[f"auc{side}"] = cohorts[f"auc{side}"].mean()
            rows.append(row)
        return rows


def _totals(booked: pd.DataFrame, trial: pd.DataFrame) -> Row:
    row: Row = {}
    for suffix, loans in (("_booked", booked), ("", trial)):
        row |= {f"loans{suffix}": len(loans), f"pd_12m{suffix}": loans["pd_12m"][loans["stage"] < 3].mean()}
        row |= {
            f"{name}{suffix}": loans[name].sum(min_count=min(len(loans), 1)) for name in ("ecl", "overlays")
        }
    change = row["ecl"] - row["ecl_booked"]
    return row | {"change": change, "share": change / row["ecl_booked"] if row["ecl_booked"] else None}


def _rows(frame: pd.DataFrame) -> list[Row]:
    return [
        {str(key): None if pd.isna(value) else value for key, value in row.items()}
        for row in frame.to_dict("records")
    ]


def _differences(booked: Config, trial: Config) -> list[Row]:
    """A table that only one config has differs in the keys that it sets, and not in their defaults."""

    def settings(config: Config, *, only_set: bool = False) -> dict[str, str]:
        values = config.model_dump(
            mode="json", exclude={"compute", "output_folder"}, exclude_none=True, exclude_defaults=only_set
        )
        return {key: json.dumps(value, ensure_ascii=False) for key, value in dotted(values)}

    old, new = settings(booked), settings(trial)
    chosen = settings(booked, only_set=True) | settings(trial, only_set=True)
    return [
        {"key": key, "booked": old.get(key), "what_if": new.get(key)}
        for key in dict.fromkeys((*old, *new))
        if old.get(key) != new.get(key) and (key in chosen or key in old.keys() & new.keys())
    ]


def _warnings(warehouse: Reader) -> list[str]:
    return [message for check, model, message in warehouse.tuples(_FAILED) if not is_note(check, model)]
