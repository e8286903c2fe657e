"""Loading the objects in R's .rds and .RData files.

rdata parses the file. Its conversion to pandas is not used, since that loses value labels and fails for a whole file
at any object that it does not know.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from rdata.parser import CharFlags, RObjectType, parse_data

from fourfold.data.readers.compression import damaged, unpacked
from fourfold.errors import InputError, ReadSettingError

# A file is loaded whole, and each string takes some hundreds of bytes.
MOST_BYTES = 500 * 10**6
MOST_STRINGS = 3_000_000
MOST_ROWS = 100_000_000

_STRING_STARTS = (b"\x00\x04\x00\x09", b"\x00\x00\x80\x09")
"""The flags before a string in ASCII, and in UTF-8."""
_TOO_LARGE = "too large for an R file. Save only the data frame to analyse, or write it as Parquet or CSV."


@dataclass(frozen=True)
class RObject:
    """An R object, whose parts are decoded when they are asked for.

    R keeps some vectors in a compact form (ALTREP), whose parts are the form's name, its state and the attributes.
    """

    parsed: Any
    """The object as rdata's parser gives it."""
    file_name: str
    encoding: str
    """The encoding of the strings that do not state their own."""

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        """The object's attributes, such as `names` and `class`, by name."""
        if self._has_type(RObjectType.ALTREP):
            return self._pairlist_as_dict(self.parsed.value[2])
        return self._pairlist_as_dict(self.parsed.attributes)

    def text_attribute(self, name: str) -> list[str]:
        """Return an attribute's elements as text, or an empty list if the object has no such attribute.

        NA becomes "", and a byte that cannot be decoded becomes the replacement character.
        """
        attribute = self.attributes.get(name)
        if attribute is None:
            return []
        return [text or "" for text in attribute.vector("replace").cast(pl.String)]

    def members(self) -> list["RObject"]:
        """Return the elements of a list, or none for any other object."""
        if self._has_type(RObjectType.ALTREP) and self._compact_form() == "wrap_list":
            state = self.parsed.value[1]
            return self._part(state.value[0]).members()
        if self._has_type(RObjectType.VEC):
            return [self._part(member) for member in self.parsed.value]
        return []

    def vector(self, errors: str = "strict") -> pl.Series:
        """Return a vector's logical values, numbers or strings, with null for NA. Any other object gives no values.

        `errors` says what to do with a byte that cannot be decoded, as for `bytes.decode`.
        """
        values = self.parsed.value
        if self._has_type(RObjectType.ALTREP):
            return self._expand_compact_vector(errors)
        if self._has_type(RObjectType.STR):
            return pl.Series([self._decode(string, errors) for string in values], dtype=pl.String)
        if self._has_type(RObjectType.REAL):
            return pl.Series(values)
        if self._has_type(RObjectType.INT) or self._has_type(RObjectType.LGL):
            is_na = pl.Series(np.ma.getmaskarray(values))
            return pl.Series(np.ma.getdata(values)).set(is_na, None)
        return pl.Series([])

    def saved_objects(self) -> dict[str, "RObject"]:
        """Return the objects of an .RData file by their names, or the one object of an .rds file under ""."""
        if self._has_type(RObjectType.LIST):
            return self._pairlist_as_dict(self.parsed)
        return {"": self}

    def _expand_compact_vector(self, errors: str) -> pl.Series:
        """Return the values of a vector that R keeps in a compact form (ALTREP), such as the sequence 1:10.

        An unknown form gives no values, and a sequence longer than `MOST_ROWS` raises `InputError`. `errors` is as for
        `vector`. rdata's own expansion is not used, since it loses NAs, and the end of 10:1.
        """
        form = self._compact_form()
        state = self.parsed.value[1]
        if form in ("compact_intseq", "compact_realseq"):
            length, start, step = state.value
            if length > MOST_ROWS:
                raise InputError(f"{self.file_name} has over {MOST_ROWS:,} rows, {_TOO_LARGE}")
            return pl.Series(start + step * np.arange(int(length)))
        if form == "deferred_string":
            numbers = self._part(state.value[0]).vector().cast(pl.Float64).fill_nan(None)
            return pl.Series([None if number is None else f"{number:.15g}" for number in numbers], dtype=pl.String)
        if form.startswith("wrap_"):
            return self._part(state.value[0]).vector(errors)
        if form.startswith("arrow::"):
            # The arrow package saves its columns as ordinary vectors.
            return self._part(state).vector(errors)
        return pl.Series([])

    def _compact_form(self) -> str:
        """Return the name of the compact form in which this object is kept, such as "compact_intseq"."""
        return self._symbol_name(self.parsed.value[0].value[0])

    def _pairlist_as_dict(self, pair: Any) -> dict[str, "RObject"]:
        """Return the elements of the linked list that begins with this parsed pair, by their tags."""
        elements = {}
        while pair is not None and pair.info.type == RObjectType.LIST:
            elements[self._symbol_name(pair.tag)] = self._part(pair.value[0])
            pair = pair.value[1]
        return elements

    def _symbol_name(self, symbol: Any) -> str:
        """Return the name of a parsed symbol, which may be a reference to one earlier in the file."""
        original = symbol.referenced_object or symbol
        return self._decode(original.value, "replace") or ""

    def _decode(self, string: Any, errors: str) -> str | None:
        """Return a parsed string's text, by the encoding that it states or else the file's. NA gives None.

        `errors` is as for `bytes.decode`. Raise `ReadSettingError` if the decoding fails.
        """
        if string.value is None:
            return None
        flags = string.info.gp
        if flags & CharFlags.UTF8:
            encoding = "utf-8"
        elif flags & CharFlags.LATIN1:
            encoding = "cp1252"  # R itself reads Latin-1 as Windows does.
        else:
            encoding = self.encoding
        try:
            return str(string.value.decode("ascii" if flags & CharFlags.ASCII else encoding, errors))
        except UnicodeError:
            raise ReadSettingError(
                f"{self.file_name} has text that is not in {encoding}. Give the right encoding as read.encoding, such "
                "as windows-1252, or convert the text with iconv() in R."
            ) from None

    def _part(self, parsed: Any) -> "RObject":
        """Return a parsed part of this object as an object of the same file."""
        return RObject(parsed, self.file_name, self.encoding)

    def _has_type(self, object_type: RObjectType) -> bool:
        """Return whether this object is of one of R's internal types."""
        return bool(self.parsed.info.type == object_type)


