"""A change to the panel's files recomputes its month and the later ones, and never an earlier one."""

import os
import shutil

import pytest

from lifetime_pd import InputError
from lifetime_pd.warehouse import candidate
from refresh.bank import FIRST_BUILD, LATER, MONTHS, Bank, simulated, since

MONTHLY = ("panel", "macro", "spell_periods", "hazards")


def touch(bank):
    os.utime(bank.file("2020-03"), (1, 1))
    os.utime(bank.folder / "macro.csv", (1, 1))


def rename(bank):
    bank.file("2020-03").rename(bank.folder / "panel" / "march.parquet")
    (bank.folder / "macro.csv").rename(bank.folder / "economy.csv")
    bank.set("macro", files=["economy.csv"])


def sort_rows_and_columns(bank):
    for month in ("2019-01", "2020-03"):
        bank.write(month, bank.read(month).iloc[::-1, ::-1])
    bank.write_macro(bank.read_macro().iloc[::-1, ::-1])


def convert_to_csv(bank):
    bank.write("2020-03", bank.read("2020-03"), ".csv")


def capitalise_headers(bank):
    bank.write("2020-03", bank.read("2020-03").rename(columns=str.upper))


def split_a_month(bank):
    rows = bank.read("2020-03")
    bank.write("2020-03", rows[:100])
    bank.write("rest", rows[100:], ".csv")


def join_into_one_file(bank):
    bank.remove(*FIRST_BUILD)
    bank.write("all", simulated(*FIRST_BUILD), ".csv")


def test_a_run_with_nothing_changed_writes_nothing(bank):
    before = bank.published()
    assert bank.run() == {}
    assert bank.published() == before


@pytest.mark.parametrize(
    "change",
    [
        touch,
        rename,
        sort_rows_and_columns,
        convert_to_csv,
        capitalise_headers,
        split_a_month,
        join_into_one_file,
    ],
)
def test_the_same_values_in_another_form_recompute_nothing(bank, change):
    change(bank)
    assert bank.run() == {}


def test_a_new_month_computes_that_month_and_the_summaries(bank):
    bank.add(LATER[0])
    plan, log = bank.plan(), bank.run()
    assert log == plan
    for asset in MONTHLY:
        assert (log.months(asset), log.reasons(asset)) == ([LATER[0]], {"new month"})
    assert {"spells", "kaplan_meier", "troc", "report"} <= log.assets
    assert "hazard_models" not in log.assets
    assert log.models("replication") == set()
    assert bank.warnings("development_data_unchanged") == {}

    fresh_rows = "SELECT DISTINCT strftime(month, '%Y-%m') FROM hazards WHERE run_id = ?"
    assert bank.column(fresh_rows, bank.run_id) == [LATER[0]]
    assert bank.column(
        "SELECT bool_and(log.finished_at BETWEEN started_at AND runs.finished_at) "
        "FROM refresh_log AS log JOIN runs USING (run_id)"
    ) == [True]
    assert bank.plan() == {}


@pytest.mark.slow
def test_a_month_appended_to_one_big_file_is_just_a_new_month(bank):
    join_into_one_file(bank)
    assert bank.run() == {}
    simulated(LATER[0]).to_csv(bank.file("all"), mode="a", header=False, index=False)
    assert bank.run().months() == [LATER[0]]
    assert bank.column("SELECT count(*) FROM panel") == [len(simulated(*FIRST_BUILD, LATER[0]))]


def restate(month):
    return lambda bank: bank.restate(month)


def remove(month):
    def change(bank):
        bank.remove(month)
        bank.set("refresh", accept_months=[month])

    return change


CHANGES = {
    "restate the first": (restate("2019-01"), "2019-01"),
    "restate a middle one": (restate("2020-06"), "2020-06"),
    "restate the last": (restate("2021-09"), "2021-09"),
    "remove the first": (remove("2019-01"), "2019-01"),
    "remove a middle one": (remove("2020-06"), "2020-06"),
    "remove the last": (remove("2021-09"), "2021-09"),
}


@pytest.mark.parametrize(("change", "month"), CHANGES.values(), ids=CHANGES)
def test_a_restated_or_removed_month_takes_the_later_ones_with_it(bank, change, month):
    change(bank)
    plan = bank.plan()
    assert plan.months("panel") == [month]
    assert plan.months("spell_periods") == plan.months("hazards") == plan.months() == since(month)
    assert "hazard_models" not in plan.assets


