"""A new month that reads without an error, and is wrong."""

import pytest

from lifetime_pd import InputError
from refresh.bank import LATER, Bank, simulated
from refresh.shortcuts import take_shortcuts

NEW = LATER[0]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    bank = Bank.create(tmp_path_factory.mktemp("built"))
    bank.set("models.forecast", enabled=False)
    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        bank.run()
        yield bank


@pytest.fixture
def bank(built, tmp_path):
    return built.copy(tmp_path)


def test_a_sound_book_has_neither_warning(built):
    assert built.warnings("panel_steady") == built.warnings("scoring_fallbacks") == {}


def test_a_status_that_goes_blank_stops_the_run_unless_accepted(bank):
    bank.write(NEW, simulated(NEW).assign(months_in_arrears=float("nan")))
    with pytest.raises(InputError, match=f"{NEW}.parquet: months_in_arrears is suddenly blank for"):
        bank.run()
    bank.set("refresh", accept_months=[NEW])
    assert bank.run().months("panel") == [NEW]
    assert bank.warnings("panel_steady") == {}


def test_a_new_unit_blanks_and_new_levels_are_warned_of(bank):
    rows = simulated(NEW)
    faults = {
        "balance": rows["balance"] * 100,
        "ltv": float("nan"),
        "region": rows["region"] + " 2",
    }
    bank.write(NEW, rows.assign(**faults))
    bank.run()
    (message,) = bank.warnings("panel_steady").values()
    assert f"In {NEW}, balance goes from about" in message
    assert f"In {NEW}, ltv is suddenly blank for {len(rows)} loans" in message
    (message,) = bank.warnings("scoring_fallbacks").values()
    assert "ltv is blank" in message
    assert "region is at a level unseen in training" in message


def test_a_tauc_on_a_few_defaults_says_so(built):
    ((defaults,),) = built.rows(
        "SELECT count(*) FROM spells JOIN loan_samples USING (loan_id) "
        "WHERE sample = 'train' AND resolution = 'defaulted' AND stop_time <= 24"
    )
    notes = built.column("SELECT note FROM metrics WHERE (metric, sample, horizon) = ('tauc', 'train', 24)")
    assert set(notes) == {f"It rests on {defaults} defaults, and is mostly chance."}
