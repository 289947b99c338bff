import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

import lifetime_pd
from explain.books import command
from lifetime_pd.app.cli import app
from lifetime_pd.app.demo import write_demo
from lifetime_pd.app.pipeline import PIPELINE
from refresh.bank import Bank
from refresh.shortcuts import take_shortcuts

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def text_of(page):
    return Path(ROOT, page).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    for source in re.findall(r'<img [^>]*src="([^"]+)"', text_of(page)):
        assert (page.parent / source).exists(), source


def test_the_index_lists_every_page():
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]} - {"README.md"}
    assert {page for page in pages if f"({page})" not in text_of("docs/README.md")} == set()
    assert "(docs/README.md)" in text_of("README.md")


def test_every_command_has_an_example():
    shown = re.findall(r"^\$ lifetime-pd (\S+)", text_of("docs/reference/commands.md"), re.MULTILINE)
    assert set(shown) == set(get_command(app).commands)


def test_every_table_is_documented():
    tables = [name for name in PIPELINE.layout.relations if name != "output_files"]
    assert [name for name in tables if f"`{name}`" not in text_of("docs/reference/tables.md")] == []


def test_every_check_is_documented():
    checks = [check.name for asset in PIPELINE.assets.values() for check in asset.checks]
    pages = "".join(map(text_of, PAGES))
    assert [name for name in checks if f"`{name}`" not in pages] == []


@pytest.mark.slow
def test_following_the_architecture_page_adds_a_diagnostic_from_two_folders(tmp_path):
    package = shutil.copytree(Path(lifetime_pd.__file__).parent, tmp_path / "code" / "lifetime_pd")
    blocks = re.findall(r"```\w+\n# .* (\S+\.py)\n((?s:.*?))```", text_of("docs/architecture.md"))
    assert {Path(name).parent.as_posix() for name, _ in blocks} == {"stats/diagnostics", "assets/diagnostics"}
    for name, code in blocks:
        before = (package / name).read_text(encoding="utf-8") if (package / name).exists() else ""
        place = before.find('("Expected over actual defaults"') if code.startswith("(") else len(before)
        (package / name).write_text(before[:place] + code + before[place:], encoding="utf-8")
    bank = Bank.create(tmp_path / "bank").without_forecast()
    bank.run()
    command = [sys.executable, "-m", "lifetime_pd", "run", bank.path]
    env = {name: value for name, value in os.environ.items() if name != "DAGSTER_HOME"}
    subprocess.run(command, env=env | {"PYTHONPATH": str(package.parent)}, check=True, capture_output=True)
    recomputed = bank.column(
        "SELECT DISTINCT asset FROM refresh_log WHERE run_id != ? ORDER BY 1", bank.run_id
    )
    assert recomputed == ["log_loss", "report"]
    assert bank.column("SELECT count(*) FROM metrics WHERE metric = 'log_loss' AND value > 0") == [4]
    assert "Log loss" in (bank.output / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_runbook_works_on_the_demo(tmp_path, monkeypatch):
    take_shortcuts(monkeypatch)
    monkeypatch.chdir(tmp_path)
    write_demo(tmp_path, 15_000, 1)
    december = (tmp_path / "panel/2022-12.parquet").rename(tmp_path / "december")
    bank, november = Bank(tmp_path), tmp_path / "panel/2022-11.parquet"
    for heading, text in re.findall(
        r"^## (.*)\n((?s:.*?))(?=^## |\Z)", text_of("docs/guides/runbook.md"), re.MULTILINE
    ):
        if heading == "A late correction":
            rows = pd.read_parquet(november)
            rows.assign(balance=rows["balance"] * (1 + (rows.index < 50))).to_parquet(november)
        elif heading == "December":
            december.rename(tmp_path / "panel/2022-12.parquet")
        for line in re.findall(r"^ *lifetime-pd (.*)", text, re.MULTILINE):
            done = command(*shlex.split(line))
            assert done.code == 0, (line, done.errors)
    assert bank.column("SELECT action FROM sign_offs ORDER BY signed_at") == [
        "close",
        "reopen",
        "close",
        "close",
    ]
    assert "Mean AUC" in (bank.output / "what-if/refit/comparison.html").read_text(encoding="utf-8")