@pytest.mark.slow
@pytest.mark.parametrize("change", [change for change, _ in CHANGES.values()], ids=CHANGES)
def test_a_restated_or_removed_month_gives_the_results_of_a_fresh_build(bank, change):
    change(bank)
    assert bank.plan() == bank.run()
    bank.assert_equals_fresh_build()


@pytest.mark.slow
def test_a_late_month_fills_its_gap(bank, first_build):
    remove("2021-06")(bank)
    assert bank.run().reasons("panel") == {"month removed"}
    assert "no rows for 2021-06" in bank.warnings("panel_integrity")[None]
    assert bank.column("SELECT count(*) FROM hazards WHERE month = '2021-06-01'") == [0]

    bank.add("2021-06")
    bank.set("refresh", accept_months=None)
    log = bank.run()
    assert (log.months("panel"), log.months()) == (["2021-06"], since("2021-06"))
    assert log["spell_periods", None, "2021-07"] == "an earlier month changed"
    bank.assert_same_results(first_build)


@pytest.mark.slow
def test_a_new_column_leaves_earlier_months_alone_until_its_type_changes(bank):
    bank.write(LATER[0], simulated(LATER[0]).assign(branch=7))
    assert bank.run().months() == [LATER[0]]
    bank.write(LATER[1], simulated(LATER[1]).assign(branch="online"))
    assert bank.run().months() == LATER[:2]
    assert bank.column("SELECT DISTINCT branch FROM spell_periods ORDER BY 1") == ["7", "online", None]
    bank.assert_equals_fresh_build()


@pytest.mark.slow
def test_a_column_goes_with_the_only_month_that_had_it(bank, first_build):
    bank.write(LATER[0], simulated(LATER[0]).assign(branch=7))
    bank.run()
    bank.remove(LATER[0])
    assert bank.run().months() == [LATER[0]]
    bank.assert_same_results(first_build)


def test_a_column_keeps_its_values_when_the_first_file_spells_it_anew(bank):
    bank.write("2019-01", bank.read("2019-01").rename(columns={"credit_score": "Credit_Score"}))
    bank.run()
    assert bank.column("SELECT count(*) FROM spell_periods WHERE credit_score IS NULL") == [0]


@pytest.mark.slow
def test_a_column_that_changes_the_definition_of_default_rebuilds_every_spell(bank):
    bank.write(LATER[0], simulated(LATER[0]).assign(default_flag=0))
    log = bank.run()
    assert (log.months("panel"), log.months("spell_periods")) == ([LATER[0]], [*FIRST_BUILD, LATER[0]])
    assert bank.versions() == {"basic": 1, "mine": 1}
    assert bank.warnings("development_data_unchanged").keys() == {"basic", "mine"}
    bank.assert_equals_fresh_build()


@pytest.mark.slow
def test_exact_duplicates_come_and_go(bank, first_build):
    bank.write("again", bank.read("2021-08")[:7])
    bank.run()
    assert bank.warnings("panel_integrity") == {None: "Exact duplicate rows were dropped from the panel: 7."}
    bank.assert_equals_fresh_build()
    bank.remove("again")
    bank.run()
    bank.assert_same_results(first_build)


@pytest.mark.slow
@pytest.mark.usefixtures("shortcuts")
def test_a_quarterly_panel_refreshes_by_quarter(tmp_path):
    quarters = MONTHS[2::3]
    bank = Bank.create(tmp_path, months=quarters[:-1])
    bank.set("panel", period_months=3, age_unit="months")
    bank.run()
    bank.add(quarters[-1])
    assert bank.run().months() == [quarters[-1]]
    bank.restate("2021-06")
    assert bank.run().months("hazards") == ["2021-06", "2021-09", "2021-12"]
    bank.assert_equals_fresh_build()


def test_the_copy_that_began_for_a_file_that_is_then_refused_is_removed(bank, monkeypatch):
    before, copied = bank.published(), []
    monkeypatch.setattr(candidate, "copy_file", lambda *paths: copied.append(shutil.copyfile(*paths)))
    bank.write(LATER[0], simulated(LATER[0]).drop(columns="balance"))
    with pytest.raises(InputError, match="balance"):
        bank.run()
    assert bank.published() == before
    assert len(copied) == 1 and not copied[0].parent.exists()
