"""The `methods` setting, which analyses, studies and searches for sample sizes share."""

from typing import Annotated, Any

from pydantic import WithJsonSchema

from fourfold.config.base import as_list
from fourfold.core import variants
from fourfold.errors import SettingError

_VARIANT_SCHEMA = {"type": "object", "required": ["method"], "properties": {"method": {"type": "string"}}}

MethodName = Annotated[str, WithJsonSchema({"anyOf": [{"type": "string"}, _VARIANT_SCHEMA]})]
"""The name of an estimand, a method or a variant. A variant is typed as a method with options."""


def as_method_names(given: Any) -> Any:
    """Turn a `methods` setting into a list of names, unless it is `all` or is left out.

    One method stands for a list of one. A method with options of its own goes by the name of that variant.
    """
    if given is None or given == "all":
        return given
    methods = as_list(given)
    if not isinstance(methods, list):
        return methods
    names = []
    for position, method in enumerate(methods):
        names.append(_variant_name(method, position) if isinstance(method, dict) else method)
    return names


def _variant_name(given: dict[str, Any], position: int) -> str:
    """Return the name of the variant that is typed as `{method: name, option: value}` at a position in `methods`."""
    name = given.get("method")
    if not isinstance(name, str):
        raise SettingError("Name the method, as in {method: risk_ratio.log, add_half: if_zero}.", position)
    options = {}
    for option, value in sorted(given.items()):
        if option != "method":
            options[option] = variants.typed(value) if isinstance(value, str) else value
    try:
        return name + variants.suffix(options)
    except SettingError as error:
        raise SettingError(str(error), position, *error.place) from None
