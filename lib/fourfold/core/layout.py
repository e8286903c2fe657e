"""Layouts: the shapes of counts that estimands take."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from fourfold.core import arrangement, needs, rows
from fourfold.core.arithmetic import Numbers
from fourfold.core.arrangement import Batch
from fourfold.core.contrast import Contrast, ContrastKind
from fourfold.core.needs import Need
from fourfold.core.rows import RowMeaning
from fourfold.core.text import Phrases


@dataclass(frozen=True, eq=False)
class Layout:
    """The shape of the counts that an estimand takes, and what their rows mean."""

    name: str
    shape: tuple[int | str, ...]
    """The shape of one table. A name stands for any length."""
    arrange: Callable[..., Batch]
    """The function that makes a batch of one exposure's tables or, if the layout is `joint`, of every exposure's."""
    needs: tuple[Need, ...] = ()
    """What the tables must be like to be arranged in this way."""
    phrases: Phrases = Phrases()  # noqa: RUF009 (it is frozen)
    row_meaning: RowMeaning = rows.SUBJECTS
    compares: bool = False
    """Whether the results compare an exposure's levels: each with the reference, or all at once."""
    joint: bool = False
    """Whether one result takes the tables of several exposures."""
    independent: bool = False
    """Whether only the margins of several exposures are kept, which takes the exposures to be independent."""
    table_per_contrast: bool = False
    """Whether the counts have an axis of contrasts after that of the groups. If not, one table gives them all."""
    crude_only: bool = False
    """Whether there is no counterpart within strata, so that a stratified analysis must say that it is not adjusted."""
    numbered: str = ""
    """A label for a study's contrasts, with {} for the number, where labels made of numbered levels would not do."""
    by_row: bool = False
    """Whether each row has a result of its own, so that the tables may have one row and no exposure."""

    def counts_of(self, crude: Numbers, contrast: Contrast) -> list[Numbers]:
        """Return the events and denominators behind one result, as arrays with a value for each `by` group.

        `crude` has the shape `(groups, rows, columns)`. The list is `[events, denominator]` for a result about one row.
        For a comparison, the reference's events and denominator follow. For any other result, it is empty.
        """
        samples = self.row_meaning.sample_rows(crude)
        counts = []
        for position in self._samples_of(contrast):
            counts += [samples[:, position, 0], self.row_meaning.denominators(samples[:, position])]
        return counts

    def _samples_of(self, contrast: Contrast) -> list[int]:
        """Return the positions of the samples that a result is about, the reference last.

        The positions are among `RowMeaning.sample_rows`. A result that is about neither one sample nor two has none.
        """
        if self.row_meaning.samples == "margins":
            return [0, 1]
        if contrast.row is None:
            return []
        if contrast.kind is ContrastKind.ONE_LEVEL:
            return [contrast.row]
        return [contrast.row, -1] if self.compares else []

    @property
    def compares_samples(self) -> bool:
        """Whether the results compare samples at all, be they an exposure's levels or the two margins of pairs."""
        return self.compares or self.row_meaning.samples == "margins"

    @property
    def stratified(self) -> bool:
        """Whether the counts are kept apart by stratum."""
        return needs.STRATA in self.needs

    @property
    def is_crossed(self) -> bool:
        """Whether the counts are by the levels of two exposures together."""
        return needs.CROSSED in self.needs

    @property
    def is_fixed(self) -> bool:
        """Whether all tables in this layout have one shape, so that none is padded with empty cells."""
        return all(isinstance(length, int) for length in self.shape)


_EXPOSURE_BY_OUTCOME = needs.TWO_OUTCOMES, needs.EXPOSURE

CONTRAST = Layout(
    "contrast",
    (2, 2),
    arrangement.contrasts,
    _EXPOSURE_BY_OUTCOME,
    Phrases(sampling="one table of exposure by outcome"),
    compares=True,
    table_per_contrast=True,
)
"""One level of an exposure against the reference."""

STRATA = Layout(
    "strata",
    ("strata", 2, 2),
    arrangement.contrasts_in_strata,
    (needs.STRATA, *_EXPOSURE_BY_OUTCOME),
    Phrases(sampling="sampling: stratified"),
    compares=True,
    table_per_contrast=True,
)
"""One level of an exposure against the reference, in each stratum."""

LEVELS = Layout(
    "levels",
    ("levels", 2),
    arrangement.levels,
    (*_EXPOSURE_BY_OUTCOME, needs.LARGER_TABLE_OR_NAMED),
    Phrases(sampling="one table of exposure by outcome"),
    compares=True,
    crude_only=True,
)
"""All the levels of an exposure."""

STRATA_BY_LEVELS = Layout(
    "strata_by_levels",
    ("strata", "levels", 2),
    arrangement.levels_in_strata,
    (needs.STRATA, *_EXPOSURE_BY_OUTCOME),
    Phrases(sampling="sampling: stratified_levels"),
    compares=True,
)
"""All the levels of an exposure, in each stratum."""

