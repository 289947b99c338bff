import pickle
import threading
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetime_pd import InputError
from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.core import sql, threads
from lifetime_pd.core.compute_settings import ComputeSettings
from lifetime_pd.core.settings import from_arguments
from lifetime_pd.core.workers import Workers
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.resources import limit, open_snapshot
from lifetime_pd.files.problems import ChoiceError, DoubtError
from lifetime_pd.warehouse import outbox, snapshot, tables
from lifetime_pd.warehouse.batches import whole_loans
from lifetime_pd.warehouse.ranges import loan_ranges, month_runs
from lifetime_pd.warehouse.reader import Reader


@pytest.mark.parametrize(
    ("size", "expected"), [("6GB", 6e9), ("1.5 gb", 1.5e9), ("2GiB", 2**31), ("1500MB", 1.5e9)]
)
def test_memory_is_read_with_its_unit(size, expected):
    assert ComputeSettings(memory=size).memory_bytes(10**9, 20) == expected


@pytest.mark.parametrize(
    "wrong",
    [
        *({"memory": size} for size in (6, "6", "6 G", "200MB", "-2GB", "half")),
        *(
            {"scheduler": address}
            for address in ("", "localhost", "http://127.0.0.1:8787", "127.0.0.1:99999")
        ),
        {"threads": 0},
    ],
)
def test_a_setting_that_could_be_misread_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        from_arguments(ComputeSettings, **wrong)


def test_the_database_is_held_to_its_share(tmp_path):
    with sql.connect() as db, threads.at_most(1):
        limit(db, Workers(5 * 2**30, tmp_path))
        names = ("memory_limit", "threads", "temp_directory")
        found = [db.execute("SELECT current_setting(?)", [name]).fetchone()[0] for name in names]
    assert [*found[:2], Path(found[2]).parent] == ["1.7 GiB", 1, tmp_path]


@pytest.mark.parametrize(("rows", "runs"), [(10**5, 1), (10**6, 5), (10**8, 36)])
def test_a_run_of_months_holds_no_more_rows_than_a_query_has_room_for(rows, runs):
    sizes = {day.date(): rows for day in pd.date_range("2020-01", periods=36, freq="MS")}
    build = Build(None, None, "", None, Workers(4 * 10**9), None, [])
    with threads.at_most(1):
        found = build.over_months(lambda _, run: run, list(sizes), sizes)
    assert [month for run in found for month in run] == list(sizes)
    assert len(found) == runs and max(map(len, found)) <= max(8 * 10**6 // rows, 1)


def test_the_next_item_is_made_while_one_is_used_and_a_fault_keeps_its_place():
    second_is_made = threading.Event()

    def items():
        yield None
        second_is_made.set()
        yield 2
        raise ZeroDivisionError

    with threads.at_most(2):
        coming = threads.ahead(items())
        assert next(coming) is None and second_is_made.wait(30)
        assert next(coming) == 2
        with pytest.raises(ZeroDivisionError):
            next(coming)


def test_tasks_come_back_in_order_and_start_no_threads_of_their_own():
    second_is_done = threading.Event()

    def work(number):
        if number:
            second_is_done.set()
        assert second_is_done.wait(10)
        return number, threads.count()

    with threads.at_most(2):
        assert list(Workers().each(work, range(20))) == [(number, 1) for number in range(20)]
        assert list(Workers().each(work, [1])) == [(1, 2)]
        assert [Workers(4 * 10**9).count(size) for size in (0, 10**9, 2 * 10**9, 10**12)] == [2, 2, 1, 1]


IDS = st.text("a'\0{}$é\U0010ffff", max_size=3)


@given(st.lists(IDS, max_size=30), st.lists(IDS, max_size=10), st.integers(1, 6))
def test_any_id_falls_in_one_range_of_loans_and_the_ranges_are_in_order(seen, unseen, count):
    with sql.connect() as db:
        db.execute("CREATE TABLE seen AS SELECT unnest(?::VARCHAR[]) AS loan_id", [seen])
        db.execute("CREATE TABLE ids AS SELECT unnest(?::VARCHAR[]) AS loan_id", [seen + unseen])
        ranges = loan_ranges(Reader(db), "FROM seen", count)
        found = [one for part in ranges for one in Reader(db).column(f"FROM ids WHERE {part} ORDER BY 1")]
    assert found == sorted(seen + unseen)
    assert len(ranges) <= count


@pytest.mark.parametrize(
    "error", [DoubtError("Which?", "decimal", ["1/2"]), ChoiceError("Which?", "sheet", ["a"], "ab")]
)
def test_a_fault_that_a_later_step_will_report_can_go_to_a_worker(error):
    sent = pickle.loads(pickle.dumps(error))
    assert (type(sent), str(sent), vars(sent)) == (type(error), "Which?", vars(error))


def test_runs_of_months_are_of_about_the_same_size():
    months = [date(2020, month, 1) for month in range(1, 7)]
    assert month_runs(months, 3) == [months[:2], months[2:4], months[4:]]
    assert month_runs(months, 2, dict(zip(months, (10, 10, 10, 10, 10, 50), strict=True))) == [
        months[:5],
        months[5:],
    ]
    assert month_runs(months[:2], 8) == [months[:1], months[1:2]]
    assert month_runs([], 2) == []


def test_an_outbox_stores_its_rows_in_order_from_memory_and_from_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "_MOST_HELD_BYTES", 100)
    box = outbox.Outbox(tmp_path)
    for model, hazards in (("a", [0.1]), ("b", [0.2] * 50), ("c", [None, 0.3])):
        box.put("hazards", tables.as_arrow(pd.DataFrame({"hazard": hazards})), {"model": model})
    assert len(list(tmp_path.iterdir())) == 1
    with sql.connect() as db:
        PIPELINE.layout.create(db)
        box.store(db)
        found = db.sql("SELECT model, hazard FROM hazards").fetchall()
    assert found == [("a", 0.1), *[("b", 0.2)] * 50, ("c", None), ("c", 0.3)]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("is_locked", [False, True])
