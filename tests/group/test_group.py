"""Several portfolios as one bank."""

import shutil
import time
from functools import partial

import dagster as dg
import duckdb
import pandas as pd
import pytest

from booking.lender import LATEST, NEXT
from drafting.test_init import draft
from explain.books import command
from group.banks import NAMES, add_next_month, assert_adds_up, extract
from lifetime_pd import definitions
from lifetime_pd.app.group.commands import for_each
from lifetime_pd.app.group.config import load_group
from lifetime_pd.app.group.consolidation import consolidate
from lifetime_pd.config import load_config
from lifetime_pd.core.errors import InputError, RunError, RunInterruptedError
from lifetime_pd.files.toml_files import is_group
from refresh.bank import Quiet
from report.test_page import Document
from ui.served import serving

SIGNED = ("loan_ecl", "ecl_by_portfolio", "allowance_reconciliation", "ecl_attribution", "journal_entries")


def told(*arguments):
    ended = command(*arguments)
    return " ".join((ended.out + ended.errors).split())


def alone(group):
    frames = {name: one.frame("FROM loan_ecl") for name, one in group.members.items()}
    return pd.concat(frames, names=["portfolio"]).reset_index(0).reset_index(drop=True)


def signed_rows(group):
    return {table: group.rows(f"FROM {table} WHERE month <= '{LATEST}-01' ORDER BY ALL") for table in SIGNED}


def test_the_totals_are_the_portfolios_own_and_contagion_between_them(booked):
    own = alone(booked)
    client = own["loan_id"].str[1:].astype(int) // 2
    is_moved = (own["stage"] == 1) & (own["stage"].groupby([own["month"], client]).transform("max") > 1)
    own = own.assign(stage=own["stage"].mask(is_moved, 2), ecl=own["ecl"].mask(is_moved, own["ecl_lifetime"]))
    expected = own.groupby(["month", "portfolio", "stage"]).agg(
        {"loan_id": "size", "balance": "sum", "ecl": "sum"}
    )
    found = booked.frame("SELECT loans, balance, ecl FROM ecl_by_portfolio ORDER BY month, portfolio, stage")
    assert is_moved.sum() > 20 and found.to_numpy() == pytest.approx(expected.to_numpy())
    assert booked.column("SELECT fsum(ecl - contagion) FROM ecl_by_portfolio") == pytest.approx(
        [alone(booked)["ecl"].sum()]
    )
    assert_adds_up(booked)


def test_coverage_leaves_out_balances_that_have_no_ecl_as_a_portfolios_does(group):
    rows = extract()
    group.write("loans", rows.assign(own_lgd=pd.Series(0.4, rows.index).mask(rows["client"] % 3 == 0)))
    for member in group.members.values():
        member.set("ecl", lgd="own_lgd")
    group.run()
    loans = group.frame(f"FROM loan_ecl WHERE month = '{LATEST}-01'")
    valued, page = loans.dropna(subset="ecl"), (group.output / "month-end.html").read_text(encoding="utf-8")
    assert (
        f"Coverage {valued['ecl'].sum() / valued['balance'].sum():.2%} of {valued['balance'].sum():,.0f}"
        in page
    )
    assert f"No ECL for {len(loans) - len(valued)} loans" in page
    for _, own in valued.groupby("portfolio"):
        assert f">{own['ecl'].sum() / own['balance'].sum():.2%}<" in page


def test_a_shared_amount_is_booked_once_and_a_shared_factor_in_each(booked):
    found = booked.frame(f"FROM overlay_totals WHERE month = '{LATEST}-01'").set_index(
        ["overlay", "portfolio"]
    )["amount"]
    ecl = alone(booked).pipe(lambda rows: rows[rows["month"] == LATEST]).groupby("portfolio")["ecl"].sum()
    assert found["fraud"].tolist() == pytest.approx((9000 * ecl / ecl.sum()).tolist())
    assert (found["floods"] > 0).all()
    page = (booked.output / "report.html").read_text()
    assert "A &lt;b&gt;bank" in page and 'href="../home%20loans/output/report.html"' in page


def test_both_reports_open_with_the_allowance_and_each_portfolios_verdict(booked):
    (allowance,) = booked.column(
        f"SELECT fsum(ecl + overlays) FROM ecl_by_portfolio WHERE month = '{LATEST}-01'"
    )
    own = {name: one.column("SELECT verdict FROM verdict")[0] for name, one in booked.members.items()}
    for file in ("report.html", "month-end.html"):
        first = Document((booked.output / file).read_text(encoding="utf-8")).sections["summary"]
        assert f"{allowance:,.0f}" in first and all(
            f"{name}: {one.lower()}." in first for name, one in own.items()
        )
    warned = "SELECT message FROM ranked_warnings WHERE level != 'note'"
    assert sorted(booked.column(warned)) == sorted(
        m for one in booked.members.values() for m in one.column(warned)
    )


