"""What `fourfold status`, `log`, `diff` and `gc` print."""

from typing import Any

from fourfold import paths
from fourfold.cli.printing import Tree, print_columns, to_the_second
from fourfold.store import history, publish
from fourfold.store.cleaning import Garbage
from fourfold.store.objects import Store
from fourfold.wording import counted, duration, first_few, printable

_MOST_MOVED_ROWS = 20
_MOST_GROUPS_OF_STEPS = 12
_MOST_REASONS = 4
_LEAST_SECONDS_MENTIONED = 60
_FLOAT_DIGITS = 17
"""The number of significant digits that tells any two floats apart."""


def show_status(status: dict[str, Any]) -> None:
    """Print what a run would compute or restore, and why. `status` is what `fourfold status --json` prints."""
    steps = status["steps"]
    for warning in status["warnings"]:
        print(printable(f"Warning: {warning}"))
    if steps and status["run_version"] not in (None, status["version"]):
        print(printable(f"The last run used Fourfold {status['run_version']}, and this is {status['version']}."))
    if status["data_to_make"]:
        print(printable(f"Would first bring up to date, by your own rules: {first_few(status['data_to_make'], 4)}"))
        print("Any step that depends on that may then be computed again. For the data as they are now:")
    for entry_id, reason in status["missing"].items():
        print(printable(f"The last run went without {entry_id}. {reason}"))
    _print_steps("Would compute:", [step for step in steps if step["state"] == "stale"])
    _print_steps("Then, where their inputs come out different:", [step for step in steps if step["state"] == "waiting"])
    if status["to_restore"]:
        print(printable(f"Would copy from the store to {paths.RESULTS}/: {first_few(status['to_restore'], 4)}"))
    if status["expected_seconds"] >= _LEAST_SECONDS_MENTIONED:
        print(f"That is expected to take about {duration(status['expected_seconds'])} of one core's time.")
    up_to_date = f"Up to date: {counted(status['up_to_date'], 'step')}."
    print(up_to_date if steps or status["data_to_make"] else f"Nothing to compute. {up_to_date}")


def _print_steps(heading: str, steps: list[dict[str, Any]]) -> None:
    """Print any steps under a heading, with one branch for those that share a stage and their reasons.

    At most `_MOST_GROUPS_OF_STEPS` branches are printed, each with at most `_MOST_REASONS` reasons.
    """
    if not steps:
        return
    names_by_group: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for step in steps:
        names_by_group.setdefault((step["stage"], tuple(step["reasons"])), []).append(step["name"])
    groups = list(names_by_group.items())
    tree = Tree(heading)
    for (stage, reasons), names in groups[:_MOST_GROUPS_OF_STEPS]:
        branch = tree.add(f"{stage} {first_few(names, 2)}")
        for reason in reasons[:_MOST_REASONS]:
            branch.add(reason)
        if len(reasons) > _MOST_REASONS:
            branch.add(f"and {counted(len(reasons) - _MOST_REASONS, 'more reason')} (see --json)")
    unlisted_count = sum(len(names) for _, names in groups[_MOST_GROUPS_OF_STEPS:])
    if unlisted_count:
        tree.add(f"and {counted(unlisted_count, 'more step')} (see --json)")
    tree.print()


def show_log(store: Store) -> None:
    """Print this project's finished runs, the latest first, and mark the run that is in results/.

    Raise `InputError` if the project has no finished run.
    """
    finished_runs = history.require_runs(store)
    projects = history.projects_of(store)
    published_id = publish.published_run(paths.RESULTS)
    rows = [["run", "finished (UTC)", "computed", "config", "host", "user", ""]]
    for run in reversed(finished_runs):
        finished = to_the_second(run.finished).replace("T", " ")
        remarks = [f"in {paths.RESULTS}/"] if run.run == published_id else []
        if run.run in projects.unclaimed_run_ids:
            remarks.append("its project is not known")
        if run.missing:
            remarks.append(f"lacks {first_few(list(run.missing), 2)}")
        computed = f"{len(run.computed):,}"
        rows.append([run.run, finished, computed, run.config["path"], run.host, run.user, ", ".join(remarks)])
    print_columns(rows, right_aligned=(2,))


def show_garbage(garbage: Garbage, megabytes: float, *, is_removed: bool) -> None:
    """Print what `fourfold gc` removed or would remove, and what it leaves to other projects."""
    verb = "Removed" if is_removed else "Would remove"
    runs = counted(garbage.forgotten_runs, "run")
    objects = counted(len(garbage.objects), "object")
    print(f"{verb} {runs} and {objects} ({megabytes:.1f} MB), keeping {counted(garbage.kept_runs, 'run')}.")
    if garbage.is_empty:
        print("There was nothing to remove.")
    projects = garbage.projects
    if projects.others:
        folders = [project.folder for project in projects.others]
        print(printable(f"The store also keeps all that these projects need: {first_few(folders)}."))
    if projects.unclaimed_run_ids:
        print(
            f"It keeps {counted(len(projects.unclaimed_run_ids), 'run')} whose project is not known, which `fourfold "
            f"log` marks. If nobody needs one, delete its file in {projects.store.runs}/."
        )


def show_difference(difference: dict[str, Any]) -> None:
    """Print the inputs, rows and files that differ between two runs. `difference` is what `diff --json` prints."""
    old_run, new_run = difference["runs"]
    root = Tree(f"From run {old_run} to run {new_run}")
    for run, missing in zip(difference["runs"], difference["missing"], strict=True):
        if missing:
            root.add(f"Not compared, since run {run} lacks them: {first_few(list(missing), 8)}")
    inputs = root.add("Inputs" if difference["inputs"] else "No input changed")
    for change in difference["inputs"]:
        inputs.add(f"{change['change']} ({first_few(change['affects'], 4)})")
    for name, table in difference["tables"].items():
        _add_changed_table(root, name, table)
    for how_changed, names in difference["files"].items():
        if names:
            root.add(f"Files {how_changed}: {first_few(names, 8)}")
    if not any(difference["files"].values()):
        root.add("The results are the same")
    root.print()


def _add_changed_table(root: Tree, name: str, table: dict[str, Any]) -> None:
    """Add a branch that counts a results table's changed rows, with the old and new values of the first few.

    `table` is one of the `tables` that `fourfold diff --json` prints. At most `_MOST_MOVED_ROWS` rows are shown.
    """
    counts = f"{counted(table['moved'], 'row')} moved, {table['added']:,} added, {table['removed']:,} removed"
    branch = root.add(f"{name}: {counts}")
    for row in table["rows"][:_MOST_MOVED_ROWS]:
        labels = [value if isinstance(value, str) else f"{column}={value}" for column, value in row["row"].items()]
        moves = [f"{column} {_format_move(before, after)}" for column, (before, after) in row["fields"].items()]
        branch.add(" · ".join(labels)).add(", ".join(moves))
    if table["moved"] > _MOST_MOVED_ROWS:
        branch.add(f"and {table['moved'] - _MOST_MOVED_ROWS:,} more (see --json)")


def _format_move(before: Any, after: Any) -> str:
    """Return "before → after". Floats have the fewest digits, four or more, that tell them apart."""
    if not (isinstance(before, float) and isinstance(after, float)):
        return f"{before!r} → {after!r}"
    digits = 4
    while digits < _FLOAT_DIGITS and f"{before:.{digits}g}" == f"{after:.{digits}g}":
        digits += 1
    return f"{before:.{digits}g} → {after:.{digits}g}"
