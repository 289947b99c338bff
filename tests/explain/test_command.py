import shutil

import duckdb
import pytest

from explain.books import EARLIER, FIRST, LATEST, ODD_IDS, command


def explain(bank, *arguments):
    finished = command("explain", bank.path, *arguments)
    assert finished.code == 0, finished.errors
    return finished


def altered(bank, folder, statements):
    copy = bank.copy(folder, "panel")
    with duckdb.connect(copy.warehouse) as db:
        db.execute(statements)
    return copy


def test_it_shows_the_booked_figures_and_what_they_replaced(bank):
    query = "SELECT stage, pd_12m, pd_lifetime, ecl FROM {0}loan_ecl JOIN {0}loan_pd USING (month, loan_id) "
    query += "WHERE loan_id = '000123' AND month = '2021-12-01' AND scenario = 'weighted'"
    (now,), (before,) = (bank.rows(query.format(schema)) for schema in ("", "history."))
    finished = explain(bank, "000123")
    assert "Stage {}, 12-month PD {:.3%}, lifetime PD {:.3%}, ECL {:,.2f}.".format(*now) in finished.text
    assert "Days past due 30 stage 2 from 30 yes" in finished.text
    assert "That month is a proxy" in finished.text
    assert f"Run: {bank.run_id}" in finished.text
    assert "{} {:.3%} {:.3%} {:,.2f}".format(*before) in finished.text.partition("EARLIER FIGURES")[2]
    assert f"replaced {bank.first_run[:8]}" in finished.text


def test_piped_output_is_plain_and_narrow(bank):
    lines = explain(bank, ODD_IDS[-1]).out.splitlines()
    assert lines[0].endswith(f"loan {ODD_IDS[-1]} in {LATEST}")
    assert [line for line in lines if len(line) > 100 or line != line.rstrip() or "\x1b" in line] == []


def test_a_flag_and_a_blank_input_are_pointed_out(bank):
    assert "watch = 1 stage 2 if set yes" in explain(bank, "+27").text
    assert "LTV is blank, so the model takes its training mean" in explain(bank, "--", "-5").text


def test_a_loan_in_default_has_no_curve(bank):
    loan_id, ecl = bank.rows("SELECT loan_id, ecl FROM loan_ecl WHERE stage = 3 ORDER BY month DESC, 1")[0]
    text = explain(bank, loan_id).text
    assert "In default in default stage 3 yes" in text
    assert f"= {ecl:,.2f}, in every scenario" in text
    assert "CURVE" not in text


def test_a_closed_loan_is_shown_in_its_last_booked_month(bank):
    settled = (
        "SELECT min(loan_id) FROM spells WHERE resolution = 'settled' AND spell_age > 1 AND stop_month = ?"
    )
    (lately,), (long_ago,) = (bank.column(settled, f"{month}-01") for month in (LATEST, FIRST))
    text = explain(bank, lately).text
    assert f"{lately} in {EARLIER}" in text
    assert f"It was settled in {LATEST}." in text
    assert "It has no PD, stage or ECL" in explain(bank, long_ago).text
    refused = command("explain", bank.path, lately, "--month", LATEST)
    assert refused.code == 2
    assert f"It is booked in {FIRST} to {EARLIER}." in refused.errors


def test_later_changes_to_files_and_config_change_nothing(bank, tmp_path):
    copy = bank.copy(tmp_path, "panel", "*.csv")
    copy.path.write_text("[staging\n")
    assert explain(copy, "000123", "--month", EARLIER).out == explain(bank, "000123", "--month", EARLIER).out


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("UPDATE loan_periods SET ltv = ltv + 0.5", "was booked"),
        ("DELETE FROM macro; DELETE FROM economic_paths WHERE horizon < 0", "looks back to debt_to_income"),
    ],
)
def test_a_curve_that_cannot_be_reproduced_is_not_shown(bank, tmp_path, statements, cause):
    text = explain(altered(bank, tmp_path, statements), "000123", "--month", EARLIER).text
    assert "The contributions and the curve cannot be shown." in text
    assert cause in text
    assert "CURVE" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["123"], "there is no loan '123'. Did you mean '000123'?"),
        (["no such loan"], "Its ids look like"),
        (
            ["000123", "--month", "2020-01"],
            f"2020-01 is not booked. The booked months are {FIRST} to {LATEST}.",
        ),
        (["000123", "--month", "December"], "write a month as YYYY-MM"),
        (["000123", "--scenario", "downsid"], "Did you mean 'downside'?"),
    ],
)
def test_bad_arguments(bank, arguments, message):
    finished = command("explain", bank.path, *arguments)
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.errors


@pytest.mark.parametrize("arguments", [("explain", "000123"), ("export", "--format", "csv")])
def test_nothing_booked(bank, tmp_path, arguments):
    copy = altered(bank, tmp_path, "DELETE FROM loan_ecl; UPDATE models SET note = 'Too few defaults.'")
    name, *rest = arguments
    unfitted = command(name, copy.path, *rest)
    shutil.rmtree(copy.output)
    never_run = command(name, copy.path, *rest)
    assert (unfitted.code, never_run.code) == (2, 2)
    assert "nothing is booked. Too few defaults." in unfitted.errors
    assert "there are no results yet" in never_run.errors
    assert not copy.output.exists()
