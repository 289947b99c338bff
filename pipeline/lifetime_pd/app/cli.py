"""The `lifetime-pd` command. Each subcommand imports what it needs, so that --help answers at once."""

import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from lifetime_pd.core import process
from lifetime_pd.core.errors import InputError, PartlyDoneError, RunError, suggestion

if TYPE_CHECKING:
    from lifetime_pd.app.group.config import Group
    from lifetime_pd.engine.planner import Request

DEMO_LOANS = 15_000

app = typer.Typer(
    help="The IFRS 9 term-structure of default risk from a monthly loan file.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ConfigPath = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="The TOML file of a portfolio or a group.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Print the plan and change nothing.")]
ClosingMonth = Annotated[str, typer.Option(metavar="YYYY-MM")]
By = Annotated[str, typer.Option(metavar="NAME", help="Your name, for the record.")]


def _group(config: Path) -> "Group | None":
    from lifetime_pd.files.toml_files import is_group

    if not is_group(config):
        return None
    from lifetime_pd.app.group.config import load_group

    return load_group(config)


def _show_version(wanted: bool) -> None:
    if wanted:
        from lifetime_pd import __version__

        typer.echo(f"lifetime-pd {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to write it: data/demo, or data/demo-group.")
    ] = None,
    loans: Annotated[int, typer.Option(min=1, help="90000 is the tutorial's scale.")] = DEMO_LOANS,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same book.")] = 1,
    group: Annotated[
        bool, typer.Option("--group", help="A bank with mortgages, personal loans and cards.")
    ] = False,
) -> None:
    """Write a simulated mortgage book and its portfolio.toml, then run it."""
    from lifetime_pd.app.demo import write_demo

    folder = folder or Path("data/demo-group" if group else "data/demo")
    typer.echo(
        f"A simulated {'bank' if group else 'book'} of {loans:,} loans, {2015 if group else 2007} to 2022, "
        f"in {folder}",
        err=True,
    )
    try:
        is_other_book = write_demo(folder, loans, seed, is_group=group)
    except OSError as error:
        raise RunError(f"{folder}: the demo could not be written ({error}). Name another folder.") from None
    run(folder / ("group.toml" if group else "portfolio.toml"), refit=is_other_book)


@app.command()
def init(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Loan, origination, macro and scenario files, or their folders."
        ),
    ],
    output: Annotated[Path, typer.Option(metavar="PATH", help="The config to write.")] = Path(
        "portfolio.toml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace a config that is there.")] = False,
) -> None:
    """Draft a portfolio.toml from your files, with comments on what it guessed."""
    from lifetime_pd.app.drafting.init import write_config
    from lifetime_pd.app.terminal.reading import show_draft

    show_draft(write_config(files, output, force=force))


@app.command()
def check(config: ConfigPath) -> None:
    """Report every problem in the config and its files at once, and change nothing."""
    from lifetime_pd.app.inspection import inspect
    from lifetime_pd.app.terminal.reading import show_inspection
    from lifetime_pd.config import load_config

    if group := _group(config):
        from lifetime_pd.app.group import commands

        return commands.check(group)
    return show_inspection(inspect(load_config(config)))


@app.command()
def run(
    config: ConfigPath,
    refit: Annotated[bool, typer.Option("--refit", help="Fit every model again, as a new version.")] = False,
    dry_run: DryRun = False,
) -> None:
    """Bring the results up to date, recomputing only what is affected."""
    from lifetime_pd.engine.planner import Request

    _carry_out(config, Request(refit=refit), dry_run)


