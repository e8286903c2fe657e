"""A method of estimation or testing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Literal, NamedTuple, Self

from fourfold.core import needs, variants
from fourfold.core.arithmetic import Numbers
from fourfold.core.arrangement import Batch
from fourfold.core.estimand import Estimand, Options
from fourfold.core.needs import Need, Outline
from fourfold.core.result import NotedResult
from fourfold.core.text import Text


def public_function(family: str, name: str) -> Callable[..., Any]:
    """Import and return the function `fourfold.stats.<family>.<name>`."""
    function: Callable[..., Any] = getattr(import_module(f"fourfold.stats.{family}"), name)
    return function


@dataclass(frozen=True, eq=False)
class Method:
    """One way to estimate or test an estimand. What only the report needs is in `text`."""

    estimand: Estimand
    name: str
    function: str
    """`module:function` within the family's package. It is imported on first use, so listing methods is quick."""
    text: Text
    options: tuple[str, ...] = ()
    """The keyword options that the method accepts besides `level`."""
    default: bool = False
    """Whether the method is recommended. An estimand's first such method is the Python function's default."""
    interval: bool = True
    """Whether the method gives an interval."""
    test: bool = True
    """Whether the method gives a p-value even where no null value is stated."""
    symmetric: bool = True
    """Whether swapping the two rows mirrors the result."""
    cost: float = 0.2
    """The rough time for a table of a few hundred subjects, in microseconds.

    It decides between an exact sum and Monte Carlo, and sets calibration's replicates, so changing it changes results.
    """
    growth: float = 0.0
    """The power of the counts by which the time grows, if the method sums over tables. It too changes results."""
    std_error_scale: Literal["natural", "log", "log_complement"] | None = None
    """Whether `std_error` is that of θ, ln θ or ln(1 − θ). None where the method uses no standard error."""
    central: bool = True
    """Whether the two-sided interval is made of two one-sided ones."""
    smooth: bool = True
    """Whether the p-value is continuous in the null value, and falls away on each side of the estimate."""
    inverts: str = ""
    """The name of a function in the method's module that gives both one-sided p-values from counts and a null value.

    It is set where the limits are the roots of those two tests. Whether the limits hold a value is then known without
    finding them.
    """
    needs: tuple[Need, ...] = ()
    """What the method needs of the tables, besides what its estimand does."""
    any_columns: bool = False
    """Whether the outcome may have more than two values."""
    fixes_rows: bool = False
    """Whether the method is an unconditional test that is exact only for fixed row totals."""
    keeps_size: bool = False
    """Whether the test is exact, so that it never rejects a true null more often than it should."""
    approximates_slow_methods: bool = False
    """Whether the method is the first choice to give a sample size's formula for its estimand's slow methods."""
    add_half_choices: tuple[str, ...] = ("if_zero",)
    """The values of `add_half` that the method honours, if it takes that option."""
    fixed: Options = field(default_factory=dict)
    """The options that make this method a variant of another. They are also part of its name."""
    varies: str = ""
    """For a variant, the name of the method whose options it fixes."""
    from_plugin: bool = False
    """Whether a user declared the method."""
    source: str = ""
    """The plug-in file that declared this method, by its name among a step's modules."""

    @property
    def base_name(self) -> str:
        """The method's name without any fixed options: `wald` for the variant `wald (add_half=if_zero)`."""
        return self.varies or self.name

    @property
    def id(self) -> str:
        """The method's name in the config, `estimand.method`."""
        return f"{self.estimand.name}.{self.name}"

    @property
    def full_id(self) -> str:
        """The method's name in the registry, `family:estimand.method`. Two families may share an `id`."""
        return f"{self.estimand.family}:{self.id}"

    @property
    def preference(self) -> int:
        """The method's place among its estimand's: 0 if it leads them, 1 if it is recommended, and else 2."""
        if not self.default:
            return 2
        return 0 if self.name == self.estimand.presentation.leading_method else 1

    @property
    def module(self) -> str:
        """The name of the module that holds the method's function."""
        return f"fourfold.stats.{self.estimand.family}.{self.function.partition(':')[0]}"

    @property
    def modules(self) -> tuple[str, ...]:
        """The modules that applying the method imports by name, which a step's key must cover."""
        return f"fourfold.stats.{self.estimand.family}", self.module

    @property
    def text_modules(self) -> tuple[str, ...]:
        """The modules that declare the method, which are all that the report imports to speak of it."""
        return (f"fourfold.stats.catalogue.{self.estimand.family}",)

    def load(self) -> Callable[..., Any]:
        """Import and return the function that computes the method."""
        function: Callable[..., Any] = getattr(import_module(self.module), self.function.partition(":")[2])
        return function

    def variant(self, options: Options) -> Self:
        """Return the same method with these options fixed, whatever an analysis or a study offers.

        The options are added to its name and title, and the variant does not count as recommended.
        """
        suffix = variants.suffix(options)
        text = self.text.followed_by(suffix)
        return replace(self, name=self.name + suffix, text=text, fixed=options, varies=self.name, default=False)

    def is_called(self, name: str) -> bool:
        """Return whether a name in the config selects this method. An estimand's name selects its recommended ones."""
        return name == self.id or (name == self.estimand.name and self.default)

    def obstacle(self, outline: Outline, *, of_settings: bool = False) -> str | None:
        """Return why the method does not suit the tables that `outline` describes, or None if it does.

        The reason is the first unmet need, in words to follow the method's name, such as "needs strata". With
        `of_settings`, only the needs that can be judged from the config, without the data, are checked.
        """
        for need in (*self.estimand.all_needs, *self.needs):
            if need is needs.TWO_OUTCOMES and self.any_columns:
                continue
            if of_settings and not need.of_settings:
                continue
            if not need.is_met(outline):
                return need.lack_in_study if outline.simulated and need.lack_in_study else need.lack
        return None

    def takes_half(self, how: str) -> bool:
        """Return whether the method accepts `add_half=how`, the option that says when to add ½ to a table's cells."""
        return "add_half" in self.options and how in self.add_half_choices

    def gives_test(self, *, null_stated: bool) -> bool:
        """Return whether the method gives a p-value. `null_stated` says whether the config states a null value.

        Some methods always give one. The others do only if they accept a null value, and the config or their fixed
        options state one.
        """
        has_null_value = null_stated or "null_value" in self.fixed
        return self.test or (has_null_value and "null_value" in self.options)

    def accepted(self, offered: Options) -> dict[str, Any]:
        """Return the options to pass to the method: those offered, overridden by its fixed ones.

        Any option or value that the method cannot take is dropped. `level` is always kept.
        """
        options = {**offered, **self.fixed}
        return {name: value for name, value in options.items() if self._honours(name, value)}

    def _honours(self, option: str, value: Any) -> bool:
        """Return whether the method can take this value of an option."""
        if option == "add_half":
            return self.takes_half(value)
        return option == "level" or option in self.options

    def apply(self, batch: Batch, offered: Options) -> NotedResult:
        """Return the method's result on a batch, through the public function, with the options that it can honour."""
        function = public_function(self.estimand.family, self.estimand.name)
        options = self.accepted({**offered, **batch.arrays})
        result: NotedResult = function(batch.counts, method=self.base_name, **options)
        return result

    def one_sided_tests(self, batch: Batch, value: float) -> tuple[Numbers, Numbers]:
        """Return each table's one-sided p-values for the null `value`: with the alternative "less", then "greater".

        The method must name the function that computes them, in `inverts`.
        """
        tests = getattr(import_module(self.module), self.inverts)
        less, greater = tests(batch.counts.astype(float), value)
        return less, greater


class Estimator(NamedTuple):
    """A method, and which of its values is meant where it has one for each level, cutoff or pair of factors."""

    method: Method
    contrast: int | None = None
    label: str = ""
    """The contrast's name in a study's results."""

    @property
    def id(self) -> str:
        """The estimator's name in a step's settings."""
        return self.method.full_id if self.contrast is None else f"{self.method.full_id}:{self.contrast}"
