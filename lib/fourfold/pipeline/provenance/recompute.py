"""Do a run's steps again in a scratch store, to see that they give the same results.

Each step is redone from its own record and stored inputs. So it needs no config, and where a raw file is not at hand
all the steps after its ingestion can still be checked.
"""

import json
import math
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fourfold.errors import InputError
from fourfold.pipeline.running import computing
from fourfold.plugins import loading
from fourfold.store import code, digests, environment
from fourfold.store.checking import Findings
from fourfold.store.history import Past, read_code_manifest
from fourfold.store.objects import Store
from fourfold.wording import counted

_RELATIVE, _ABSOLUTE = 1e-9, 1e-12
"""Numbers that agree this closely differ only by the order of their arithmetic."""


def recompute(past: Past, findings: Findings) -> None:
    present = {
        digest: place
        for name, digest in past.files.items()
        for place in past.possible_paths(name)
        if digests.matches(place, digest)
    }
    manifests = {
        own: read_code_manifest(past.store, own) for own in {past.record(step).code for step in past.steps.values()}
    }
    installed = {own: code.is_installed(manifest) for own, manifest in manifests.items()}
    with_plugins = {own for own, manifest in manifests.items() if any(map(_is_own, manifest["modules"]))}
    lacking = _load_plugins(past) if with_plugins else ""
    steps: dict[str, dict[str, Any]] = {}
    other_calibrations = []
    for step in past.steps.values():
        record = past.record(step)
        alike = installed[record.code] and record.processor == environment.processor()
        if absent := [name for name, digest in step.files.items() if digest not in present]:
            findings.unchecked.append(f"{step.id} was not recomputed, for want of {absent[0]} as the run read it.")
        elif lacking and record.code in with_plugins:
            findings.unchecked.append(f"{step.id} was not recomputed, {lacking}")
        elif step.stage == "report" and not alike:
            findings.unchecked.append(f"{step.id} was not made again, since other code or another processor drew it.")
        elif record.body == "calibrate" and not installed[record.code]:
            other_calibrations.append(step.id)
        else:
            files = {role: str(present[own]) for role, own in record.inputs.items() if own in step.files.values()}
            extra = {"id": step.id, "files": files, "alike": alike}
            steps[step.key] = vars(record) | extra | {"settings": _upgraded(record.settings)}
    if other_calibrations:
        findings.unchecked.append(
            f"{counted(len(other_calibrations), 'calibration')} came from other code, which chooses its own draws and "
            f"nearby points, so there is nothing to repeat. The first is {other_calibrations[0]}."
        )
    before, rounded = len(findings.problems), list[str]()
    findings.add_checks("recomputed step", _compare(past.store, list(steps.values()), rounded))
    if rounded:
        findings.unchecked.append(
            f"{counted(len(rounded), 'step')} gave the same numbers to nine digits, but not the same bytes, "
            f"as other code or another processor does. The first is {rounded[0]}."
        )
    if rounded or len(findings.problems) > before:
        for other in sorted({step["processor"] for step in steps.values()} - {"", environment.processor()}):
            findings.unchecked.append(f"The run used the processor {other}, and this is {environment.processor()}.")
        for name, then in sorted({item for manifest in manifests.values() for item in manifest["packages"].items()}):
            if code.version(name) != then:
                findings.unchecked.append(f"The run used {name} {then}, and this is {code.version(name)}.")


def _is_own(module: str) -> bool:
    return module.startswith(code.PLUGIN_PREFIX)


def _load_plugins(past: Past) -> str:
    """Run the plug-ins where they are as the run had them. Returns why that cannot be done, if so."""
    named = []
    for name in past.run.plugins["named"]:
        if not (
            places := [each for each in past.possible_paths(name) if digests.matches(each, past.run.sources[name])]
        ):
            return f"for want of {name} as the run read it."
        named.append(str(places[0]))
    try:
        loaded = loading.load(Path(), named)
    except InputError as error:
        return f"since the plug-ins fail here: {error}"
    changed = set(past.run.sources.values()) ^ set(loaded.record()["sources"].values())
    return "since a module that the plug-ins import has changed." if changed else ""


