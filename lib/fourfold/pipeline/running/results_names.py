"""The names of the results files that a config will give, which Snakemake must know before the config is checked.

The config's values may therefore have any shape here. Whatever makes no sense is passed over, and reported later.
"""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from fourfold.config.project import SECTIONS, file_name, table_file
from fourfold.store import publish


def names_from_config(config: Any, missing: Collection[str] = ()) -> list[str]:
    """Return the paths, relative to `results/`, of the files that follow from a config's values. `run.json` is first.

    Plots are not among them, since their names are known only once they are drawn. Nor are the files of the entries
    whose ids are in `missing`.
    """
    if missing:
        config = _without_entries(config, missing)
    names = [publish.MANIFEST, "report.html"]
    for table in _table_names(config):
        names += [f"{table}.csv", f"{table}.parquet"]
    names.append("estimates.xlsx")
    analyses = _entries(config, "analyses")
    if analyses:
        names += [table_file(name) for name in analyses]
        names.append("tables.docx")
    return list(dict.fromkeys(names))


def _without_entries(config: Any, entry_ids: Collection[str]) -> dict[str, Any]:
    """Return a config's sections without the entries that have these ids, such as `analyses.smoking`."""
    sections = {}
    for section in SECTIONS:
        entries = _entries(config, section)
        sections[section] = {name: entry for name, entry in entries.items() if f"{section}.{name}" not in entry_ids}
    return sections


def _table_names(config: Any) -> list[str]:
    """Return the paths, without a suffix, of the results tables that are written as both CSV and Parquet."""
    tables = ["estimates", "calibration"]
    if any(_is_stratified(analysis) for analysis in _entries(config, "analyses").values()):
        tables.append("strata")
    for section in SECTIONS:
        if section == "analyses":
            continue
        for name, entry in _entries(config, section).items():
            tables.append(f"{section}/{file_name(name)}")
            if isinstance(entry, dict) and entry.get("printed"):
                tables.append(f"comparisons/{file_name(name)}")
    return tables


def _entries(config: Any, section: str) -> dict[Any, Any]:
    """Return the entries of one section of a config by name, or {} if the section is absent or not a mapping."""
    entries = config.get(section) if isinstance(config, dict) else None
    return entries if isinstance(entries, dict) else {}


def _is_stratified(analysis: Any) -> bool:
    """Return whether an analysis's values name strata, or type a list of several tables."""
    with suppress(TypeError, LookupError, AttributeError):
        if analysis.get("strata"):
            return True
        table = analysis["table"]
        return len(table) > 1 and isinstance(table[0][0], list)
    return False