def test_a_portfolio_alone_has_the_shared_settings_and_nothing_to_do(booked):
    config = load_config(booked.members["cards"].path)
    assert (config.macro.files, config.staging.customer, len(config.scenarios)) == (
        ("../macro.csv",),
        "client",
        3,
    )
    assert booked.members["cards"].plan() == {} and not consolidate(load_group(booked.path), Quiet())


def test_explain_and_export_take_the_group(booked, tmp_path):
    ((loan, name, ecl),) = booked.rows(
        f"SELECT loan_id, portfolio, ecl FROM loan_ecl WHERE month = '{LATEST}-01' AND stage != stage_alone "
        "LIMIT 1"
    )
    for written in (loan, f"{name}/{loan}"):
        assert f"puts it in stage 2, with its lifetime ECL of {ecl:,.2f}" in told(
            "explain", booked.path, written
        )
    assert "None of cards, home loans has a loan X" in told("explain", booked.path, "X")
    options = ("--from", "2020-11", "--output", tmp_path / "a.xlsx", "--loan", loan)
    assert command("export", booked.path, *options).code == 0
    sheets = pd.read_excel(tmp_path / "a-finance.xlsx", None, engine="openpyxl")
    totals = sheets["Allowance"].set_index("Line")["Total"]
    assert totals[:-1].sum() == pytest.approx(totals["Closing"]) and totals["Contagion between portfolios"]
    assert sheets["Why it moved"]["Change"].sum() == pytest.approx(totals["Closing"] - totals["Opening"])
    assert {*sheets["Journal"]["Portfolio"].dropna()} == {*NAMES} and any((tmp_path / name).glob("*finance*"))
    ended = command("export", booked.path, "--output", tmp_path / "b.csv")
    assert ended.code == 0 and "begin with =" not in ended.text
    loans = pd.read_csv(tmp_path / "b.csv")
    assert loans[["ecl", "overlays", "group_overlays"]].sum().sum() == pytest.approx(totals["Closing"])


def test_a_csv_export_warns_of_text_that_a_spreadsheet_would_run(group):
    with duckdb.connect(group.warehouse) as db:
        db.execute("UPDATE loan_ecl SET loan_id = '=' || loan_id")
    assert "begin with =" in told("export", group.path, "--format", "csv")


def test_an_interrupt_stops_the_other_portfolios_and_a_fault_does_not(booked):
    def fail(error, name, _):
        raise error

    group = load_group(booked.path)
    assert list(for_each(group, partial(fail, RunError("Interrupted system call")))) == list(NAMES)
    with pytest.raises(RunInterruptedError):
        for_each(group, partial(fail, RunInterruptedError("Stopped")))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda group: group.set("", portfolios=["cards", "loans"]), "lists 'loans', which is no file"),
        (lambda group: group.set("", portfolios=["cards", "cards/portfolio.toml"]), "a second time"),
        (lambda group: group.set("ecl", lgd=0.3), "ecl"),
        (
            lambda group: [
                one.set("", currency=code)
                for one, code in zip(group.members.values(), ("EUR", "GBP"), strict=True)
            ],
            "different currencies .cards in EUR, home loans in GBP",
        ),
        (lambda group: shutil.copy(group.path, group.folder / "copy.toml"), "both .* share settings with it"),
    ],
)
def test_a_faulty_group_is_refused(group, change, message):
    change(group)
    with pytest.raises(InputError, match=message):
        load_group(group.path).configs()


def test_init_offers_a_filter_for_a_product_column(tmp_path):
    drafted, config = draft(tmp_path, {"loans.parquet": extract().to_parquet()})
    assert "filter" not in config["panel"] and "several products (cards, home loans)" in " ".join(
        drafted.edits
    )
    assert "product = 'cards'" in drafted.path.read_text()


