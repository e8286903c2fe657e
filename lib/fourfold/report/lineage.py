"""The diagram of the run: its inputs, the stages that each passes through, and the results."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fourfold.report import terms
from fourfold.report.grouping import grouped
from fourfold.report.origin import Origin

MOST_FILES = 6
"""The most lanes of raw files in one section. If there are more files, the last lane stands for the rest."""
_ENTRY_NOUNS = {
    "analyses": ("analysis", "analyses"),
    "studies": ("study", "studies"),
    "planning": ("formula", "formulas"),
    "sample_sizes": ("search", "searches"),
}
"""For each section of the config, what one entry is called, and what several are."""


@dataclass(frozen=True)
class Lane:
    """The entries of one section of the config that read the same input."""

    input: str
    """What they read, such as "data/cohort.csv" or "the config"."""
    entries: str
    """How many they are, such as "3 analyses"."""
    stages: Counter[str]
    """The number of their steps in each stage."""


@dataclass(frozen=True)
class Branch:
    """One section of the config: a lane for each input, and the results that the lanes lead to."""

    lanes: list[Lane]
    results: list[str]
    """The names of tables and folders under `results/`."""


def branches(origins: Sequence[Origin]) -> list[Branch]:
    """Return a branch of the diagram for each section of the config that has entries."""
    by_section = grouped(origins, lambda origin: origin.section)
    return [_branch(section, section_origins) for section, section_origins in by_section.items()]


def in_words(diagram: Sequence[Branch]) -> str:
    """Return the diagram as sentences, for a reader who cannot see it.

    Each has the form "From an input, its entries: one stage, then another, to the results." The last is "All the
    results are gathered into this report."
    """
    sentences = []
    for branch in diagram:
        for lane in branch.lanes:
            stages = ", then ".join(lane.stages)
            sentences.append(f"From {lane.input}, {lane.entries}: {stages}, to {terms.listed(branch.results)}.")
    sentences.append("All the results are gathered into this report.")
    return " ".join(sentences)


def _branch(section: str, origins: list[Origin]) -> Branch:
    """Return the lineage's branch for one section of the config: its lanes, and the names of the results they give.

    There is a lane for each input file, up to `MOST_FILES`, and one for all the entries that read no file.
    """
    with_file = [origin for origin in origins if origin.file]
    without_file = [origin for origin in origins if not origin.file]
    lanes = []
    for file, readers in _readers_by_file(with_file):
        # Only an analysis reads its data from its file. Other entries' files hold a publication's figures.
        input_name = file if section == "analyses" else f"the config and {file}"
        lanes.append(_lane(section, input_name, readers))
    if without_file:
        lanes.append(_lane(section, "the config", without_file))

    if section == "analyses":
        results = ["estimates"]
        if any("calibrate" in lane.stages for lane in lanes):
            results.append("calibration")
    else:
        results = [f"{section}/"]
        if with_file:
            results.append("comparisons/")
    return Branch(lanes, results)


def _readers_by_file(origins: list[Origin]) -> list[tuple[str, list[Origin]]]:
    """Return each file's name with the entries that read it, in at most `MOST_FILES` pairs.

    If there are more files, the last pair has a name such as "4 more files", and the entries that read any of them.
    """
    files = list(grouped(origins, lambda origin: origin.file).items())
    if len(files) <= MOST_FILES:
        return files
    named_files = files[: MOST_FILES - 1]
    other_files = files[MOST_FILES - 1 :]
    other_readers = []
    for _, readers in other_files:
        other_readers += readers
    return [*named_files, (f"{len(other_files):,} more files", other_readers)]


def _lane(section: str, input_name: str, origins: list[Origin]) -> Lane:
    """Return the diagram's chain of stages for entries that share an input, less those in which they have no step."""
    stages: Counter[str] = Counter()
    for origin in origins:
        stages += Counter(dict(origin.stages))
    singular, plural = _ENTRY_NOUNS[section]
    noun = plural if len(origins) > 1 else singular
    return Lane(input_name, f"{len(origins):,} {noun}", stages)
