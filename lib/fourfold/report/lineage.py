"""The run at a glance: its inputs, the stages that each passes through, and the results."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fourfold.report import terms
from fourfold.report.grouping import grouped
from fourfold.report.origin import Origin

MOST_FILES = 6
_SECTIONS = {
    "analyses": ("analysis", "analyses"),
    "studies": ("study", "studies"),
    "planning": ("formula", "formulas"),
    "sample_sizes": ("search", "searches"),
}


@dataclass(frozen=True)
class Lane:
    """The entries of one section that read the same input."""

    input: str
    entries: str
    stages: Counter[str]


@dataclass(frozen=True)
class Branch:
    lanes: list[Lane]
    results: list[str]


def branches(origins: Sequence[Origin]) -> list[Branch]:
    found = []
    for section, own in grouped(origins, lambda origin: origin.entry.partition(".")[0]).items():
        by_file = grouped(own, lambda origin: origin.file)
        typed = by_file.pop("", [])
        inputs = list(by_file.items())
        if len(inputs) > MOST_FILES:
            rest = inputs[MOST_FILES - 1 :]
            inputs[MOST_FILES - 1 :] = [(f"{len(rest):,} more files", [each for _, alike in rest for each in alike])]
        if section != "analyses":
            inputs = [(f"the config and {name}", alike) for name, alike in inputs]
        inputs += [("the config", typed)] * bool(typed)
        lanes = [_lane(section, name, alike) for name, alike in inputs]
        if section == "analyses":
            results = ["estimates"] + ["calibration"] * any("calibrate" in lane.stages for lane in lanes)
        else:
            results = [f"{section}/"] + ["comparisons/"] * bool(by_file)
        found.append(Branch(lanes, results))
    return found


def in_words(found: Sequence[Branch]) -> str:
    sentences = [
        f"From {lane.input}, {lane.entries}: {', then '.join(lane.stages)}, to {terms.listed(branch.results)}."
        for branch in found
        for lane in branch.lanes
    ]
    return " ".join([*sentences, "All the results are gathered into this report."])


def _lane(section: str, name: str, origins: list[Origin]) -> Lane:
    stages = sum((Counter(dict(origin.stages)) for origin in origins), Counter[str]())
    return Lane(name, f"{len(origins):,} {_SECTIONS[section][len(origins) > 1]}", stages)
