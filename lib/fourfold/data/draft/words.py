"""The English words in names and labels that hint at a column's role. A hint only ever makes a guess."""

import re

from fourfold.core.total_words import GUESSED_DENOMINATOR_WORDS


def words_of(name: str) -> str:
    """Return a name in lower case with spaces between its words: "caseStatus_2" is "case status 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced)).casefold()


class Hint:
    """A set of words that suggest one role, to be sought among the words of a name or a label."""

    def __init__(self, patterns: str) -> None:
        """Compile regular expressions that are separated by spaces. A `_` in one stands for a space."""
        alternatives = "|".join(patterns.split()).replace("_", " ")
        self._pattern = re.compile(rf"\b({alternatives})\b")

    def within(self, text: str) -> bool:
        """Return whether any of these words is among the text's."""
        return self._pattern.search(words_of(text)) is not None

    def is_all_of(self, text: str) -> bool:
        """Return whether the text is one of these words, and nothing more."""
        return self._pattern.fullmatch(words_of(text)) is not None


# In the names of a line list's columns

PRIVATE = Hint(
    r"""u?u?ids? (pat|patient|case|subj|subject|study|person|record|sample)id identifier mrn ssn nhs
    (first|last|sur|fore|full|nick)?names? initials address street e?mail (tele)?phone mobile zip(code)? post(al)?_?code
    dob birth_?date date_of_birth comments? notes? remarks? free_?text description"""
)
ROW_NUMBER = Hint(r"no nr num number index row obs record (subject|patient|person|participant|record)(_n(o|r|umber))?")
COUNT = Hint(
    r"""n counts? freq(uency)? fweight num(ber)? total subjects persons people patients anzahl effectifs? aantal
    (n|no|num|number)_(of_)?(subjects|persons|people|patients|obs)"""
)
SET = Hint(r"(pair|set|match|matched|matching)s?(_?(set|pair|group))?(_?(id|no|nr|number))?")
STRATUM = Hint(
    r"""age(_?(gro?u?p|gp|band|cat(egory)?|class))? sex gender site cent(re|er) region district strat(um|a)
    study"""
)
OUTCOME = Hint(
    r"""outcome case(_?(control|status))? cc ill(ness)? sick diseased? event died dead death response relapsed?
    infect(ed|ion) status y"""
)
EXPOSURE = Hint(r"expos\w* smok\w* treat\w* arm group ate dose drug vaccin\w* alcohol tobacco marital sex gender test")
GRADED = Hint(r"dose grade stage level score parity quartile tertile quintile severity")

# In the labels of levels

EVENT = Hint(
    r"1 yes y true t cases? ill sick diseased? event died dead death infected relapsed? pos(itive)? present complete"
)
CASE = Hint(r"cases? ill sick diseased died dead")
ABSENT = Hint(
    r"""0 no n false none never absent neg(ative)? controls? placebo well healthy alive survived
    un(exposed|treated|vaccinated) (no|not|non|never)_.+ non(case|smoker|exposed)s?"""
)
SCALES = (
    ("none", "never", "no", "low", "light", "mild", "medium", "moderate", "high", "heavy", "severe"),
    ("never", "rarely", "sometimes", "often", "always"),
    ("never", "ex", "former", "current"),
)
"""Labels that have an order, from low to high."""

# In the names of the columns of a file of tables

YEAR = Hint(r"year yr date")
DENOMINATOR = Hint(" ".join(sorted(GUESSED_DENOMINATOR_WORDS)))
CELL = Hint(
    r"""[abcd]i? [tc]?(pos|neg) (posi|nega)tives? [tf][pn] events? ev e[tc]? r x cases? controls? deaths? dead alive
    ill well yes no"""
)
UNEXPOSED = Hint(r"un(exp|treat|vacc)\w* no[nt]_?exp\w* placebo")
CONTROL = Hint(r"controls? ctrl ctl no[nt]?_?(case|event)s? well")