def load_r_file(path: Path, name: str, encoding: str | None) -> RObject:
    """Parse an .rds or .RData file, and return its top object. Raise if the file is too large or is damaged."""
    content = unpacked(path, name, MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise InputError(f"{name} unpacks to over {MOST_BYTES // 10**6} MB, {_TOO_LARGE}")
    if sum(map(content.count, _STRING_STARTS)) > MOST_STRINGS:
        raise InputError(f"{name} has over {MOST_STRINGS:,} strings outside factors, {_TOO_LARGE}")
    if content.startswith(b"RD"):
        # What follows an .RData file's first line is as in an .rds file.
        content = content.partition(b"\n")[2]
    with reporting_malformed(name), warnings.catch_warnings(action="ignore"):
        try:
            parsed = parse_data(content, expand_altrep=False, extension=".rds")
        except (NotImplementedError, RecursionError) as error:
            raise InputError(
                f"{name} holds an R object that cannot be read ({error}). Save the data frame alone, with saveRDS()."
            ) from None
    return RObject(parsed.object, name, encoding or parsed.extra.encoding or "utf-8")


@contextmanager
def reporting_malformed(name: str) -> Iterator[None]:
    """Turn the errors from a malformed object into an `InputError`. rdata checks little, so they are of many types."""
    try:
        yield
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException):
        raise damaged(name, "its content is not as R writes it") from None
