"""The base class and the value types of the config's models. YAML scalars arrive as text, and these convert them."""

import re
import unicodedata
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from fourfold.core import registry
from fourfold.core.design import Design
from fourfold.errors import SettingError, suggest

INVISIBLE = r"[\x00-\x08\x0e-\x1f\x7f\xad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff]"
"""A pattern for control characters, the soft hyphen, spaces of no width, marks of direction, and the like."""

_MOST_DIGITS = 30


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown keys. Attribute docstrings become the schema's descriptions."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        """Raise at the first key that is not a setting of this group, and suggest the nearest that is."""
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise SettingError(f'"{key}" is not a setting here. {suggest(str(key), known)}', key)
        return given


def tidy(text: str) -> str:
    """Remove the differences that a reader cannot see: invisible characters, extra spaces and forms of Unicode."""
    if text.isalnum() and text.isascii():
        return text
    visible = re.sub(INVISIBLE, "", text)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def as_list(value: Any) -> Any:
    """Wrap a single value in a list, and return a list or a tuple unchanged."""
    return value if isinstance(value, list | tuple) else [value]


def refuse_repeats(names: list[str]) -> list[str]:
    """Raise if a name is listed twice, and otherwise return the list unchanged."""
    seen = set()
    for name in names:
        if name in seen:
            raise SettingError(f'"{name}" is listed twice. Give each once.')
        seen.add(name)
    return names


def _read_whole_number(value: Any) -> Any:
    """Convert text such as 1e6 or 12.0 to an int, and leave any other value for Pydantic to judge."""
    if not isinstance(value, str):
        return value
    try:
        number = Decimal(value)
    except InvalidOperation:
        return value
    if number.is_finite() and number.adjusted() < _MOST_DIGITS and number == int(number):
        return int(number)
    return value


OneOrMore = BeforeValidator(as_list)
"""An annotation for a list, which lets a single value stand for a list of one."""

Whole = Annotated[int, Field(ge=0), BeforeValidator(_read_whole_number)]
"""A whole number, 0 or more."""
Amount = Annotated[Whole | Annotated[float, Field(ge=0)], Field(union_mode="left_to_right")]
"""A count, or in a person-time design a time."""
Level = Annotated[float, Field(gt=0, lt=1)]
"""A confidence level or a power."""
NamedDesign = Annotated[
    Design,
    PlainValidator(lambda name: registry.design(str(name or ""))),
    PlainSerializer(lambda design: design.name),
    WithJsonSchema({"enum": list(registry.DESIGNS), "type": "string"}),
]
"""A design, which is read and written as its name."""

Name = Annotated[str, AfterValidator(tidy), Field(min_length=1)]
"""The name of a column, a variable or a level."""
Names = Annotated[list[Name], OneOrMore, AfterValidator(refuse_repeats)]
"""One name, or a list of different names."""
Value = Annotated[str, AfterValidator(tidy)]
"""One of a column's values. It may be "", for a blank."""
Codes = Annotated[list[Value], OneOrMore]
"""One of a column's values, or a list of them."""
