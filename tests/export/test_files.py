import errno

import duckdb
import pandas as pd
import pytest

from explain.books import EARLIER, LATEST, ODD_IDS, command
from lifetime_pd.app.export import month
from lifetime_pd.app.export.tables import WARNINGS

TABLES = "loans stages ecl_by_scenario migration movement term_structures scenarios backtest warnings"
TABLES += " allowance_reconciliation ecl_by_grade write_offs journal ecl_attribution ecl_sensitivity"
TABLES += " overlays loan_overlays restated_values rebooked_loans"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_csv_holds_the_booked_month_and_its_totals_agree(bank, tmp_path):
    copy = bank.copy(tmp_path, "panel")
    finished = command("export", copy.path, "--format", "csv")
    folder = copy.output / "exports" / LATEST
    assert {path.name for path in folder.iterdir()} == {f"{name}.csv" for name in TABLES.split()}
    found = {path.stem: pd.read_csv(path, dtype={"loan_id": str}) for path in folder.iterdir()}
    loans = found["loans"].set_index("loan_id")
    booked = dict(bank.rows("SELECT loan_id, ecl FROM loan_ecl WHERE month = '2021-12-01'"))
    assert loans["ecl"].to_dict() == pytest.approx(booked)
    assert set(ODD_IDS) < set(loans.index)
    assert "=north" in set(loans["region"])
    assert "would run them as formulas" in finished.out
    for figure in ("pd_12m", "pd_lifetime", "ecl"):
        weighted = 0.6 * loans[f"base_{figure}"] + 0.4 * loans[f"downside_{figure}"]
        assert list(weighted) == pytest.approx(list(loans[figure]))
    totals = [
        found["stages"].set_index("stage")["ecl"]["total"],
        found["ecl_by_scenario"].set_index("scenario")["ecl"]["weighted"],
        found["migration"]["ecl"].sum(),
        found["movement"].set_index("part")["amount"]["closing"],
    ]
    assert totals == pytest.approx([sum(booked.values())] * 4)


@pytest.mark.parametrize("when", [EARLIER, LATEST])
def test_curves_add_up_to_the_booked_pds(bank, tmp_path, when):
    assert (
        command("export", bank.path, "--month", when, "--output", tmp_path / "m.parquet", "--curves").code
        == 0
    )
    curves = pd.read_parquet(tmp_path / "m-curves.parquet")
    booked = bank.rows("SELECT (loan_id, scenario), pd_lifetime FROM loan_pd WHERE month = ?", f"{when}-01")
    assert curves.groupby(["loan_id", "scenario"])["marginal_pd"].sum().to_dict() == pytest.approx(
        dict(booked)
    )
    assert set(pd.read_parquet(tmp_path / "m.parquet")["month"].astype(str)) == {f"{when}-01"}


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("macro.csv", [], "one of the portfolio's inputs"),
        ("panel/../base.csv", [], "one of the portfolio's inputs"),
        ("panel/new.parquet", [], "a run would read it as an input"),
        ("panel", ["--format", "csv"], "a run would read it as an input"),
        ("output/warehouse.duckdb", ["--format", "csv"], "name a folder, or a file that ends in"),
        ("output/models", [], "each run keeps its own results there"),
        ("macro.csv/inside.xlsx", [], "is a file, not a folder"),
        ("month.csv", ["--format", "xlsx"], "does not match --format xlsx"),
        ("month.xlsx", ["--curves"], "too many rows for a workbook"),
        ("month.xlsx", ["--month", "2022-01"], "2022-01 is not booked"),
    ],
)
def test_refusals_change_nothing(bank, tmp_path, output, options, message):
    copy = bank.copy(tmp_path)
    before = contents(tmp_path)
    finished = command("export", copy.path, "--output", tmp_path / output, *options)
    assert finished.code == 2
    assert message in finished.errors
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_last_export_as_it_was(bank, tmp_path, monkeypatch):
    command("export", bank.path, "--format", "csv", "--output", tmp_path, "--month", EARLIER)
    before, write_file = contents(tmp_path), month.write_file

    def fill_up(batches, path, file_format):
        write_file(batches, path, file_format)
        if path.stem == "migration":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(month, "write_file", fill_up)
    finished = command("export", bank.path, "--format", "csv", "--output", tmp_path)
    assert finished.code == 1
    assert "No space left on device" in finished.errors
    assert contents(tmp_path) == before
    assert len(list(tmp_path.iterdir())) == len(TABLES.split())


def test_the_warnings_are_the_reports_own_and_any_check_that_it_has_not_ranked():
    db = duckdb.connect()
    db.execute("""
        CREATE TABLE checks AS FROM (VALUES
            ('study', 'beaten', 'm', false, 'Lost.', 'old'), ('panel', 'steady', NULL, true, 'Fine.', 'old'),
            ('panel', 'unranked', NULL, false, 'Odd.', 'old')
        ) AS _ (asset, check_name, model, passed, message, run_id);
        CREATE TABLE ranked_warnings AS FROM (VALUES
            (1, 'note', 'beaten', 'm', 'Of a replaced model: Lost.', 'new'),
            (0, 'amber', 'closed_month_changed', NULL, 'Restated.', 'new')
        ) AS _ (position, level, check_name, model_name, message, run_id)
    """)
    found = db.sql(WARNINGS.query)
    assert found.columns == ["asset", "check_name", "model", "message", "run_id", "level"]
    assert found.fetchall() == [
        (None, "closed_month_changed", None, "Restated.", "new", "amber"),
        ("study", "beaten", "m", "Of a replaced model: Lost.", "old", "note"),
        ("panel", "unranked", None, "Odd.", "old", None),
    ]
