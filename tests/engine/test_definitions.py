import re
from datetime import date
from pathlib import Path
from unittest.mock import Mock

import dagster as dg
import pandas as pd
import pytest
import yaml

from lifetime_pd import definitions as definitions_of
from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.app.run import run_refresh
from lifetime_pd.config import load_config
from lifetime_pd.core import months
from lifetime_pd.engine.dagster import home, steps
from lifetime_pd.engine.dagster.definitions import build_definitions
from lifetime_pd.engine.dagster.instance import open_instance
from lifetime_pd.engine.planner import Request
from lifetime_pd.engine.refresh import open_refresh
from lifetime_pd.orchestration import definitions as workspace
from ui.book import MONTHS, built_book, deliver_bad_file, deliver_next_month, query, run

pytestmark = pytest.mark.slow

RANGE = {"dagster/asset_partition_range_start": "2021-02", "dagster/asset_partition_range_end": "2021-04"}


@pytest.fixture
def config(tmp_path_factory, monkeypatch):
    return built_book(tmp_path_factory, monkeypatch)


def graph_of(config):
    return build_definitions(PIPELINE, config).resolve_asset_graph()


def partitions_of(config):
    return graph_of(config).get(dg.AssetKey("panel")).partitions_def.get_partition_keys()


def materialize(config, selection, tags=None):
    job = dg.define_asset_job("selected", selection)
    defs = dg.Definitions.merge(build_definitions(PIPELINE, config), dg.Definitions(jobs=[job]))
    with open_instance(config) as instance:
        job = defs.resolve_job_def("selected")
        return job.execute_in_process(instance=instance, tags=tags, raise_on_error=False)


def recomputed(config, result):
    log = "SELECT DISTINCT asset, strftime(month, '%Y-%m') FROM refresh_log WHERE run_id = ?"
    return set(query(config, log, result.run_id))


def shown(config, result):
    """Each run ends by publishing."""
    with open_instance(config) as instance:
        logs = instance.all_logs(result.run_id, dg.DagsterEventType.ASSET_MATERIALIZATION)
    events = {
        (log.asset_materialization.asset_key.path[-1], log.asset_materialization.partition) for log in logs
    }
    assert ("warehouse", None) in events
    return events - {("warehouse", None)}


def unrun_panel(folder, labels, period_months):
    rows = pd.DataFrame({"loan_id": 1, "month": labels, "origination_month": labels[0], "default_flag": 0})
    rows.to_csv(folder / "loans.csv", index=False)
    (folder / "portfolio.toml").write_text(f'[panel]\nfiles = ["loans.csv"]\nperiod_months = {period_months}')
    return load_config(folder / "portfolio.toml")


def test_every_asset_lies_between_the_source_files_and_the_report(config):
    graph = graph_of(config)
    upstream = dg.AssetSelection.assets("warehouse").upstream().resolve(graph)
    downstream = dg.AssetSelection.assets("panel").downstream().resolve(graph)
    assert upstream == downstream == {dg.AssetKey(name) for name in (*PIPELINE.assets, "warehouse")}
    assert graph.get(dg.AssetKey("panel")).parent_keys == {dg.AssetKey("panel_files")}
    assert dg.AssetKey("macro_files") in graph.get(dg.AssetKey("macro")).parent_keys
    assert all(node.description for node in graph.asset_nodes)


def test_the_workspace_file_loads_the_portfolio_that_the_environment_names(config, monkeypatch):
    (entry,) = yaml.safe_load((Path(__file__).parents[2] / "workspace.yaml").read_text())["load_from"]
    target = entry["python_module"]
    assert (target["module_name"], target["location_name"]) == (workspace.__name__, home.LOCATION)
    monkeypatch.setenv(home.CONFIG_VARIABLE, str(config.path))
    monkeypatch.setattr(workspace.process, "tune", lambda: None)
    defs = getattr(workspace, target["attribute"])()
    dg.Definitions.validate_loadable(defs)
    assert [job.name for job in defs.jobs] == ["refresh", "refit", "develop", "close", "reopen"]


def test_partitions_are_the_published_months_whatever_the_files_hold(config):
    deliver_bad_file(config)
    assert partitions_of(config) == MONTHS


@pytest.mark.parametrize(
    ("period_months", "labels"),
    [
        (3, ["2019-09", "2019-12", "2020-03"]),
        (3, ["2019-11", "2020-02"]),
        (12, ["2018-06", "2019-06", "2020-06"]),
        (1, [months.label(months.shift(date.today().replace(day=1), ahead)) for ahead in (-1, 0, 1, 2)]),
    ],
)
def test_before_the_first_run_partitions_are_the_periods_of_the_files(tmp_path, period_months, labels):
    assert partitions_of(unrun_panel(tmp_path, labels, period_months)) == labels


def test_the_graph_loads_before_any_file_has_come(tmp_path):
    config = unrun_panel(tmp_path, ["2020-01"], 3)
    (tmp_path / "loans.csv").unlink()
    assert partitions_of(config) == [months.label(date.today())]