INTERACTION = Layout(
    "interaction",
    (2, 2, 2),
    arrangement.crossed_exposures,
    (needs.CROSSED, *_EXPOSURE_BY_OUTCOME),
    Phrases("for {exposure}", caption="Interaction", sampling="sampling: interaction"),
    table_per_contrast=True,
    crude_only=True,
    numbered="interaction {}",
)
"""One exposure by another by the outcome, each exposure with its reference last."""

FACTORS = Layout(
    "factors",
    ("factors", "levels", 2),
    arrangement.factors,
    _EXPOSURE_BY_OUTCOME,
    Phrases("over {contrast}", caption="Over all exposures", sampling="a study without strata"),
    joint=True,
    independent=True,
    crude_only=True,
)
"""The tables of several exposures, padded with empty levels."""

FACTOR_PAIR = Layout(
    "factor_pair",
    (2, "levels", 2),
    arrangement.factor_pairs,
    (needs.SEVERAL_EXPOSURES, *_EXPOSURE_BY_OUTCOME),
    Phrases(after_value="for {contrast}", sampling="the proportions of two or more factors"),
    joint=True,
    independent=True,
    table_per_contrast=True,
    crude_only=True,
)
"""The tables of two exposures, padded with empty levels."""

MATCHED = Layout(
    "matched",
    ("levels", "levels"),
    arrangement.matched_sets,
    _EXPOSURE_BY_OUTCOME,
    row_meaning=rows.MATCHED_SETS,
    compares=True,
)
"""Pairs, by the case's level and the control's. Larger sets are `(kinds of set, levels, 2)`, with `weights`."""

PAIRED = Layout(
    "paired",
    (2, 2),
    arrangement.whole_table,
    phrases=Phrases("comparing {exposure} with {outcome}"),
    row_meaning=rows.PAIRS,
)
"""The first observation (yes, no) by the second, which is the reference."""

STRUCTURAL_ZERO = Layout("structural_zero", (3,), arrangement.only_row, phrases=Phrases("for {outcome}"))
"""The subjects with both events, with the first only, and with neither."""

PREVALENCE = Layout(
    "prevalence",
    (2,),
    arrangement.rows,
    (needs.TWO_OUTCOMES, needs.SAMPLE),
    Phrases("by {exposure}", sampling="a survey, whose parameters are n and prevalence"),
    table_per_contrast=True,
    by_row=True,
)
"""One row's positives and negatives."""

SCREENING = Layout(
    "screening",
    ("results", 2),
    arrangement.cutoffs,
    (*_EXPOSURE_BY_OUTCOME, needs.ORDERED_LEVELS),
    Phrases(
        "with {exposure} as the test", after_value="at “{contrast}”", sampling="the parameters diseased and healthy"
    ),
    numbered="cutoff {}",
)
"""A test's results from high to low, by diseased and healthy. Each cutoff has a result."""

SCREENING_CURVE = Layout(
    "screening_curve",
    ("results", 2),
    arrangement.over_all_cutoffs,
    SCREENING.needs,
    Phrases("with {exposure} as the test", caption="Over all cutoffs", sampling=SCREENING.phrases.sampling),
)
"""A test's results from high to low, by diseased and healthy. All the cutoffs together have one result."""

DOUBLE_SAMPLE = Layout("double_sample", (3, 2), arrangement.whole_table)
"""The reference answer (yes, no, not asked) by the fallible one (yes, no)."""

# These three have events and their time at risk in place of two outcomes.
_ONE_SET_OF_RATES = Phrases(sampling="sampling: poisson")
RATE_CONTRAST = replace(CONTRAST, name="rate_contrast", phrases=_ONE_SET_OF_RATES, row_meaning=rows.EVENTS_IN_TIME)
RATE_LEVELS = replace(LEVELS, name="rate_levels", phrases=_ONE_SET_OF_RATES, row_meaning=rows.EVENTS_IN_TIME)
RATE_STRATA = replace(STRATA, name="rate_strata", row_meaning=rows.EVENTS_IN_TIME)

RATE = Layout(
    "rate",
    (2,),
    arrangement.rows,
    phrases=Phrases("by {exposure}", caption="Rates", sampling="sampling: poisson"),
    row_meaning=rows.EVENTS_IN_TIME,
    table_per_contrast=True,
    numbered="row {}",
    by_row=True,
)
"""One row's events and time."""

EXPECTED = replace(
    RATE,
    name="expected",
    arrange=arrangement.observed_and_expected,
    needs=(needs.EXPECTED,),
    phrases=Phrases("by {exposure}", caption="Standardized ratios", sampling="sampling: poisson"),
)
"""One row's observed and expected events."""

RATE_BY_STRATUM = replace(
    RATE,
    name="rate_by_stratum",
    shape=("strata", 2),
    arrange=arrangement.rows_in_strata,
    needs=(needs.STRATA,),
    phrases=Phrases("by {exposure}", caption="Standardized rates", sampling="sampling: stratified"),
)
"""One row's events and time in each stratum."""