@app.command()
def develop(
    config: ConfigPath,
    only: Annotated[
        list[str] | None, typer.Option(metavar="STUDY", help="Run just this study. It may be repeated.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Run the slow studies: walk-forward, the forecast's inputs, challengers, intervals and the
    tutorial's."""
    from lifetime_pd.app.pipeline import PIPELINE
    from lifetime_pd.engine.planner import Request

    studies = PIPELINE.studies
    for name in only or ():
        if name not in studies:
            raise InputError(
                f"--only {name}: there is no such study.{suggestion(name, studies)} "
                f"The studies are: {', '.join(studies)}."
            )
    _carry_out(config, Request(studies=only or studies), dry_run)


def _carry_out(config: Path, request: "Request", dry_run: bool) -> None:
    from lifetime_pd.app.pipeline import PIPELINE
    from lifetime_pd.app.run import run_refresh
    from lifetime_pd.app.terminal import progress, summary
    from lifetime_pd.config import load_config
    from lifetime_pd.engine.refresh import preview

    if group := _group(config):
        from lifetime_pd.app.group import commands

        commands.run(group, request, dry_run=dry_run)
        return
    settings = load_config(config)
    if dry_run:
        summary.show_plan(settings, preview(PIPELINE, settings, request))
        return
    with progress.progress_bar() as bar:
        run_id = run_refresh(settings, request, bar)
    summary.show_results(settings, run_id, request.studies)


@app.command()
def close(config: ConfigPath, month: ClosingMonth, by: By) -> None:
    """Sign off a month and every booked month before it. No later run changes them."""
    from lifetime_pd.app.closing import commands
    from lifetime_pd.app.terminal.progress import progress_bar
    from lifetime_pd.config import load_config

    with progress_bar() as bar:
        if group := _group(config):
            from lifetime_pd.app.group import closing

            told = closing.close(group, month, by, bar)
        else:
            told = commands.close(load_config(config), month, by, bar)
    typer.echo("\n".join(told))


@app.command()
def reopen(
    config: ConfigPath,
    month: ClosingMonth,
    by: By,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")],
) -> None:
    """Open a closed month and the later ones again."""
    from lifetime_pd.app.closing import commands
    from lifetime_pd.app.terminal.progress import progress_bar
    from lifetime_pd.config import load_config

    with progress_bar() as bar:
        if group := _group(config):
            from lifetime_pd.app.group import closing

            told = closing.reopen(group, month, by, reason, bar)
        else:
            told = commands.reopen(load_config(config), month, by, reason, bar)
    typer.echo("\n".join(told))


@app.command()
def adopt(config: ConfigPath) -> None:
    """Give this config the output folder that it names, as after a rename."""
    from lifetime_pd.app.closing import commands
    from lifetime_pd.config import load_config

    typer.echo("\n".join(commands.adopt(_group(config) or load_config(config))))


@app.command()
def what_if(
    config: ConfigPath,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="Of its folder in output/what-if.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Such as staging.pd_multiple=2. It may be repeated."),
    ] = None,
    shocks: Annotated[
        list[str] | None,
        typer.Option(
            "--shock",
            metavar="SERIES=CHANGE",
            help="Added to a series in every month ahead, in its own unit.",
        ),
    ] = None,
    other: Annotated[
        Path | None, typer.Option("--config", metavar="OTHER", help="Another config to book with.")
    ] = None,
) -> None:
    """Book the latest month another way, beside the booked figures. The warehouse stays as it is."""
    from lifetime_pd.app.terminal import month_end, progress
    from lifetime_pd.app.what_if.trial import try_out

    if group := _group(config):
        from lifetime_pd.app.group.what_if import try_group

        with progress.progress_bar() as bar:
            show = try_group(group, name, settings or [], shocks or [], other, bar)
        show()
        return
    with progress.progress_bar() as bar:
        comparison, files = try_out(config, name, settings or [], shocks or [], other, bar)
    month_end.show_what_if(comparison, files)


@app.command()
def ui(
    config: ConfigPath,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 3000,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="For validators: nothing can be launched, and no daemon runs.")
    ] = False,
) -> None:
    """Serve the Dagster UI and run the daemon, until Ctrl-C."""
    from lifetime_pd.app.pipeline import PIPELINE
    from lifetime_pd.config import load_config
    from lifetime_pd.engine.dagster.server import serve

    group = _group(config)
    members = [*group.configs().values()] if group else []
    serve(PIPELINE, group or load_config(config), port, read_only=read_only, members=members)


@app.command()
def explain(
    config: ConfigPath,
    loan_id: Annotated[str, typer.Argument(metavar="LOAN_ID", help="As in the loan files.")],
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="By default, the loan's last booked month.")
    ] = None,
    horizon: Annotated[
        int, typer.Option(min=1, metavar="MONTHS", help="How far ahead to break down the hazards.")
    ] = 12,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="For that breakdown. By default, the weightiest.")
    ] = None,
) -> None:
    """Trace one loan's booked PD, stage and ECL back to its inputs."""
    from lifetime_pd.app.explain.loan import explain_loan
    from lifetime_pd.app.published import open_published
    from lifetime_pd.app.terminal.loan import show_loan

    if group := _group(config):
        from lifetime_pd.app.group import commands

        name, config, loan_id = commands.find_loan(group, loan_id)
    with open_published(config) as published:
        loan = explain_loan(published, loan_id, month, scenario, horizon)
    show_loan(loan)
    if group:
        commands.show_in_group(group, name, loan_id, loan.month)


@app.command()
def export(
    config: ConfigPath,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="By default, the latest booked month.")
    ] = None,
    file_format: Annotated[
        Literal["csv", "parquet", "xlsx"] | None,
        typer.Option("--format", help="By default, the suffix of --output, or else xlsx."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A file or a folder. By default, in output/exports.")
    ] = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Add each loan's marginal PDs. For CSV and Parquet.")
    ] = False,
    since: Annotated[
        str | None,
        typer.Option("--from", metavar="YYYY-MM", help="The first month of the tables for finance."),
    ] = None,
    loans: Annotated[
        list[str] | None,
        typer.Option(
            "--loan",
            metavar="LOAN_ID",
            help="Add a sheet whose formulas rebuild this loan's ECL. It may be repeated.",
        ),
    ] = None,
) -> None:
    """Write a booked month, with the disclosures and the journal, as CSV, Parquet or workbooks."""
    from lifetime_pd.app.export.month import export_month
    from lifetime_pd.app.published import open_published
    from lifetime_pd.app.terminal import progress, summary

    with ExitStack() as held:
        if group := _group(config):
            from lifetime_pd.app.group.export import export_group

        write = (
            partial(export_group, group)
            if group
            else partial(export_month, held.enter_context(open_published(config)))
        )
        bar = held.enter_context(progress.progress_bar())
        exported = write(
            month, file_format, output, curves=curves, since=since, loans=loans or (), start=bar.start
        )
    summary.show_export(exported)


def main() -> None:
    # A console that cannot show a character should not stop a run that has finished.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    process.tune()
    try:
        app(prog_name="lifetime-pd")
    except InputError as error:
        typer.echo(str(error) + "\nNothing was changed." * (not isinstance(error, PartlyDoneError)), err=True)
        sys.exit(2)
    except RunError as error:
        typer.echo(str(error), err=True)
        sys.exit(1)
