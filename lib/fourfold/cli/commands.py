"""The subcommands of `fourfold`. Each imports what it needs when it runs, so that `--help` is quick."""

import gc as gc_module
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fourfold import paths
from fourfold.errors import InputError

if TYPE_CHECKING:
    from fourfold.store.history import PastRun
    from fourfold.store.objects import Store

app = typer.Typer(
    help="Inference about risk from count tables.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigPath = Annotated[Path, typer.Argument(metavar="[CONFIG]", help="The project's config file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with nothing left out.")]
RunOption = Annotated[str | None, typer.Option("--run", metavar="RUN", help="Default: the run in results/.")]
_RUN_HELP = "An id from `fourfold log`, a part of one, latest or previous."


def _open_store() -> "Store":
    """Return the store of the project in the working directory."""
    from fourfold.store.objects import Store

    return Store(paths.STORE)


def _find_run(name: str | None, store: "Store") -> "PastRun":
    """Return the finished run that the user named. With no name, return the run in results/, or else the latest.

    Raise `InputError` if the project has no run, if the name fits none or several, or if the run in results/ is lost.
    """
    from fourfold.store import history

    return history.PastRun(store, history.find(store, name, paths.RESULTS))


def _print_missing(past: "PastRun") -> None:
    """Print a line for each entry that a run lacks, with the reason."""
    from fourfold.wording import printable

    for line in past.run.describe_missing():
        print(printable(line))


def _show_version(asked: bool) -> None:
    """Print Fourfold's version and git revision and exit, if `--version` was given."""
    if asked:
        from fourfold import release

        print(f"fourfold {release.installed()}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Declare the options that come before a subcommand. Each does its work in its own callback."""


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="Draft a config for this file instead.")] = None,
    read: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="How to read it, such as sheet=Cases. Repeatable.")
    ] = None,
) -> None:
    """Write the example project, or a draft for your own data."""
    from fourfold.cli.starting import write_draft, write_example

    if data is not None:
        write_draft(folder, data, read or [])
    elif read:
        raise InputError("--read says how to read a file. Name the file with --data.")
    else:
        write_example(folder)


@app.command()
def run(
    context: typer.Context,
    config: ConfigPath = paths.CONFIG,
    cores: Annotated[int | None, typer.Option("--cores", "-c", min=1, help="Default: all that are allowed.")] = None,
    profile: Annotated[str | None, typer.Option(help="slurm, or a Snakemake profile of your own.")] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="ENTRY", help="Compute this entry, and wait for no other. Repeatable.")
    ] = None,
) -> None:
    """Compute what has changed, and write results/.

    Arguments after -- go to Snakemake.
    """
    gc_module.set_threshold(1_000_000)  # Looking for garbage would be a sixth of the time of the imports below.
    from fourfold.pipeline.snakemake.launch import launch

    launch(config, cores=cores, profile=profile, arguments=context.obj or [], only=only or [])


@app.command()
def status(config: ConfigPath = paths.CONFIG, as_json: AsJson = False) -> None:
    """Say what a run would compute, and why."""
    from fourfold.cli.printing import print_json
    from fourfold.cli.provenance import show_status
    from fourfold.config.project import load
    from fourfold.pipeline.provenance.status import status
    from fourfold.pipeline.snakemake.own_rules import stale_files

    project = load(config)
    project_status = status(project, _open_store(), stale_files(config), briefly=not as_json)
    if as_json:
        print_json(project_status)
    else:
        show_status(project_status)


@app.command()
def audit(
    target: Annotated[str, typer.Argument(help="A name, a file, a digest, or a row such as estimates.csv:12.")],
    run: RunOption = None,
    as_json: AsJson = False,
) -> None:
    """Trace a result back to its inputs, or an input forward."""
    from fourfold.cli.audit import show_audit
    from fourfold.cli.printing import print_json
    from fourfold.pipeline.provenance.audit import audit

    trace = audit(_open_store(), target, run)
    if as_json:
        print_json(trace)
    else:
        show_audit(trace)


@app.command()
def verify(
    recompute: Annotated[bool, typer.Option("--recompute", help="Also do the steps again, and compare.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Recompute, and fail if a step cannot be repeated.")] = False,
    run: RunOption = None,
) -> None:
    """Check every digest, and exit 1 on a mismatch."""
    from fourfold.cli import verification

    is_sound = verification.verify(_open_store(), run, recompute=recompute or strict, strict=strict)
    raise typer.Exit(0 if is_sound else 1)


@app.command()
def log() -> None:
    """List the finished runs."""
    from fourfold.cli.provenance import show_log

    show_log(_open_store())