@pytest.mark.slow
def test_no_total_is_published_while_one_lacks_the_month_or_fails(group):
    before, cards = signed_rows(group), group.members["cards"]
    rows = extract(NEXT)
    rows = rows[rows["month"] == NEXT]
    rows.to_parquet(group.folder / "early.parquet")
    cards.set("panel", files=["../panel/*", "../early.parquet"])
    ran = command("run", group.path)
    assert ran.code == 0 and "no total for 2021-01, which home loans has not booked" in ran.text
    assert cards.column("SELECT max(month)::VARCHAR FROM loan_ecl") == ["2021-01-01"]
    assert (
        group.rows("FROM ecl_by_portfolio WHERE month > '2020-12-01'") == [] and signed_rows(group) == before
    )
    assert "not every portfolio has booked" in told("close", group.path, "--month", NEXT, "--by", "A")

    add_next_month(group)
    cards.set("ecl", lgd="nothing")
    published, ran = group.warehouse.read_bytes(), command("run", group.path)
    assert ran.code == 2 and "cards: " in ran.errors and "Nothing was changed" not in ran.errors
    assert group.warehouse.read_bytes() == published and group.members["home loans"].plan() == {}
    assert "cards: " in told("check", group.path)


@pytest.mark.slow
def test_it_closes_as_one_and_the_next_month_takes_any_change(group):
    cards, home = group.members.values()
    home.set("ecl", lgd=0.5)
    assert "out of date" in told("close", group.path, "--month", LATEST, "--by", "A") and cards.closed() == []
    logs = group.run()
    assert logs["cards"] == {} and not logs["home loans"].assets & {"forecast_model", "loan_pd"}
    cards.close(LATEST)
    assert "has changed since" not in told("close", group.path, "--month", LATEST, "--by", "The signer")
    assert group.closed() == cards.closed() == home.closed() and len(group.closed()) == 4
    signed = signed_rows(group)
    assert "its group has closed 2020-12" in told(
        "reopen", cards.path, "--month", LATEST, "--by", "A", "--reason", "B"
    )

    add_next_month(group)
    group.set("overlays.fraud", amount=100)
    cards.set("staging", days_past_due=60)
    group.run()
    assert signed_rows(group) == signed
    assert "2020-12 is closed and stays as signed" in group.column("SELECT html FROM report")[0]
    assert_adds_up(group)
    whole = group.rows("FROM allowance_reconciliation ORDER BY ALL")
    group.warehouse.unlink()
    group.run()
    assert group.rows("FROM allowance_reconciliation ORDER BY ALL") == whole

    group.set("", portfolios=["home loans/portfolio.toml"])
    consolidate(load_group(group.path), Quiet())
    (left,) = group.column("SELECT fsum(amount) FROM allowance_reconciliation WHERE line = 'portfolios'")
    query = (
        f"SELECT -fsum(ecl + overlays) FROM ecl_by_portfolio WHERE month = '{LATEST}-01' AND portfolio = "
        "'cards'"
    )
    assert group.column(query)[0] <= left < 0.8 * group.column(query)[0] and signed_rows(group) == signed

    group.set("", portfolios=[f"{name}/portfolio.toml" for name in NAMES])
    assert command("reopen", group.path, "--month", LATEST, "--by", "A", "--reason", "B").code == 0
    assert group.closed() == cards.closed() == home.closed() and len(group.closed()) == 3
    group.run()
    assert signed_rows(group) != signed
    assert_adds_up(group)


@pytest.mark.slow
def test_a_quarterly_portfolio_makes_a_quarterly_group(group):
    rows, cards = extract(), group.members["cards"]
    ends = rows.groupby("loan_id").tail(1).query("settled + written_off > 0")
    rows = pd.concat([rows[rows["month"].dt.month % 3 == 0], ends]).assign(
        month=lambda rows: rows["month"] + pd.offsets.QuarterEnd(0)
    )
    rows.drop_duplicates(["loan_id", "month"], keep="last").drop(columns="loan_age").assign(
        origination_month=rows["month"].min()
    ).to_parquet(cards.folder / "quarters.parquet")
    cards.set("panel", files=["quarters.parquet"], period_months=3, age_unit="months")
    shutil.rmtree(cards.output)
    group.run()
    assert group.column("SELECT DISTINCT strftime(month, '%Y-%m') FROM ecl_by_portfolio ORDER BY 1") == [
        "2020-09",
        LATEST,
    ]
    assert_adds_up(group)
    assert command("close", group.path, "--month", LATEST, "--by", "A").code == 0
    assert command("reopen", group.path, "--month", "2020-11", "--by", "A", "--reason", "B").code == 0
    assert group.closed() == cards.closed() == ["2020-09"]
    assert group.members["home loans"].closed() == ["2020-09", "2020-10"]


