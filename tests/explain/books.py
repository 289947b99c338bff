"""A small simulated book with scenarios and awkward ids, booked once and then restated, and the command."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from types import SimpleNamespace

import pandas as pd
import pytest

from lifetime_pd.app import cli
from refresh.bank import MONTHS, Bank, book, simulated
from refresh.shortcuts import take_shortcuts

FIRST, EARLIER, LATEST = MONTHS[-3:]
ODD_IDS = ("000123", "12345678901234567890", "=1+1", "+27", "-5", "@SUM(A1)", "<r>&</r>", 'O\'Neil, "[b]"')
FORMULA = "C(min(delinquency, 1)) * log(horizon) + log(spell_period) + ltv + region + debt_to_income_lag_6"


def create(folder, rows):
    """Only the forecast is enabled."""
    bank = Bank.create(folder, [])
    bank.write("all", rows)
    bank.set("models.basic", enabled=False)
    bank.set("models.mine", enabled=False)
    return bank


def run(bank):
    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        bank.run()
    return bank.run_id


@cache
def restated_bank(parent):
    """In the second run, the loan 000123 falls a payment behind in the latest month."""
    rows = simulated(*MONTHS)
    # Short lives keep the curves, and so the tests, short.
    rows["term"] = rows["term"].clip(upper=rows.groupby("loan_id")["loan_age"].transform("min") + 66)
    arrears = rows[rows["term"] - rows["loan_age"] > 24].groupby("loan_id")["months_in_arrears"]
    clean = arrears.size()[(arrears.size() == len(MONTHS)) & (arrears.max() == 0)]
    rows["loan_id"] = rows["loan_id"].replace(dict(zip(clean.index, ODD_IDS, strict=False)))
    rows["region"] = rows["region"].replace({"north": "=north"})
    rows["watch"] = (rows["loan_id"] == "+27").astype(int)
    rows.loc[rows["loan_id"] == "-5", "ltv"] = None
    bank = create(parent / "restated_bank", rows)
    bank.set("", name="=Simulated book")
    bank.set("sample", development_end=FIRST)
    bank.set("models.forecast", formula=FORMULA)
    bank.set("forecast", segments=["region"], level_adjustment=False)
    bank.set("staging", flag="watch")
    for name, weight, rise in (("base", 0.6, 0), ("downside", 0.4, 0.03)):
        path = book().macro.tail(1).assign(month=pd.Timestamp("2022-12"))
        path["debt_to_income"] += rise
        path.assign(reporting_month=FIRST).to_csv(bank.folder / f"{name}.csv", index=False)
        bank.set(f"scenarios.{name}", file=f"{name}.csv", weight=weight)
    bank.first_run = run(bank)
    rows.loc[(rows["loan_id"] == "000123") & (rows["month"] == LATEST), "months_in_arrears"] = 1
    bank.write("all", rows)
    run(bank)
    return bank


def command(*arguments):
    """`lifetime-pd` in this process. `text` is its output with each run of white space as one space."""
    out, errors = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(errors):
        patch.setattr(sys, "argv", ["lifetime-pd", *map(str, arguments)])
        patch.setattr(cli.process, "tune", lambda: None)
        with pytest.raises(SystemExit) as ended:
            cli.main()
    return SimpleNamespace(
        code=ended.value.code,
        out=out.getvalue(),
        text=" ".join(out.getvalue().split()),
        errors=errors.getvalue(),
    )