@app.command()
def diff(
    old: Annotated[str, typer.Argument(metavar="[RUN]", help=_RUN_HELP)] = "previous",
    new: Annotated[str, typer.Argument(metavar="[RUN]", help=_RUN_HELP)] = "latest",
    as_json: AsJson = False,
) -> None:
    """Show which inputs changed and which numbers moved."""
    from fourfold.cli.printing import print_json
    from fourfold.cli.provenance import show_difference
    from fourfold.pipeline.provenance.difference import difference

    store = _open_store()
    changes = difference(_find_run(old, store), _find_run(new, store), briefly=not as_json)
    if as_json:
        print_json(changes)
    else:
        show_difference(changes)


@app.command()
def restore(run: Annotated[str, typer.Argument(help=_RUN_HELP)]) -> None:
    """Put an earlier run's results in results/."""
    from fourfold.store import history
    from fourfold.store.lock import locked
    from fourfold.store.publish import check, publish

    past = _find_run(run, _open_store())
    with locked(past.store):
        check(past.store, paths.RESULTS, past.run.outputs)
        for sentence in publish(past.store, past.run, paths.RESULTS):
            print(sentence)
        history.projects_of(past.store).save()
    print(f"{paths.RESULTS}/ now holds run {past.run.run}. The config and the data are untouched.")
    print(f"That run's config is kept as {past.store.path(past.run.config['sha256'])}")
    _print_missing(past)


@app.command()
def gc(
    keep: Annotated[int | None, typer.Option(min=1, help="Forget all but this many latest runs.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Only say what would go.")] = False,
) -> None:
    """Remove from the store what no kept run needs."""
    from fourfold.cli.provenance import show_garbage
    from fourfold.store import cleaning
    from fourfold.store.lock import locked, sole_use

    store = _open_store()
    if not store.root.exists():
        raise InputError(f"There is no store in {Path.cwd()}. Go to the folder where you ran `fourfold run`.")
    with locked(store), sole_use(store):
        garbage = cleaning.find_garbage(store, paths.RESULTS, keep)
        megabytes = sum(path.stat().st_size for path in garbage.objects) / 1e6
        if not dry_run:
            cleaning.remove(store, garbage)
    show_garbage(garbage, megabytes, is_removed=not dry_run)


@app.command()
def export(
    path: Annotated[Path, typer.Argument(help="A new folder, or a new file ending in .zip.")],
    run: RunOption = None,
    with_data: Annotated[bool, typer.Option("--with-data", help="Include the raw files.")] = False,
) -> None:
    """Write a run as an RO-Crate that others can verify and rerun."""
    from fourfold.store.export import export
    from fourfold.wording import counted, first_few, printable

    past = _find_run(run, _open_store())
    export(past, path, with_data=with_data)
    print(f"Wrote run {past.run.run} to {path}. Its README.md says how to verify and rerun it.")
    _print_missing(past)
    if past.run.plugin_data_files:
        print(printable(f"It holds the files that your plug-ins read: {first_few(past.run.plugin_data_files)}."))
    if past.files:
        raw_files = counted(len(past.files), "raw file")
        if with_data:
            rule_inputs = ", and the inputs of the rules that made your data" if past.run.recipes else ""
            print(f"It holds {raw_files}{rule_inputs}.")
        else:
            print(f"It holds the count tables, but leaves out {raw_files}: see --with-data.")


@app.command(context_settings={"ignore_unknown_options": True})
def table(
    a: Annotated[int, typer.Argument(help="Exposed, with the event.")],
    b: Annotated[int, typer.Argument(help="Exposed, without.")],
    c: Annotated[int, typer.Argument(help="Unexposed, with the event.")],
    d: Annotated[int, typer.Argument(help="Unexposed, without.")],
    design: Annotated[str, typer.Option(help="cohort, case_control or cross_sectional.")] = "cohort",
    level: Annotated[float, typer.Option(help="The confidence level.")] = 0.95,
    method: Annotated[list[str] | None, typer.Option(help="Such as odds_ratio.exact, or all. Repeatable.")] = None,
) -> None:
    """Analyse one 2×2 table."""
    from fourfold.cli.methods import show_table

    show_table([[a, b], [c, d]], design_name=design, level=level, method_names=method)


@app.command()
def methods(design: Annotated[str | None, typer.Option(help="Only those for this design.")] = None) -> None:
    """List the methods."""
    from fourfold.cli.methods import show_methods

    show_methods(design)


def main() -> None:
    """Run the command line. A mistake in the input exits with 2 and a system error with 1, with no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks a character gets "?", not a traceback
    arguments = sys.argv[1:]
    snakemake_arguments = []
    # Split here, or the first of Snakemake's arguments would be taken for the optional CONFIG.
    if arguments[:1] == ["run"] and "--" in arguments:
        separator = arguments.index("--")
        snakemake_arguments = arguments[separator + 1 :]
        arguments = arguments[:separator]
    try:
        app(arguments, prog_name="fourfold", obj=snakemake_arguments)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
