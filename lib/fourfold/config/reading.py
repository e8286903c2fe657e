"""The settings that say how to read a data file, where that cannot be detected."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from fourfold.config.base import Names, Settings, Whole
from fourfold.errors import SettingError

_SEPARATORS_BY_NAME = {"tab": "\t", "\\t": "\t", "space": " "}


class Reading(Settings):
    """How to read the file. Whatever is left out is detected."""

    sheet: str | None = None
    """The name of a workbook's sheet."""
    object: str | None = None
    """The name of a data frame in an R file."""
    header_line: Annotated[Whole, Field(ge=1)] | None = None
    """The line, or the sheet's row, that holds the column names."""
    columns: Names = Field(default_factory=list)
    """Names for all the columns of a file with no header. With `header_line`, the data begin below that line."""
    encoding: str | None = None
    """The encoding of a text file, such as utf-8, utf-16 or windows-1252."""
    separator: str | None = None
    """The character between fields, or `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two is then taken to group thousands."""

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        """Raise if Python knows no encoding of text by this name."""
        try:
            "a".encode("utf-8" if name is None else name)
        except (LookupError, ValueError):
            raise SettingError(f'"{name}" is not an encoding. Give one such as utf-8 or windows-1252.') from None
        return name

    @field_validator("separator")
    @classmethod
    def _read_separator(cls, given: str | None) -> str | None:
        """Return the character that the setting stands for, and raise if it cannot separate fields."""
        if given is None:
            return None
        separator = _SEPARATORS_BY_NAME.get(given.lower(), given)
        if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n\0':
            raise SettingError(f'"{given}" cannot separate fields. Give one character, such as ";", or tab or space.')
        return separator
