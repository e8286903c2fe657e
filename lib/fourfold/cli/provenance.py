"""What `fourfold status`, `log`, `diff` and `verify` print."""

from typing import Any

from fourfold import paths
from fourfold.cli.printing import Tree, print_columns, to_the_second
from fourfold.store import history
from fourfold.store.checking import Findings
from fourfold.store.objects import Store
from fourfold.wording import counted, duration, first_few, printable

_MOST_MOVED_ROWS = 20
_MOST_PROBLEMS = 100
_LEAST_SECONDS_MENTIONED = 60
_FLOAT_DIGITS = 17
"""The number of significant digits that tells any two floats apart."""


def show_status(status: dict[str, Any]) -> None:
    """Print what a run would compute or restore, and why. `status` is what `fourfold status --json` prints."""
    steps = status["steps"]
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
    """Print any steps under a heading, with one branch for those that share a stage, an entry and their reasons."""
    if not steps:
        return
    names_by_group: dict[tuple[str, str, tuple[str, ...]], list[str]] = {}
    for step in steps:
        group = step["stage"], step["subject"], tuple(step["reasons"])
        names_by_group.setdefault(group, []).append(step["name"])
    tree = Tree(heading)
    for (stage, _, reasons), names in names_by_group.items():
        branch = tree.add(f"{stage} {first_few(names, 2)}")
        for reason in reasons:
            branch.add(reason)
    tree.print()


def show_log(store: Store) -> None:
    """Print the store's finished runs, the latest first, and mark the run that is in results/.

    If results/ holds none of them, the latest is marked. Raise `InputError` if the store has no finished run.
    """
    published = history.find(store, None, paths.RESULTS)
    rows = [["run", "finished (UTC)", "computed", "config", "host", ""]]
    for run in reversed(history.all_runs(store)):
        finished = to_the_second(run.finished).replace("T", " ")
        remarks = [f"in {paths.RESULTS}/"] if run == published else []
        if run.missing:
            remarks.append(f"lacks {first_few(list(run.missing), 2)}")
        rows.append([run.run, finished, f"{len(run.computed):,}", run.config["path"], run.host, ", ".join(remarks)])
    print_columns(rows, right_aligned=(2,))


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


def show_findings(findings: Findings) -> None:
    """Print what `fourfold verify` checked, the problems that it found, and how to mend them.

    Only the first `_MOST_PROBLEMS` problems are listed, but all are counted. What could not be checked is listed too.
    """
    for line in (*findings.problems[:_MOST_PROBLEMS], *findings.unchecked):
        print(printable(line))
    checked = [counted(number, noun) for noun, number in findings.checked.items()]
    print(f"Checked {', '.join(checked)}.")
    if findings.problems:
        print(f"Found {counted(len(findings.problems), 'problem')}.")
        print("`fourfold run` computes again what is needed now. `fourfold gc --keep 1` then drops the older runs.")
    else:
        print("Every digest matches.")
