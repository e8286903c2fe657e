"""Every design, sampling model, method and planning formula, by name.

Families and designs are imported by name, so that a step's key covers only those that it uses.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Literal

from fourfold.core import variants
from fourfold.core.design import Design
from fourfold.core.estimand import Options
from fourfold.core.formula import Formula
from fourfold.core.method import Estimator, Method
from fourfold.core.sampling import SamplingModel
from fourfold.errors import InputError, SettingError, suggest

FAMILIES = (
    "two_by_two",
    "stratified",
    "levels",
    "interaction",
    "rates",
    "matched",
    "paired",
    "structural_zero",
    "misclassification",
    "accuracy",
    "double_sampling",
)
"""The modules of `fourfold.stats.catalogue`, in the order of the report."""

DESIGNS = (
    "cohort",
    "case_control",
    "cross_sectional",
    "person_time",
    "matched",
    "paired",
    "structural_zero",
    "screening",
    "double_sampling",
)
"""The modules of `fourfold.designs`."""

_SETTLED_OPTIONS = ("design", "weights", "scores", "exposure", "outcome", "delta")
"""The options that the design and the data settle, so that no variant of a method may fix them."""
_from_plugins: dict[str, Method | SamplingModel] = {}


@cache
def design(name: str) -> Design:
    """Return the design of this name. Raise if there is none."""
    if not name:
        raise InputError(f"this is blank. Fill in how the subjects were sampled. {suggest(name, DESIGNS)}")
    if name not in DESIGNS:
        raise InputError(f'"{name}" is not a design. {suggest(name, DESIGNS)}')
    named_design: Design = import_module(f"fourfold.designs.{name}").DESIGN
    return named_design


def designs() -> list[Design]:
    """Return every design."""
    return [design(name) for name in DESIGNS]


def register_plugins(declarations: Iterable[Method | SamplingModel]) -> None:
    """Register the methods and sampling models of plug-ins, and forget all that were registered before.

    Of two declarations with one name, the later counts. The registry's cached look-ups are cleared.
    """
    _from_plugins.clear()
    for declaration in declarations:
        _from_plugins[key(declaration)] = declaration
    for cached_function in (sampling_model, methods, method):
        cached_function.cache_clear()


def key(declaration: Method | SamplingModel) -> str:
    """Return the name under which a method or a sampling model is registered."""
    return declaration.full_id if isinstance(declaration, Method) else declaration.id


def plugin_models() -> list[SamplingModel]:
    """Return the sampling models that plug-ins have declared."""
    return [model for model in _from_plugins.values() if isinstance(model, SamplingModel)]


def _all_sampling_models() -> Iterator[SamplingModel]:
    """Yield the plug-ins' models and then the built-in ones, importing each design only when it is reached."""
    yield from plugin_models()
    for name in DESIGNS:
        yield from design(name).models


@cache
def sampling_model(model_id: str) -> SamplingModel:
    """Return the plug-in or built-in sampling model with this id. An unknown id raises `StopIteration`."""
    return next(model for model in _all_sampling_models() if model.id == model_id)


def _catalogue(family: str) -> ModuleType:
    """Import and return the module that declares a family's methods and formulas."""
    return import_module(f"fourfold.stats.catalogue.{family}")


def built_in(family: str) -> Sequence[Method]:
    """Return a family's built-in methods, in the order of the report."""
    family_methods: Sequence[Method] = _catalogue(family).METHODS
    return family_methods


def _methods_of_family(family: str) -> list[Method]:
    """Return a family's methods, with each plug-in's after the other methods of its estimand."""
    family_methods = list(built_in(family))
    for declared in _from_plugins.values():
        if isinstance(declared, Method) and declared.estimand.family == family:
            estimand_names = [other.estimand.name for other in family_methods]
            last = max(index for index, name in enumerate(estimand_names) if name == declared.estimand.name)
            family_methods.insert(last + 1, declared)
    return family_methods


@cache
def methods() -> tuple[Method, ...]:
    """Return every method, in the order of the report."""
    return tuple(member for family in FAMILIES for member in _methods_of_family(family))


@cache
def method(full_id: str) -> Method:
    """Return the method with the id `family:estimand.name`, where the name may be that of a variant.

    The method must exist: an unknown id raises `StopIteration`.
    """
    base_id, options = variants.parse(full_id)
    family = full_id.partition(":")[0]
    base = next(member for member in _methods_of_family(family) if member.full_id == base_id)
    return base.variant(options) if options else base


