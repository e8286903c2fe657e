"""`fourfold verify`: making its checks, and printing what they found and how to mend it."""

import shlex
from pathlib import Path

from fourfold import paths
from fourfold.store import checking, history
from fourfold.store.checking import Findings, Repetition
from fourfold.store.history import PastRun
from fourfold.store.objects import Store
from fourfold.store.runs import Run
from fourfold.wording import counted, printable

_MOST_PROBLEMS = 100


def verify(store: Store, run_name: str | None, *, recompute: bool, strict: bool) -> bool:
    """Check the store and a run, print the findings, and return whether all is well.

    With `recompute`, the run's steps are also computed again, unless a digest is wrong. With `strict`, all must be.
    """
    current_run = history.current_run(store, paths.RESULTS)
    run = history.find(store, run_name, paths.RESULTS) if run_name else current_run
    findings = checking.check(store, paths.RESULTS, run)
    if not findings.problems:
        run = history.find(store, run_name, paths.RESULTS)  # This raises if there is no run to check.
        if recompute:
            from fourfold.pipeline.provenance.recompute import recompute as recompute_steps

            recompute_steps(PastRun(store, run), findings)

    repetition = findings.repetition
    for line in (*findings.problems[:_MOST_PROBLEMS], *findings.unchecked):
        print(printable(line))
    print(f"Checked {', '.join(counted(number, noun) for noun, number in findings.checked.items())}.")
    if repetition:
        print(_describe_repetition(repetition))
    elif recompute:
        print("No step was repeated, since a digest is wrong.")
    if findings.problems:
        print(f"Found {counted(len(findings.problems), 'problem')}.")
        print(printable(_remedy(findings, current_run, is_of_current_run=run == current_run)))
        return False
    if repetition and run and repetition.repeated < repetition.steps:
        unrepeated = counted(repetition.steps - repetition.repeated, "step")
        print(f"The stored digests match, but {unrepeated} could not be repeated.")
        print(_how_to_repeat_all(run))
        return not strict
    print("Every digest matches.")
    return True


def _describe_repetition(repetition: Repetition) -> str:
    """Return a sentence that says how many of the run's steps were computed again, and how they came out."""
    outcomes = [f"{repetition.same_bytes:,} gave the same bytes"]
    if repetition.same_numbers:
        outcomes.append(f"{repetition.same_numbers:,} the same numbers to nine digits")
    different = repetition.repeated - repetition.same_bytes - repetition.same_numbers
    if different:
        outcomes.append(f"{different:,} did not agree")
    return f"Repeated {repetition.repeated:,} of {counted(repetition.steps, 'step')}: {', '.join(outcomes)}."


def _remedy(findings: Findings, current_run: Run | None, *, is_of_current_run: bool) -> str:
    """Return the advice that mends the problems. `is_of_current_run` says whether they were sought in `results/`."""
    command = ["fourfold", "run"]
    if current_run and Path(current_run.config["path"]) != paths.CONFIG:
        command.append(str(Path(current_run.config["path"])))
    repetition = findings.repetition
    if repetition is None:
        return (
            f"`{shlex.join(command)}` computes again what is needed now. `fourfold gc` then removes damaged files "
            "that no run needs. If an older run still lacks something, `fourfold gc --keep 1` drops the older runs."
        )
    if not is_of_current_run:
        return "A past run's results are never changed. Put its config and data back, and verify a new run of them."
    if repetition.differs_with_same_code:
        return (
            f"A plain run would reuse the stored steps. `{shlex.join([*command, '--', '--forceall'])}` computes them "
            "all again, and `fourfold diff` then shows which numbers moved."
        )
    return (
        f"The installed code is not the run's. `{shlex.join(command)}` makes the results with the installed code, and "
        "`fourfold diff` then shows which numbers moved."
    )


def _how_to_repeat_all(run: Run) -> str:
    """Return the advice on how to repeat the steps of a run that could not be repeated here."""
    if run.software:
        return (
            "To repeat them all, have the raw files as the run read them, and use the software and the plug-ins that "
            f"`fourfold export PATH --run {run.run}` packs."
        )
    return f"To repeat them all, have the raw files as the run read them, and install Fourfold {run.release}."
