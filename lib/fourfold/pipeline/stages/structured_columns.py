"""Contrasts and notes as columns of a step's estimates.

Each is stored twice: as the text that the results files show, and as its parts, from which the report works.
"""

from collections.abc import Sequence
from dataclasses import asdict

import polars as pl

from fourfold.core.contrast import Contrast
from fourfold.core.note import Note, as_text

CONTRAST_PARTS = pl.Struct(
    {"kind": pl.String, "level": pl.String, "reference": pl.String, "row": pl.Int32, "threshold": pl.String}
)
NOTE_PARTS = pl.List(pl.Struct({"kind": pl.String, "facts": pl.String, "advice": pl.String}))


def contrast_columns(contrasts: Sequence[Contrast]) -> pl.DataFrame:
    """Return the columns `contrast` and `contrast_parts`, with a row for each contrast."""
    labels = pl.Series("contrast", [contrast.label for contrast in contrasts], pl.String)
    parts = pl.Series("contrast_parts", [asdict(contrast) for contrast in contrasts], CONTRAST_PARTS)
    return pl.DataFrame([labels, parts])


def note_columns(notes_by_row: Sequence[Sequence[Note]]) -> pl.DataFrame:
    """Return the columns `note` and `note_parts`, with a row for each sequence of notes."""
    texts = pl.Series("note", [as_text(notes).strip() for notes in notes_by_row], pl.String)
    parts = [list(map(asdict, notes)) for notes in notes_by_row]
    return pl.DataFrame([texts, pl.Series("note_parts", parts, NOTE_PARTS)])


def with_more_notes(estimates: pl.DataFrame, notes_by_row: Sequence[Sequence[Note]]) -> pl.DataFrame:
    """Return the estimates with these notes after each row's own."""
    added = note_columns(notes_by_row)
    return estimates.with_columns(
        pl.concat_str("note", added["note"], separator=" ").str.strip_chars(),
        pl.concat_list("note_parts", added["note_parts"]),
    )
