"""From files as a bank has them to booked figures."""

import gzip
import html

import openpyxl
import pytest

from lifetime_pd.app.export.month import export_month
from lifetime_pd.app.published import open_published
from panel.agency_files import agency_files
from panel.forms import csv, written
from refresh.bank import FIRST_BUILD, Bank, book, simulated

pytestmark = pytest.mark.slow


def test_messy_files_in_place_of_clean_ones_change_no_result(tmp_path, shortcuts):
    bank = Bank.create(tmp_path / "bank")
    bank.run()
    before = bank.results()
    rows = written("month", lambda month: f"{month:%b-%y}", simulated(*FIRST_BUILD)).sample(
        frac=1, random_state=1
    )
    rows = written("settled", "NY".__getitem__, written("region", str.upper, rows)).rename(columns=str.title)
    bank.remove(*bank.names())
    content = "Prêts\n\n" + csv(rows, sep=";", decimal=",", na_rep="NULL", lineterminator="\r") + "Total;5\r"
    (bank.folder / "panel/all.txt.gz").write_bytes(gzip.compress(content.encode("cp1252")))
    (bank.folder / "macro.csv").write_bytes(
        csv(book().macro.rename(columns={"month": "DATE"}), sep="\t").encode("utf-16")
    )
    assert bank.run().assets == {"source_notes", "report"}
    assert "read as cp1252, which gives 'Prêts'" in bank.warnings("files_read")[None]
    assert "Lines of titles above the table" in (bank.output / "report.html").read_text(encoding="utf-8")
    bank.set("panel", encoding="cp1252")
    bank.run()
    after = bank.results()
    assert [table for table in before if not before[table].equals(after[table])] == ["ledger"]
    entries = [row for row in after["ledger"].to_pylist() if row not in before["ledger"].to_pylist()]
    assert {row["asset"] for row in entries} == {"source_notes", "report"}


def test_a_new_quarter_of_a_macro_series_restates_no_booked_month(tmp_path, shortcuts):
    bank = Bank.create(tmp_path, FIRST_BUILD[:-1])
    quarters = book().macro.set_index("month").resample("QS").mean().reset_index()
    bank.write_macro(quarters[quarters["month"] < "2021-07"])
    bank.run()
    bank.write_macro(quarters)
    bank.add(FIRST_BUILD[-1])
    log = bank.run()
    assert log.months("macro") == log.months("loan_pd") == log.months("loan_ecl") == [FIRST_BUILD[-1]]


def test_names_values_and_paths_stay_text(tmp_path, shortcuts):
    column, levels = "=x'\"<b>$a$ {y}; --", ["=1+1", "<script>'\"</script>", "$\\frac{$"]
    bank = Bank.create(tmp_path / "it's <b> [1] {a} %s", FIRST_BUILD[:1])
    rows = simulated(*FIRST_BUILD)
    number = rows["loan_id"].factorize()[0]
    rows = rows.assign(
        **{column: [levels[at % 3] for at in number], "reference": [f"r{at}" for at in range(len(rows))]}
    )
    bank.remove(*bank.names())
    (bank.folder / "panel" / "=<i>'a'.csv").write_text("Title\n" + csv(rows), encoding="utf-8")
    bank.set("forecast", segments=[column])
    bank.set("models.mine", formula=f"LTV + `{column}`")
    bank.run()
    assert sorted(
        bank.column("SELECT DISTINCT segment FROM pd_term_structure WHERE segment_by <> 'portfolio'")
    ) == sorted(levels)
    page = (bank.output / "report.html").read_text(encoding="utf-8")
    assert not any(markup in page for markup in ("<script>'", "<b>$a", "<i>'a'"))
    assert all(text in html.unescape(page) for text in (levels[1], "=<i>'a'.csv"))
    with open_published(bank.path) as published:
        files = export_month(published, None, "xlsx", None, curves=False, start=print).files
    cells = [
        cell
        for file in files
        for sheet in openpyxl.load_workbook(file)
        for row in sheet.iter_rows()
        for cell in row
    ]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


@pytest.mark.parametrize("release", ["Freddie Mac, 2025", "Fannie Mae, 113"])
def test_agency_files_give_booked_pds(tmp_path, shortcuts, release):
    def history(rows):
        last = rows.iloc[-1]
        ending = [(None, 1 if last["settled"] else 9)] if last["settled"] or last["written_off"] else []
        return [
            (int(status), None) for status in rows["months_in_arrears"][: len(rows) - len(ending)]
        ] + ending

    panel = book().panel
    first = panel[panel["loan_id"].isin(panel["loan_id"][panel["month"] == panel["month"].min()])]
    files, layout = agency_files(release, [history(rows) for _, rows in first.groupby("loan_id")])
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    bank = Bank(tmp_path)
    bank.set("panel", files=["loans*"], layout=layout)
    bank.set("sample", min_defaults=5)
    bank.run()
    assert {"credit_score", "ltv", "dti"} <= set(
        bank.column("SELECT term FROM coefficients WHERE model = 'agency'")
    )
    booked = bank.frame("SELECT pd_12m FROM loan_pd WHERE scenario = 'weighted'")["pd_12m"]
    still_open = first[
        (first["month"] == first["month"].max()) & (first["settled"] + first["written_off"] == 0)
    ]
    assert len(booked) == len(still_open) and booked.between(0, 1).all()
