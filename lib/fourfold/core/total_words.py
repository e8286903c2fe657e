"""The words that files and frames use for a total.

They answer two different questions. A **label** marks a row, a stratum or a level that adds up the others, and whose
subjects must not be counted again. A **name** marks a column of denominators, which holds each group's size. "N" is
such a name and no such label, and "Both sexes" is the reverse.
"""

import re

# Labels

_TOTAL_WORD = (
    "total|totals|totale|totales|totalt|totaal|totaux|sum|summe|summa|suma|overall|gesamt|insgesamt|razem|ogółem|"
    "celkem|toplam|yhteensä|összesen|итого|всего|σύνολο|合計|合计|总计|總計|합계|المجموع"
)
_TOTAL_PHRASE = "both (?:sexes|genders)|all (?:ages|sexes|genders|persons|studies|trials|strata)"
_ALL_WORD = "all|alle|tous|todos|tutti|전체"
_DOUBTFUL_WORD = "tot|soma|somme|both|combined|pooled|zusammen|ensemble"
"""Words that are also the names of real levels: Somme is a department of France, and a trial has a combined arm."""
_MARKED_TOTAL = "(?:grand|sub)?.?tot(?:al|als|ale|ales|alt|aal|aux)?"
"""A word for a total after one more character, as in "sub_total", or in "_Total" and "ZTotal", which sort apart."""

TOTAL_LABEL = f"(?i)^(?:(?:(?:grand|sub|row|col|column)[ _-]?)?(?:{_TOTAL_WORD})|{_TOTAL_PHRASE}):?$"
"""The pattern of `is_total_label`, which Polars can apply to a whole column too."""
TOTAL_HINT = rf"(?i)\b(?:(?:grand|sub|row|col|column)?(?:{_TOTAL_WORD})|{_MARKED_TOTAL}|{_ALL_WORD}|{_DOUBTFUL_WORD})\b"
"""The pattern of `hints_at_total`, which Polars can apply to a whole column too."""

_TOTAL_LABEL = re.compile(TOTAL_LABEL)
_ALL_LABEL = re.compile(f"(?i){_ALL_WORD}")
_TOTAL_HINT = re.compile(TOTAL_HINT)
_WORD_FOR_TOTAL = re.compile(rf"(?i)\b(?:{_TOTAL_WORD}|{_MARKED_TOTAL}|soma|somme)\b")
_FRAME_MARGIN = re.compile(f"(?i)all|margins?|(?:grand |row |col |column )?(?:{_TOTAL_WORD})")
_PRINTED_MARGIN = re.compile(r"(?i)((grand|row|column|sub)[ -]?)?(totals?|sum|overall|all):?")


def is_total_label(label: str) -> bool:
    """Return whether the whole label says "total", as "Grand total", "Insgesamt" and "Both sexes" do.

    "Total hip replacement" does not, and nor does "All", which may be the top level of none, some, all.
    """
    return _TOTAL_LABEL.match(label) is not None


def is_all_label(label: str) -> bool:
    """Return whether the label is the one word "All", in any of several languages."""
    return _ALL_LABEL.fullmatch(label) is not None


def has_total_word(label: str) -> bool:
    """Return whether a label has a word for a total, as "Total population" does, and "not at all" does not."""
    return _WORD_FOR_TOTAL.search(label) is not None


def hints_at_total(label: str) -> bool:
    """Return whether a label has any word that a total might have. A real level may well have one too."""
    return _TOTAL_HINT.search(label) is not None


def is_frame_margin(label: str) -> bool:
    """Return whether a label is one that a data frame's margin has, such as the "All" of `pandas.crosstab`."""
    return _FRAME_MARGIN.fullmatch(label) is not None


def is_printed_margin(label: str) -> bool:
    """Return whether a label marks the margin of a printed cross-table.

    Such a row or column is dropped without a warning once its sums are checked, so only a few English words qualify.
    """
    return _PRINTED_MARGIN.fullmatch(label) is not None


# Names

_SIZE_WORDS = frozenset({"n", "nc", "ne", "nt", "size", "tot", "total", "totals"})

DENOMINATOR_WORDS = _SIZE_WORDS | {
    *("denom", "denominator", "gesamt", "sample"),
    *("participants", "patients", "subjects", "randomised", "randomized"),
}
"""Words in a column's name that say that it holds the groups' sizes, where the config says that it holds counts."""

GUESSED_DENOMINATOR_WORDS = _SIZE_WORDS | {"all", "sum", "cn", "en", "in", "ni", "tn"}
"""Words from which a drafted config guesses that a column holds the groups' sizes.

The user checks a draft, so it can afford abbreviations with other meanings: "tn" is also the true negatives. It leaves
out words such as "patients", which a line list uses for an identifier.
"""
