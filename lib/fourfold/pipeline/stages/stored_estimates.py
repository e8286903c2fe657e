"""How a step's estimates keep their notes and contrasts.

Each is stored twice: as the text that the results files show, and as its parts, from which the report works. A note's
parts are a column. All the groups have the same contrasts, so their parts are stored once, in the file's metadata.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import polars as pl

from fourfold.core.contrast import Contrast, ContrastKind
from fourfold.core.note import Note, as_text
from fourfold.pipeline.stages.calls import Call
from fourfold.pipeline.stages.results_files import to_parquet

NOTE_PARTS = pl.List(pl.Struct({"kind": pl.String, "facts": pl.String, "advice": pl.String}))
_CONTRASTS_KEY = "fourfold.contrasts"


def with_contrasts(estimates: pl.DataFrame, method_calls: Sequence[Call]) -> bytes:
    """Return the estimates of these calls as Parquet, with the parts of each call's contrasts in its metadata."""
    contrasts = []
    for call in method_calls:
        for contrast_number, contrast in call.batch.contrasts.items():
            contrasts.append([call.position, contrast_number, asdict(contrast)])
    return to_parquet(estimates, metadata={_CONTRASTS_KEY: json.dumps(contrasts)})


def read_contrasts(path: Path) -> dict[tuple[int, int], Contrast]:
    """Return the contrasts in a file that `with_contrasts` made, by their `exposure_number` and `contrast_number`."""
    with path.open("rb") as file:
        stored = json.loads(pl.read_parquet_metadata(file)[_CONTRASTS_KEY])
    contrasts = {}
    for exposure_number, contrast_number, parts in stored:
        contrasts[exposure_number, contrast_number] = Contrast(**parts | {"kind": ContrastKind(parts["kind"])})
    return contrasts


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