def _upgraded(settings: dict[str, Any]) -> dict[str, Any]:
    """The first release had other names for the index of a study's table."""
    if settings.get("parts") == "sums" and (old := settings.get("layout")):
        return settings | {"index": old | {"method_sets": old["lineups"], "method_set_of": old["lineup_of"]}}
    return settings


def _compare(store: Store, steps: list[dict[str, Any]], rounded: list[str]) -> Iterator[str | None]:
    """For each step its fault, or "". Those that differ only in their last digits are added to `rounded`."""
    with tempfile.TemporaryDirectory(prefix="fourfold-") as folder:
        scratch = Store(Path(folder))
        scratch.create()
        failures = _compute(store, scratch, steps)
        for step in steps:
            if step["key"] in failures:
                yield f"{step['id']} could not be computed again: {failures[step['key']]!r}."
                continue
            then, now = step["outputs"], scratch.records_of(step["key"])[0].outputs
            # A later version may have more outputs.
            differing = [name for name in (then | now if step["alike"] else then) if then.get(name) != now.get(name)]
            if differing and not step["alike"] and _agree(differing, step, scratch, store):
                rounded.append(step["id"])
                differing = []
            yield f"{step['id']} gave other bytes this time, for {', '.join(differing)}." if differing else None


def _compute(store: Store, scratch: Store, steps: list[dict[str, Any]]) -> dict[str, Exception]:
    """A step of another version may be one that this version refuses, which must not stop the others."""
    failures, started = {}, 0
    while started < len(steps):
        work = {"steps": steps[started:], "packages": ()}
        try:
            for _ in computing.compute(work, {"run": "verify", "revision": ""}, source=store, target=scratch):
                started += 1
        except Exception as error:
            if isinstance(error, OSError) or steps[started - 1]["key"] in failures or not started:
                raise
            failures[steps[started - 1]["key"]] = error
    return failures


def _agree(names: list[str], step: Mapping[str, Any], scratch: Store, store: Store) -> bool:
    again = scratch.records_of(step["key"])[0]
    if not again.outputs.keys() >= step["outputs"].keys():
        return False
    # A results table's CSV and workbook are written from the same frame as its Parquet.
    numeric = [name for name in names if not name.endswith((".csv", ".xlsx"))]
    contents = (
        [
            record["inline"][name].encode() if name in record["inline"] else own.get(record["outputs"][name])
            for record, own in ((step, store), (vars(again), scratch))
        ]
        for name in numeric
    )
    return bool(numeric) and all(_close(*_values(*pair)) for pair in contents)


def _values(old: bytes, new: bytes) -> tuple[Any, Any]:
    """Two outputs' columns, their JSON values, or else their bytes. A study may have gained measures since."""
    if old.startswith(b"PAR1"):
        import polars as pl

        then, now = pl.read_parquet(old), pl.read_parquet(new)
        if "measure" in then.columns and "measure" in now.columns:
            now = now.filter(pl.col("measure").is_in(then["measure"].to_list()))
        return then.to_dict(as_series=False), now.to_dict(as_series=False)
    with suppress(ValueError):
        return json.loads(old), json.loads(new)
    return old, new


def _close(old: Any, new: Any) -> bool:
    match old, new:
        case float(), float():
            return math.isclose(old, new, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE) or (math.isnan(old) and math.isnan(new))
        case list(), list():
            return len(old) == len(new) and all(map(_close, old, new))
        case dict(), dict():
            # A later version may add columns, and say more in a note.
            return old.keys() <= new.keys() and all(_close(old[key], new[key]) for key in old.keys() - {"note"})
    return bool(old == new)