def position(of_method: Method) -> int:
    """Return a method's place in the order of the report. A variant shares the place of its base method."""
    estimand = of_method.estimand
    return methods().index(method(f"{estimand.family}:{estimand.name}.{of_method.base_name}"))


def estimator(estimator_id: str) -> Estimator:
    """Return the estimator with the id `family:estimand.method`, which may end in `:` and its contrast's number."""
    family, method_id, *contrast = estimator_id.split(":")
    return Estimator(method(f"{family}:{method_id}"), int(contrast[0]) if contrast else None)


def methods_beside(given: Method) -> list[Method]:
    """Return the built-in methods of the same public function as the given one, with the given one among them."""
    siblings = [other for other in built_in(given.estimand.family) if other.estimand.name == given.estimand.name]
    return siblings if given in siblings else [*siblings, given]


@cache
def formulas() -> dict[str, Formula]:
    """Return every planning formula, by its name in the config."""
    by_id = {}
    for family in FAMILIES:
        for formula in getattr(_catalogue(family), "FORMULAS", ()):
            by_id[formula.id] = formula
    return by_id


def select(
    study_design: Design,
    wanted: Sequence[str] | Literal["all"] | None,
    among: Callable[[Method], bool] = lambda _: True,
) -> list[Method]:
    """Return the methods that a config's `methods` asks for: those listed, all, or for None the routine ones.

    The routine methods are the recommended ones of the estimands that are computed by default. A listed name may be a
    method's, a variant's, or an estimand's, which stands for its recommended methods. The result is in the order of the
    report, without repeats.

    Only methods that the design gives, and that pass the test `among`, can be chosen. Any other name raises
    `SettingError`.
    """
    possible = [candidate for candidate in methods() if study_design.gives(candidate.estimand) and among(candidate)]
    if wanted == "all":
        return possible
    if wanted is None:
        return [candidate for candidate in possible if candidate.default and candidate.estimand.routine]
    chosen: list[Method] = []
    for list_index, listed_name in enumerate(wanted):
        name, options = variants.parse(listed_name)
        called = [candidate for candidate in possible if candidate.is_called(name)]
        if not called:
            raise SettingError(_why_unavailable(name, study_design, possible), "methods", list_index)
        for base in called:
            if options:
                _check_fixed_options(base, name, options, list_index)
            chosen.append(method(base.full_id + variants.suffix(options)))
    return sorted(dict.fromkeys(chosen), key=lambda choice: (position(choice), bool(choice.fixed)))


def _check_fixed_options(base: Method, name: str, options: Options, list_index: int) -> None:
    """Raise `SettingError` unless a variant of the method `base` may fix these options.

    `name` is the name as listed, at `list_index` in the config's `methods`. It must be one method's, not an estimand's.
    The method must accept each option, and none may change the true value or be one that the design and the data
    settle.
    """
    if name != base.id:
        raise SettingError(f'Options are for one method. Name one, such as "{base.id}".', "methods", list_index)
    settled = (*base.estimand.options_of_truth, *_SETTLED_OPTIONS)
    free_options = [option for option in base.options if option not in settled]
    for option, value in options.items():
        if option not in free_options:
            hint = suggest(option, free_options)
        elif option == "add_half" and value != "never" and not base.takes_half(value):
            hint = f'It takes "{" or ".join(base.add_half_choices)}".'
        else:
            continue
        raise SettingError(f"{base.id} cannot take {option}: {value} for itself. {hint}", "methods", list_index, option)


def _why_unavailable(name: str, study_design: Design, possible: Sequence[Method]) -> str:
    """Return the error message for a name in the config's `methods` that selects none of the possible methods."""
    hint = suggest(name, [candidate.id for candidate in possible])
    estimand_name = name.partition(".")[0]
    of_estimand = [candidate for candidate in methods() if candidate.estimand.name == estimand_name]
    if of_estimand and set(of_estimand).isdisjoint(possible):
        return f'The {study_design.name} design cannot give "{name}". {of_estimand[0].estimand.text.refusal or hint}'
    return f'"{name}" is not a method of the {study_design.name} design. {hint}'
