"""The Jinja environment of the report's templates, with the filters and the names that they use."""

import base64
import json
import re
import shlex
from typing import Any

import jinja2
from markupsafe import Markup

from fourfold.core.tables import NOT_ELIGIBLE
from fourfold.paths import TEMPLATES
from fourfold.report import comparison, lineage, numbers, placeholders, terms
from fourfold.wording import counted

_NUMERAL = re.compile(r"-?\d[\d.]*")


def template_environment() -> jinja2.Environment:
    """Return an environment that loads the report's templates, and escapes all text that is put into them."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "thousands": numbers.count,
        "setting": numbers.setting,
        "percent": numbers.percent,
        "heading": terms.title,
        "phrase": terms.phrase,
        "listed": terms.listed,
        "counted": counted,
        "as_in_config": lambda encoded: _as_in_config(json.loads(encoded)),
        "quoted": shlex.quote,
        "data_url": _data_url,
    }
    environment.globals |= {
        "comparisons": comparison,
        "lineage": lineage,
        "meanings": terms.MEASURES,
        "not_eligible": NOT_ELIGIBLE,
        "digest_of": lambda file: Markup(placeholders.for_digest(file)),
    }
    return environment


def _as_in_config(setting: Any) -> str:
    """Return a setting as JSON, but with no quotes around a label that is a number, as one would type it."""
    if isinstance(setting, dict):
        pairs = [f"{_as_in_config(key)}: {_as_in_config(value)}" for key, value in setting.items()]
        return "{" + ", ".join(pairs) + "}"
    if isinstance(setting, list):
        return "[" + ", ".join(map(_as_in_config, setting)) + "]"
    if isinstance(setting, str) and _NUMERAL.fullmatch(setting):
        return setting
    return json.dumps(setting, ensure_ascii=False)


def _data_url(svg: bytes) -> str:
    """Return a plot as the address of an image. As images, plots cannot clash over ids or act on the page."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
