"""The manual's configs: each planned alone, and all computed in one run. A CSV block is the next config's file."""

from itertools import pairwise

import polars as pl
import pytest
import yaml
from pytest import approx

from fourfold.config import document
from fourfold.config.project import load
from fourfold.pipeline.planning.plan import Plan
from fourfold.store.objects import Store
from tests.docs.manual import assert_is_excerpt, blocks, excerpts, table
from tests.projects import CHECKOUT, Project

CONFIGS = blocks("config")
DATA = {after: block.text for block, after in pairwise(blocks()) if block.kind == "data"}


def entries(block):
    """Its section, name and settings for each entry. The name is unique in the manual."""
    for section, named in document.parse(str(block), block.text.encode()).value.items():
        for name, settings in named.items():
            yield section, f"{block.page.replace('/', ' ')} {name}", settings


def files(block):
    paths = (settings.get("data") or settings.get("printed", {}).get("file") for *_, settings in entries(block))
    return {path: DATA[block] for path in paths if path}


@pytest.fixture(scope="module")
def computed(run_once):
    config = {}
    for block in CONFIGS:
        for section, name, settings in entries(block):
            assert config.setdefault(section, {}).setdefault(name, settings) is settings
    data = {path: text for block in CONFIGS for path, text in files(block).items()}
    assert len(data) == len(DATA), "Each CSV block must come just before a config that gives it a path of its own."
    return run_once("manual", lambda root: Project.make(root, yaml.safe_dump(config, sort_keys=False), data))


def assert_shows(place, results):
    """The table in the manual has these results, to its three decimals."""
    for shown in table(place):
        shown = {column.strip("`"): cell.strip("`") for column, cell in shown.items()}
        row = results.row(by_predicate=pl.col("method") == shown.pop("method"), named=True)
        assert {column: row[column] for column in shown} == approx(
            {column: yaml.safe_load(cell) for column, cell in shown.items()}, abs=5e-4
        )


@pytest.mark.parametrize("block", CONFIGS, ids=str)
def test_a_config_is_whole(block, tmp_path):
    Project.make(tmp_path, block.text, files(block))
    Plan.checked(load(tmp_path / "config/config.yaml"), Store(tmp_path / "store"))


@pytest.mark.parametrize("block", CONFIGS, ids=str)
@pytest.mark.slow
def test_a_config_gives_results(block, computed):
    for section, name, settings in entries(block):
        if section == "analyses":
            assert computed.table().filter(analysis=name)["estimate"].is_finite().any()
        else:
            assert computed.table(f"{section}/{name}").height
        if "printed" in settings:
            assert not computed.table(f"comparisons/{name}")["disagrees"].any()


@pytest.mark.slow
def test_the_sample_sizes_shown_are_the_results(computed):
    assert_shows("docs/sample-size.md#sample-size", computed.table("sample_sizes/docs sample-size.md trial"))


@pytest.mark.slow
def test_the_readmes_table_is_its_configs(computed):
    ((name, shown),) = excerpts("README.md")
    assert_is_excerpt(shown, computed.root / f"results/tables/README.md {name}.csv")


def test_the_oswego_data_have_the_published_counts():
    guests = pl.read_csv(CHECKOUT / "config/data/oswego.csv")
    assert (guests.height, (guests["ill"] == "Y").sum()) == (75, 46)
    counts = guests.group_by("vanilla ice cream").agg((pl.col("ill") == "Y").sum(), pl.len())
    assert sorted(counts.rows()) == [("N", 3, 21), ("Y", 43, 54)]


@pytest.mark.slow
def test_the_calibration_shown_is_the_examples(example):
    calves = example.table("calibration").filter(analysis="calves", estimand="risk_ratio")
    assert_shows("docs/calibration.md#calibration", calves)
