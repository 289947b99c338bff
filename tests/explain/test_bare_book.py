"""A quarterly panel with no scenarios, no model of exit and no LGD."""

import re

import pandas as pd
import pytest

from explain.books import command, create, run
from refresh.bank import MONTHS, simulated


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    rows = simulated(*MONTHS[2::3]).filter(["loan_id", "month", "loan_age", "months_in_arrears", "ltv"])
    bank = create(tmp_path_factory.mktemp("bare"), rows)
    bank.set("panel", period_months=3, age_unit="months")
    bank.set("sample", development_end="2021-09")
    bank.set("refresh", max_missing_share=1)
    bank.set("models.forecast", formula="ltv + log(horizon) + inflation_lag_6", link="cloglog")
    run(bank)
    return bank


def test_explain(bare):
    loan_id = bare.column("SELECT loan_id FROM loan_ecl WHERE stage = 1 ORDER BY month, loan_id")[0]
    text = command("explain", bare.path, loan_id, "--month", "2021-09", "--horizon", 5).text
    assert "For the quarter that ends 6 months ahead." in text
    assert re.search(r" 1-3 .* 10-12 \S+ \S+ 13-24 .* 49-60 ", text)
    for words in ("cloglog", "no model of exit", "no scenarios", "a behavioural life, 60 months", "no LGD"):
        assert words in text


def test_export(bare, tmp_path):
    finished = command("export", bare.path, "--month", "2021-09", "--output", tmp_path / "q.csv", "--curves")
    loans, curves = (pd.read_csv(tmp_path / name, index_col="loan_id") for name in ("q.csv", "q-curves.csv"))
    assert "have no ECL" in finished.out
    assert loans["ecl"].isna().all()
    assert set(curves["horizon"]) == set(range(3, 61, 3))
    assert curves.groupby("loan_id")["marginal_pd"].sum().to_dict() == pytest.approx(
        loans["pd_lifetime"].to_dict()
    )
    assert command("export", bare.path, "--output", tmp_path / "q.xlsx").code == 0