def test_a_range_of_months_is_recomputed_to_the_same_rows(config):
    hazards = "SELECT loan_id, month, hazard FROM hazards ORDER BY ALL"
    before = query(config, hazards)
    result = materialize(config, dg.AssetSelection.assets("spell_periods", "hazards"), RANGE)
    assert result.success
    asked = {(asset, f"2021-0{month}") for asset in ("spell_periods", "hazards") for month in (2, 3, 4)}
    assert (
        recomputed(config, result)
        == shown(config, result)
        == asked | {("study_status", None), ("report", None)}
    )
    assert before
    assert query(config, hazards) == before


def test_an_asset_without_months_is_recomputed_from_those_with(config):
    curve = query(config, "SELECT spell_period, survival FROM kaplan_meier ORDER BY ALL")
    result = materialize(config, dg.AssetSelection.assets("kaplan_meier"))
    assert recomputed(config, result) == shown(config, result) == {("kaplan_meier", None), ("report", None)}
    assert query(config, "SELECT spell_period, survival FROM kaplan_meier ORDER BY ALL") == curve


def test_checks_alone_run_again_and_leave_the_model_frozen(config):
    result = materialize(config, dg.AssetSelection.checks_for_assets("hazard_models"))
    assert result.success
    evaluated = {evaluation.check_name for evaluation in result.get_asset_check_evaluations()}
    assert evaluated == {check.name for check in PIPELINE.assets["hazard_models"].checks}
    assert query(config, "SELECT DISTINCT model_version FROM model_versions") == [(1,)]


def test_a_run_that_waited_for_another_still_shows_its_checks(config, monkeypatch):
    def after_another_run(*arguments):
        run_refresh(config, Request(assets={"censoring_study"}), Mock())
        return open_refresh(*arguments)

    monkeypatch.setattr(steps, "open_refresh", after_another_run)
    result = materialize(config, dg.AssetSelection.assets("censoring_study"))
    (evaluation,) = result.get_asset_check_evaluations()
    with open_instance(config) as instance:
        top = instance.get_latest_asset_check_evaluation_record(evaluation.asset_check_key)
    assert top.evaluation.target_materialization_data.run_id == result.run_id


def test_months_shown_as_failed_are_restored_by_the_next_run(config):
    def statuses():
        with open_instance(config) as instance:
            panel = graph_of(config).get(dg.AssetKey("panel"))
            found = instance.get_status_by_partition(panel.key, ["2021-03"], panel.partitions_def)
            return [status.name for status in found.values()]

    bad = deliver_bad_file(config)
    assert not materialize(config, dg.AssetSelection.assets("panel"), RANGE).success
    assert statuses() == ["FAILED"]
    bad.unlink()
    run(config)
    assert statuses() == ["MATERIALIZED"]


def test_months_before_booking_began_are_materialised_empty(config):
    result = materialize(config, ["loan_pd"], RANGE)
    assert result.success
    rows = {
        event.partition: event.metadata["dagster/partition_row_count"].value
        for event in result.asset_materializations_for_node("loan_pd")
        if event.asset_key.path == ["loan_pd"]
    }
    assert [rows[month] for month in ("2021-02", "2021-03", "2021-04")] == [0, 0, 0]
    assert len(rows) == 3


def test_the_edges_are_what_the_assets_read_and_the_groups_go_one_way(config):
    graph = graph_of(config)
    for name, asset in PIPELINE.assets.items():
        node = graph.get(dg.AssetKey(name))
        assert {key.path[-1] for key in node.parent_keys} == {other.name for other in asset.reads}
        assert node.assets_def.keys == {node.key} and node.assets_def.op.name == name
        assert {key.name for key in node.check_keys} == {check.name for check in asset.checks}
        assert all(graph.get(key).group_name <= node.group_name for key in node.parent_keys)
    assert [name[0] for name in sorted({node.group_name for node in graph.asset_nodes})] == list("1234567")


def test_the_documented_asset_of_a_banks_own_reads_what_its_run_has_published(config, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/reference/dagster.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(config.folder)
    deliver_next_month(config)
    exec(example, names := {})
    dg.Definitions.validate_loadable(names["defs"])
    job = names["defs"].resolve_implicit_global_asset_job_def()
    with open_instance(config) as instance:
        selection = [dg.AssetKey("warehouse"), dg.AssetKey("provision")]
        result = job.execute_in_process(instance=instance, asset_selection=selection)
    (event,) = result.asset_materializations_for_node("provision")
    ((ecl,),) = query(config, "SELECT sum(ecl) FROM loan_ecl WHERE month = '2022-01-01'")
    assert event.metadata["ECL"].value == pytest.approx(ecl)


def test_two_portfolios_share_an_instance(config, tmp_path_factory, monkeypatch):
    other = built_book(tmp_path_factory, monkeypatch)
    deliver_next_month(other)
    defs = dg.Definitions.merge(
        definitions_of(config.path, prefix="homes"), definitions_of(other.path, prefix="cards")
    )
    dg.Definitions.validate_loadable(defs)
    with open_instance(config) as instance:
        defs.resolve_job_def("cards__refresh").execute_in_process(instance=instance)
        assert "2022-01" in instance.get_materialized_partitions(dg.AssetKey(["cards", "loan_ecl"]))
        assert not instance.get_materialized_partitions(dg.AssetKey(["homes", "loan_ecl"]))
    assert [query(one, "SELECT count(*) FROM panel_months") for one in (config, other)] == [[(24,)], [(25,)]]