def test_a_snapshot_follows_what_was_saved_as_the_warehouse_grows_and_shrinks(
    tmp_path, monkeypatch, is_locked
):
    def refuse(*_):
        raise PermissionError

    if is_locked:
        monkeypatch.setattr(snapshot, "_copy_differences", refuse)
    source, target = tmp_path / "source.duckdb", tmp_path / "target.duckdb"
    with sql.connect() as db:
        db.execute(f"ATTACH {sql.literal(str(source))} AS warehouse; USE warehouse")
        for rows in (10, 400_000, 3):
            db.execute(
                f"CREATE OR REPLACE TABLE numbers AS SELECT hash(range) AS n FROM range({rows}); CHECKPOINT"
            )
            snapshot.mirror(db, source, target)
            with open_snapshot(target, Workers(spill=tmp_path)) as copy:
                query = "SELECT count(*), sum(n) FROM numbers"
                assert copy.sql(query).fetchall() == db.sql(query).fetchall()


@given(
    st.lists(st.integers(0, 6), max_size=40).map(sorted), st.lists(st.integers(0, 40), max_size=8).map(sorted)
)
def test_no_loan_is_split_or_lost(ids, cuts):
    rows = pd.DataFrame({"loan_id": ids})
    parts = list(whole_loans(rows[start:stop] for start, stop in zip([0, *cuts], [*cuts, 40], strict=True)))
    assert [loan for part in parts for loan in part["loan_id"]] == ids
    assert sum(part["loan_id"].nunique() for part in parts) == len(set(ids))


def test_an_appender_loses_no_row_between_its_writes(monkeypatch):
    monkeypatch.setattr(tables, "_ROW_GROUP", 4)
    monkeypatch.setattr(tables, "_WRITE_ROWS", 8)
    with sql.connect() as db:
        PIPELINE.layout.create(db)
        appender = tables.Appender(partial(tables.insert_arrow, db, "hazards", constants={"model": "mine"}))
        for hazards in ([0, 1, 2], [], [None] * 7, [0.5] * 9, [3]):
            appender.add(pd.DataFrame({"hazard": hazards}))
        assert db.sql("SELECT count(*) FROM hazards").fetchall() == [(16,)]
        appender.flush()
        assert db.sql("SELECT count(model), sum(hazard) FROM hazards").fetchall() == [(20, 10.5)]


def test_an_error_on_one_thread_ends_long_work_on_another():
    has_begun = threading.Event()

    def work(fails):
        if fails:
            has_begun.wait(10)
            raise InputError("first")
        has_begun.set()
        while True:
            threads.in_threads(abs, [1])

    with threads.at_most(2), pytest.raises(InputError, match="first"):
        threads.in_threads(work, [True, False])


@pytest.mark.parametrize("size", [50_000, tables.BATCH_ROWS, 200_000])
@pytest.mark.parametrize("order", ["", "ORDER BY -n"])
@pytest.mark.parametrize("cores", [1, 3])
def test_a_long_result_is_cut_at_the_same_rows_on_any_number_of_threads(monkeypatch, cores, order, size):
    monkeypatch.setattr(tables, "BATCH_ROWS", size)
    with sql.connect() as db:
        db.execute(f"SET threads = {cores}; CREATE TABLE t AS SELECT range AS n FROM range(300000)")
        batches = list(tables.frames(db, f"FROM t WHERE n % 10 > 0 {order}"))
    assert [len(one) for one in batches] == [size] * (270_000 // size) + [270_000 % size]
    assert pd.concat(batches)["n"].tolist() == sorted(
        (n for n in range(300_000) if n % 10), reverse=bool(order)
    )
