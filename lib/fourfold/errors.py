"""The errors for mistakes that the user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES_LISTED = 12

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a setting, such as `("exposures", "smoker", "levels", 0)`."""


class InputError(ValueError):
    """A mistake in the user's input. The message names the place and the cure, and is shown without a traceback."""


class SettingError(InputError):
    """A mistake in the config. `place` leads from the settings being checked to the key at fault."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


class ReadSettingError(SettingError):
    """A data file that needs other `read` settings than it has. The message names the setting to change."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to a wrong `name`, or lists the choices if none is near.

    Case is ignored in comparing names. At most 12 choices are listed, and the rest are counted.
    """
    choices = list(dict.fromkeys(known))
    if not choices:
        return "There are none to choose from."
    by_folded_case = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(name.casefold(), by_folded_case, n=1)
    if nearest:
        return f'Did you mean "{by_folded_case[nearest[0]]}"?'
    listed = ", ".join(f'"{choice}"' for choice in choices[:_MOST_CHOICES_LISTED])
    if len(choices) > _MOST_CHOICES_LISTED:
        return f"Choose from {listed} and {len(choices) - _MOST_CHOICES_LISTED} more."
    return f"Choose from {listed}."
