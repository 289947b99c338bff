import time
from datetime import UTC, datetime
from types import SimpleNamespace
from unittest.mock import Mock

import dagster as dg
import pytest

from lifetime_pd.errors import InputError, RunError
from lifetime_pd.orchestration import triggers
from lifetime_pd.orchestration.definitions import build_definitions
from lifetime_pd.orchestration.instance import open_instance
from ui.book import built_book, deliver_bad_file, deliver_next_month, run, set_refresh


@pytest.fixture
def config(tmp_path_factory, monkeypatch):
    return built_book(tmp_path_factory, monkeypatch)


@pytest.fixture
def clock(config, monkeypatch):
    """Time that passes only in `sleep`, which then does the next of `meanwhile`."""
    clock = SimpleNamespace(now=time.time(), meanwhile=[])

    def sleep(seconds):
        clock.now += seconds
        if clock.meanwhile:
            clock.meanwhile.pop(0)()

    clock.time = clock.monotonic = lambda: clock.now
    clock.sleep = sleep
    monkeypatch.setattr(triggers, "time", clock)
    return clock


@pytest.fixture
def tick(config, clock):
    """Evaluates the sensor some seconds later, and gives the number of runs that it asks for."""
    (sensor,) = build_definitions(config).sensors
    cursors = [None]

    def evaluate(seconds):
        clock.sleep(seconds)
        with dg.build_sensor_context(cursor=cursors[-1]) as context:
            answer = sensor(context)
            cursors.append(context.cursor)
        return int(isinstance(answer, dg.RunRequest))

    return evaluate


def grow(path):
    with path.open("ab") as stream:
        stream.write(b"more")


def test_the_sensor_waits_until_a_file_has_stopped_growing(config, tick):
    path = deliver_next_month(config)
    for _ in range(3):
        grow(path)
        assert tick(10) == 0
    deliver_next_month(config)
    assert [tick(10), tick(1), tick(1), tick(10)] == [0, 0, 1, 0]


def test_the_sensor_waits_for_a_file_that_comes_while_it_plans(config, tick, monkeypatch):
    assert tick(0) == 0
    with monkeypatch.context() as during:
        during.setattr(triggers, "preview", lambda *_: [deliver_next_month(config)])
        assert tick(10) == 0
    assert [tick(0), tick(10), tick(10)] == [0, 1, 0]


def test_the_sensor_starts_nothing_for_a_touched_file(config, tick):
    assert [tick(0), tick(10)] == [0, 0]
    (config.folder / "panel" / "2020-05.parquet").touch()
    assert [tick(0), tick(10)] == [0, 0]


def test_the_sensor_leaves_a_large_change_to_a_run(tick, monkeypatch):
    monkeypatch.setattr(triggers, "_MOST_BYTES_TO_PLAN", 10)
    assert [tick(0), tick(10), tick(10)] == [0, 1, 0]


def test_a_bad_file_gets_one_run_and_its_removal_another(config, tick):
    bad = deliver_bad_file(config)
    assert [tick(0), tick(10)] == [0, 1]
    with pytest.raises(InputError, match=r"bad\.parquet"):
        run(config)
    assert [tick(10), tick(10)] == [0, 0]
    bad.unlink()
    assert [tick(0), tick(10), tick(10)] == [0, 1, 0]


def test_the_sensor_holds_a_new_file_while_the_config_is_broken(config, tick):
    deliver_next_month(config)
    config.path.write_text("[panel")
    assert [tick(0), tick(10)] == [0, 0]
    set_refresh(config)
    assert [tick(0), tick(10)] == [0, 1]


def test_the_schedule_follows_the_cron_and_time_zone(config):
    (schedule,) = build_definitions(set_refresh(config, cron="30 7 2 * *", timezone="Asia/Tokyo")).schedules
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 7 2 * *", "Asia/Tokyo")
    assert (schedule.job_name, schedule.default_status.name) == ("refresh", "RUNNING")


@pytest.mark.parametrize("cron", ["0 25 5 * *", "0 6 31 2 *", "a b c d e"])
def test_a_cron_that_names_no_time_is_refused(config, cron):
    with pytest.raises(InputError, match=r"refresh\.cron"):
        build_definitions(set_refresh(config, cron=cron))


def test_a_scheduled_run_waits_for_a_file_that_is_being_written(config, clock):
    path = config.folder / "panel" / "2021-12.parquet"
    whole = path.read_bytes()
    path.write_bytes(whole[:100])
    clock.meanwhile = [lambda: grow(path), lambda: path.write_bytes(whole)]
    defs = build_definitions(config)
    with dg.build_schedule_context(scheduled_execution_time=datetime(2022, 1, 5, 6, tzinfo=UTC)) as context:
        (request,) = defs.schedules[0].evaluate_tick(context).run_requests
    with open_instance(config) as instance:
        assert (
            defs.resolve_job_def("refresh").execute_in_process(instance=instance, tags=request.tags).success
        )
    assert not clock.meanwhile


def test_a_scheduled_run_gives_up_on_a_file_that_never_settles(config, clock):
    path = deliver_next_month(config)
    clock.meanwhile = [lambda: grow(path)] * 100
    with pytest.raises(RunError, match="still changing after 10 seconds"):
        triggers.wait_until_settled(set_refresh(config, wait_seconds=10), Mock())
