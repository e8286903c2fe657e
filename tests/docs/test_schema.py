"""config/schema.json, applied as an editor applies it: to plain YAML."""

import json

import pytest
import yaml
from jsonschema import Draft202012Validator
from pydantic import ValidationError

from fourfold.config import document
from fourfold.config.project import Config
from tests.docs import schema
from tests.docs.manual import blocks
from tests.projects import CHECKOUT

SAVED = (CHECKOUT / "config/schema.json").read_text()
VALIDATOR = Draft202012Validator(json.loads(SAVED))
FILE = "analyses: {a: {design: cohort, data: a.csv, outcome: {column: ill, event: true}, %s}}"
STUDY = "studies: {a: {design: structural_zero, grid: {n: 20, p1: 0.5, risk_ratio: [1]}, %s}}"


def test_the_saved_schema_is_the_models():
    assert schema.text() == SAVED, "Run: python tests/docs/schema.py > config/schema.json"
    Draft202012Validator.check_schema(VALIDATOR.schema)


def test_every_setting_of_a_study_is_described():
    assert all(field.get("description") for field in json.loads(SAVED)["$defs"]["Study"]["properties"].values())


def test_the_bundled_configs_and_the_manuals_fit():
    texts = [path.read_text() for path in CHECKOUT.glob("config/*.yaml")]
    # The recipes' configs are for the library as they extend it.
    shown = [block for block in blocks("config", "file") if block.page != "docs/architecture.md"]
    # A profile holds Snakemake's settings, not Fourfold's.
    shown = [block for block in shown if not block.path.startswith("profiles/")]
    for text in texts + [block.text for block in shown if block.language == "yaml"]:
        VALIDATOR.validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        (FILE % "exposures: smoker, by: centre, methods: risk_ratio, missing: 9", True),
        (FILE % "exposures: [smoker, 2020], missing: {smoker: 9}", True),
        (FILE % "exposures: {smoker: , bmi: {cut: {at: 25}}}", True),
        (STUDY % "methods: risk_ratio.score" + "\nanalyses:", True),
        (FILE % "exposures: smoker, stratum: age", False),
        (FILE % "exposures: smoker, level: 95", False),
        (FILE % "exposures: smoker, read: {header_line: 0}", False),
        (STUDY % "engine: fast", False),
        ("analyses: {a: {table: [[1, 2], [3, 4]]}}", False),
    ],
)
def test_it_agrees_with_the_loader(text, valid):
    assert VALIDATOR.is_valid(yaml.safe_load(text)) == valid
    settings = document.parse("config.yaml", text.encode()).value
    if valid:
        Config.model_validate(settings)
    else:
        with pytest.raises(ValidationError):
            Config.model_validate(settings)
