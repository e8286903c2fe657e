"""Pydantic's complaints about a config, turned into one error that names the line and says what to do."""

from typing import Any

from pydantic_core import ErrorDetails

from fourfold.config.document import Document
from fourfold.errors import InputError, Place, suggest

_MOST_CHARACTERS_QUOTED = 80


def explain_first_mistake(parsed: Document, problems: list[ErrorDetails]) -> InputError:
    """Return the error to show for the first mistake among the problems that Pydantic found in a document."""
    problem = _most_specific_problem(parsed.value, problems)
    place = _place_of(parsed.value, problem)
    if problem["type"] == "value_error":
        # One of our validators raised this, with a message for the user and perhaps a place within the value.
        cause = problem["ctx"]["error"]
        return parsed.error((*place, *getattr(cause, "place", ())), str(cause))
    return parsed.error(place, _reword(problem, parsed))


def _most_specific_problem(settings: Any, problems: list[ErrorDetails]) -> ErrorDetails:
    """Return the problem that best describes the first setting at fault.

    A union complains once for each of its types. The best complaint is the one that got furthest into the value, and
    among those, one from our own validators.
    """
    first_place = _place_of(settings, problems[0])
    related = [problem for problem in problems if _place_of(settings, problem)[: len(first_place)] == first_place]
    return max(related, key=lambda problem: (len(_place_of(settings, problem)), problem["type"] == "value_error"))


def _place_of(settings: Any, problem: ErrorDetails) -> Place:
    """Return the keys that lead to a problem: Pydantic's location, less the parts that name a type and not a key."""
    place: list[str | int] = []
    value = settings
    for part in problem["loc"]:
        is_key = isinstance(value, dict) and part in value
        is_position = isinstance(value, list) and isinstance(part, int) and part < len(value)
        if is_key or is_position:
            place.append(part)
            value = value[part]
    return tuple(place)


def _reword(problem: ErrorDetails, parsed: Document) -> str:
    """Return our message for a problem that one of Pydantic's built-in checks found in a document."""
    given = problem["input"]
    match problem["type"]:
        case "missing":
            return f'"{problem["loc"][-1]}" is missing. Add it.'
        case "literal_error" if isinstance(given, str):
            # Pydantic gives the choices only as text, such as: 'auto', 'always' or 'never'.
            choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f'"{given}" is not a choice here. {suggest(given, choices)}'
        case _ if given is None:
            return "this has no value. Give one, or remove the key."
        case "model_type" | "dict_type":
            return f"{_name_value(given)} is not a group of settings. {parsed.HOW_TO_GIVE_A_GROUP}"
        case _:
            # From, for example: Input should be a valid number, unable to parse string as a number.
            requirement = problem["msg"].split(", unable to")[0].replace("Input", "It")
            return f"{_name_value(given)} will not do. {requirement}."


def _name_value(given: Any) -> str:
    """Return the words by which a message refers to a wrong value.

    Text is quoted, and cut short if it is long. A list is "a list", and anything else is "this value".
    """
    if isinstance(given, str):
        return f'"{given[:_MOST_CHARACTERS_QUOTED]}"'
    return "a list" if isinstance(given, list) else "this value"
