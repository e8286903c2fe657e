"""Prints config/schema.json: the config's models, widened to the shorthands that the loader accepts."""

import ast
import inspect
import json
from itertools import pairwise

from pydantic.json_schema import GenerateJsonSchema

from fourfold.config.project import Config

# To an editor, a label such as 1 or true is not a string.
LABEL = {"type": ["string", "number", "boolean"]}
BLANK = {"type": "null"}
BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def docstrings(model):
    """By field. Pydantic could find them, but would then take the time in every job."""
    for base in (base for base in reversed(model.__mro__) if base.__module__.startswith("fourfold.")):
        for field, after in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                yield field.target.id, inspect.cleandoc(after.value.value)


class ForEditors(GenerateJsonSchema):
    def model_schema(self, schema):
        plain, model = super().model_schema(schema), schema["cls"]
        for name, text in docstrings(model):
            plain["properties"][model.model_fields[name].alias or name]["description"] = text
        return plain

    def str_schema(self, schema):
        return super().str_schema(schema) | LABEL

    def function_before_schema(self, schema):
        plain = super().function_before_schema(schema)
        match schema["function"]["function"].__name__:
            case "as_list":
                return {"anyOf": [plain, plain["items"]]}
            case "as_method_names":
                return {"anyOf": [plain, {"type": "string"}]}
            case "_empty_if_blank":
                return {"anyOf": [plain, BLANK]}
            case "expand_bare_exposures":
                by_name = plain | {"additionalProperties": {"anyOf": [plain["additionalProperties"], BLANK]}}
                return {"anyOf": [by_name, {"type": "array", "items": LABEL}, LABEL]}
        return plain

    def generate_inner(self, schema):
        """Pydantic leaves its own names on a bound that follows a validator."""
        return {BOUNDS.get(key, key): value for key, value in super().generate_inner(schema).items()}

    def field_title_should_be_set(self, schema):
        return False


def text():
    schema = {"$schema": ForEditors.schema_dialect, **Config.model_json_schema(schema_generator=ForEditors)}
    return json.dumps(schema, indent=2) + "\n"


if __name__ == "__main__":
    print(text(), end="")
