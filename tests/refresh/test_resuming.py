"""A run that stops leaves its finished steps to the next, which keeps those whose inputs are unchanged."""

import duckdb
import pytest

from booking.lender import BOOKED, LATEST, lender, loans
from lifetime_pd import InputError
from lifetime_pd.app.pipeline import PIPELINE
from refresh.bank import LATER, Quiet

pytestmark = pytest.mark.slow


class StopAt(Quiet):
    def __init__(self, activity):
        self.activity = activity

    def start(self, activity):
        if activity == self.activity:
            raise KeyboardInterrupt


def stop(bank, activity, **request):
    before = bank.published() if bank.warehouse.exists() else None
    with pytest.raises(KeyboardInterrupt):
        bank.run(StopAt(activity), **request)
    assert (bank.published() if bank.warehouse.exists() else None) == before
    return bank.run_id


def test_the_next_run_carries_on_and_each_row_names_the_run_that_computed_it(bank):
    bank.add(LATER[0])
    plan, stopped = bank.plan(), stop(bank, "Computing troc")
    log = bank.run()
    assert "troc" in log.assets and log.assets.isdisjoint({"panel", "spell_periods", "hazards"})
    assert bank.column("SELECT DISTINCT run_id FROM hazards WHERE month = '2021-10-01'") == [stopped]
    logged = bank.column("SELECT count(*) FROM refresh_log WHERE run_id IN (?, ?)", stopped, bank.run_id)
    assert logged == [len(plan)]
    assert bank.column("SELECT count(finished_at) FROM runs") == [3]
    assert not (bank.output / ".state" / "candidate").exists()
    bank.assert_equals_fresh_build()


def test_a_step_that_fails_halfway_leaves_nothing(bank, monkeypatch):
    hazards = PIPELINE.assets["hazards"]

    def then_fail(build, body=hazards.build):
        body(build)
        raise ZeroDivisionError

    bank.add(*LATER[:2])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setitem(vars(hazards), "build", then_fail)
        bank.run()
    bank.remove(LATER[1])
    assert bank.run().months("panel") == [LATER[1]]
    bank.assert_equals_fresh_build()


def test_a_fit_is_kept_only_if_its_data_are_unchanged(bank, tmp_path):
    bank.set("models.extra", formula="ltv")
    stopped = stop(bank, "Computing hazards")
    restated = bank.copy(tmp_path / "restated")
    restated.restate("2020-06")
    fitted_by = "SELECT model_version, run_id FROM model_versions WHERE model = 'extra'"

    assert "hazard_models" not in bank.run().assets
    assert bank.rows(fitted_by) == [(1, stopped)]
    restated.run()
    assert restated.rows(fitted_by) == [(1, restated.run_id)]
    assert "extra" not in restated.warnings("development_data_unchanged")


@pytest.mark.parametrize("activity", ["Computing troc", "Publishing"])
def test_a_refit_that_stopped_is_published_only_by_another_refit(bank, tmp_path, activity):
    before, stopped = bank.published(), stop(bank, activity, refit=True)
    again = bank.copy(tmp_path / "again")
    assert bank.run() == {}
    assert bank.published() == before

    assert "hazards" not in again.run(refit=True).assets
    assert again.rows("SELECT DISTINCT model_version, run_id FROM models") == [(2, stopped)]


def test_what_a_user_wrote_meanwhile_is_not_lost(bank):
    bank.add(LATER[0])
    stop(bank, "Computing troc")
    with duckdb.connect(bank.warehouse) as db:
        db.execute("CREATE TABLE overlays AS SELECT 7")
    assert "panel" in bank.run().assets
    assert bank.column("FROM overlays") == [7]


def test_a_close_that_is_refused_leaves_the_finished_steps_to_the_next_run(tmp_path):
    rows = loans()
    bank = lender(tmp_path / "bank", rows[rows["month"] < LATEST])
    bank.run()
    bank.write("loans", rows)
    stop(bank, "Computing loan_pd")
    with pytest.raises(InputError):
        bank.close(BOOKED[0])
    assert "panel" not in bank.run().assets


def test_a_damaged_candidate_is_thrown_away(bank):
    bank.add(LATER[0])
    stop(bank, "Computing troc")
    (bank.output / ".state" / "candidate" / "warehouse.duckdb").write_bytes(b"cut short")
    assert "panel" in bank.run().assets


@pytest.mark.usefixtures("shortcuts")
def test_figures_and_scenarios_that_were_never_published_leave_no_trace(tmp_path):
    bank = lender(tmp_path)
    bank.write_scenarios(*BOOKED)
    first = stop(bank, "Computing backtest")
    bank.write_scenarios(*BOOKED, weights={"base": 0.6, "upside": 0.2, "downside": 0.2})
    assert "forecast_model" not in bank.run().assets
    assert bank.column("SELECT DISTINCT run_id FROM model_versions") == [first]
    assert bank.column("SELECT DISTINCT weight FROM economic_paths WHERE scenario = 'base'") == [0.6]
    assert bank.column("SELECT count(*) FROM history.loan_ecl") == [0]

    total = f"SELECT sum(ecl) FROM loan_ecl WHERE month = '{LATEST}-01'"
    (booked,) = bank.column(total)
    bank.set("ecl", lgd=0.9)
    stop(bank, "Publishing")
    bank.set("ecl", lgd=0.5)
    bank.run()
    assert bank.column("SELECT DISTINCT lgd FROM history.loan_ecl WHERE lgd IN (0.9, 0.5)") == []
    notice = f"{LATEST} from {booked:,.0f} to {bank.column(total)[0]:,.0f}"
    assert notice in (bank.output / "report.html").read_text(encoding="utf-8")


def test_a_change_that_is_partly_undone_leaves_nothing_false_in_the_history(bank):
    bank.set("models.basic", event_weight=2)
    bank.set("models.mine", formula="ltv")
    stop(bank, "Computing troc")
    bank.set("models.basic", event_weight=None)
    bank.run()
    assert bank.column("SELECT DISTINCT model FROM history.hazards") == ["mine"]
