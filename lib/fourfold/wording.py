"""Small pieces of English, for messages and the report."""

from collections.abc import Iterable, Sequence

_SECONDS_PER_UNIT = {"day": 86_400, "hour": 3_600, "minute": 60}


def counted(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or the plural, as in "1 row" and "1,200 rows"."""
    if number == 1:
        return f"{number:,} {noun}"
    return f"{number:,} {noun}s"


def first_few(names: Sequence[str], most: int = 3) -> str:
    """List the first `most` names and count the rest, as in "a, b, c and 2 more"."""
    listed = ", ".join(names[:most])
    if len(names) > most:
        return f"{listed} and {len(names) - most:,} more"
    return listed


def duration(seconds: float) -> str:
    """Return a length of time in words, rounded to the largest unit of which there are at least two.

    The units are days, hours, minutes and seconds. So 90 seconds is "90 seconds", and 150 is "2 minutes". The least is
    "1 second".
    """
    for unit, unit_seconds in _SECONDS_PER_UNIT.items():
        if seconds >= 2 * unit_seconds:
            return counted(round(seconds / unit_seconds), unit)
    return counted(max(round(seconds), 1), "second")


def printable(text: str) -> str:
    """Escape control characters, so that a user's label cannot move the cursor or break the line."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def first_few_sentences(sentences: Iterable[str], most: int = 3) -> str:
    """Join the first `most` distinct sentences into a paragraph, which ends by counting the rest."""
    distinct = list(dict.fromkeys(sentences))
    shown = distinct[:most]
    if len(distinct) > most:
        shown.append(f"And {len(distinct) - most:,} more like these.")
    return " ".join(shown)


def by_kind(warnings: Iterable[tuple[str, str]], most: int = 3) -> list[tuple[str, str]]:
    """Merge (kind, sentence) warnings into one (kind, paragraph) for each kind, in order of first appearance.

    A paragraph has the first `most` of its kind's distinct sentences, and then counts the rest.
    """
    sentences_by_kind: dict[str, list[str]] = {}
    for kind, sentence in warnings:
        sentences_by_kind.setdefault(kind, []).append(sentence)
    return [(kind, first_few_sentences(sentences, most)) for kind, sentences in sentences_by_kind.items()]