@pytest.mark.slow
def test_a_what_if_equals_a_real_run(group):
    options = ("--set", "cards.staging.days_past_due=60", "--set", "ecl.lgd=0.5")
    # The cure period looks back on open months, which the new limit on days stages otherwise too.
    options += ("--set", "cards.staging.cure_months=2", "--set", "overlays.fraud.amount=5")
    text = told("what-if", group.path, "--name", "try", *options)
    tried = pd.read_parquet(group.output / "what-if/try/loan_ecl.parquet")
    group.members["cards"].set("staging", days_past_due=60, cure_months=2)
    for member in group.members.values():
        member.set("ecl", lgd=0.5)
    group.members["cards"].run()
    assert "leave out the latest run of cards" in told("export", group.path, "--format", "csv")
    group.run()
    assert "this reporting month replaced" in group.column("SELECT html FROM report")[0]
    real = group.frame(f"FROM loan_ecl WHERE month = '{LATEST}-01' ORDER BY portfolio, loan_id")
    assert tried[["stage", "ecl"]].to_numpy().tolist() == real[["stage", "ecl"]].to_numpy().tolist()
    assert f"would be {real['ecl'].sum():,.0f}" in text and "leave out the change of overlays" in text


@pytest.mark.slow
def test_dagster_has_one_schedule_and_one_sensor_whose_run_refreshes_them_all(group):
    group.set("refresh", settle_seconds=1)
    found, instance = definitions(group.path), dg.DagsterInstance.ephemeral()
    (sensor,), (schedule,) = found.sensors, found.schedules
    assert (sensor.job_name, schedule.job_name) == ("refresh", "refresh")
    graph = found.resolve_asset_graph()
    parents = graph.get(dg.AssetKey("group_warehouse")).parent_keys
    assert {key.to_user_string() for key in parents} == {"cards/warehouse", "home_loans/warehouse"}
    assert isinstance(sensor(dg.build_sensor_context(instance=instance)), dg.SkipReason)
    add_next_month(group)
    context = dg.build_sensor_context(instance=instance)
    assert "Waiting" in sensor(context).skip_message
    time.sleep(1)
    request = sensor(context)
    assert found.resolve_job_def("refresh").execute_in_process(instance=instance, tags=request.tags).success
    assert group.rows("SELECT max(month)::VARCHAR, max(launched_by) FROM ecl_by_portfolio, runs") == [
        ("2021-01-01", "sensor")
    ]
    given = {"ops": {"close_month": {"config": {"month": NEXT, "by": "The signer"}}}}
    assert found.resolve_job_def("close").execute_in_process(given, instance=instance).success
    assert group.closed()[-1] == group.members["cards"].closed()[-1] == NEXT


@pytest.mark.slow
def test_the_demo_is_a_bank_of_three_products_in_one_ui(tmp_path):
    assert "Simulated bank" in told("demo", tmp_path / "bank", "--group", "--loans", 1500)
    with serving(tmp_path / "bank" / "group.toml") as ui:
        assets = ui.ask("{ assetNodes { assetKey { path } assetMaterializations(limit: 1) { runId } } }")
    built = {"/".join(one["assetKey"]["path"]) for one in assets if one["assetMaterializations"]}
    assert built >= {"mortgages/loan_ecl", "personal/loan_ecl", "cards/warehouse", "group_warehouse"}


@pytest.mark.slow
def test_what_would_make_the_total_mislead(group, booked):
    def warned(one):
        return " ".join(one.column("SELECT message FROM ranked_warnings WHERE portfolio = 'Group'"))

    rows, home = extract(), group.members["home loans"]
    is_car = rows["loan_id"].str.endswith("11")
    rows = rows.assign(
        product=rows["product"].mask(is_car, "car"), lgd=rows["lgd"].mask(rows["month"] < "2020-11")
    )
    group.write("loans", rows.assign(client=rows["product"] + rows["client"].astype(str)))
    group.run()
    assert f"{is_car.sum():,} rows pass none of their filters" in warned(group) and not warned(booked)
    assert "No customer of cards and home loans" in warned(group)
    assert group.column("SELECT min(month)::VARCHAR FROM ecl_by_portfolio") == ["2020-11-01"]
    assert_adds_up(group)
    home.set("panel", filter="product != 'car'")
    group.run()
    assert "are in two of them" in warned(group)


def test_a_column_called_portfolios_makes_no_group(tmp_path):
    (tmp_path / "a.toml").write_text('[panel.columns]\nportfolios = "PF"\n')
    assert not is_group(tmp_path / "a.toml")
