"""A project's config as a whole: its model, and loading it with errors that name the line."""

import gc
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import quote

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from fourfold.config import document
from fourfold.config.analysis import Analysis
from fourfold.config.base import Level, OneOrMore, Settings, Whole, refuse_repeats
from fourfold.config.document import Document
from fourfold.config.formula import Calculation
from fourfold.config.pydantic_errors import explain_first_mistake
from fourfold.config.sample_size import SampleSize
from fourfold.config.study import Study
from fourfold.errors import InputError, SettingError
from fourfold.plugins import loading
from fourfold.plugins.loading import Plugins

SECTIONS = ("analyses", "studies", "planning", "sample_sizes")
"""The config's keys that hold entries by name."""

_MOST_BYTES_IN_FILE_NAME = 200


def _empty_if_blank(section: Any) -> Any:
    """Let a section with nothing under it stand for one with no entries."""
    return {} if section is None else section


_PluginFiles = Annotated[list[Annotated[str, Field(min_length=1)]], OneOrMore, AfterValidator(refuse_repeats)]


class Config(Settings):
    """A Fourfold project."""

    title: str = ""
    """A heading for the report."""
    seed: Whole = 1
    """The seed from which every random number derives."""
    level: Level = 0.95
    """The confidence level, between 0 and 1."""
    plugins: _PluginFiles = Field(default=[])
    """Python files that declare your own methods and sampling models, relative to the config file. They are run."""
    analyses: Annotated[dict[str, Analysis], BeforeValidator(_empty_if_blank)] = Field(default_factory=dict)
    """Analyses of data, by name."""
    studies: Annotated[dict[str, Study], BeforeValidator(_empty_if_blank)] = Field(default_factory=dict)
    """Studies of how methods perform, by name."""
    planning: Annotated[dict[str, Calculation], BeforeValidator(_empty_if_blank)] = Field(default_factory=dict)
    """Planning formulas to evaluate, by name."""
    sample_sizes: Annotated[dict[str, SampleSize], BeforeValidator(_empty_if_blank)] = Field(default_factory=dict)
    """Searches for the sample size that reaches a power or a width, by name."""

    @model_validator(mode="after")
    def _check_entries(self) -> Self:
        """Raise unless there is an entry, and every entry's name can name its own results files."""
        if not any(getattr(self, section) for section in SECTIONS):
            raise SettingError(
                "there is nothing to do. Add `analyses` or `studies`; `fourfold init` writes an example."
            )
        for section in SECTIONS:
            _check_entry_names(section, getattr(self, section))
        # Studies and formulas write their comparisons with printed figures to one folder.
        compared_studies = [name.casefold() for name, study in self.studies.items() if study.printed]
        for name, calculation in self.planning.items():
            if calculation.printed and name.casefold() in compared_studies:
                raise SettingError("a study with printed figures has this name too. Rename one.", "planning", name)
        return self


def _check_entry_names(section: str, names: Iterable[str]) -> None:
    """Raise if the name of one of a section's entries is blank, too long for a file, or another's but for its case."""
    by_folded_case: dict[str, str] = {}
    for name in names:
        if not name.strip() or len(file_name(name).encode()) > _MOST_BYTES_IN_FILE_NAME:
            raise SettingError("this name is empty or too long. Use a short one, and a `title`.", section, name)
        first_name = by_folded_case.setdefault(name.casefold(), name)
        if first_name != name:
            raise SettingError(f'this name differs from "{first_name}" only in case. Rename one.', section, name)


def file_name(name: str) -> str:
    """Return an entry's name as a file name, with all but letters, digits, spaces, `-_~` and inner dots %-encoded."""
    encoded = "".join(character if character.isalnum() else quote(character, safe=" ") for character in name)
    if encoded.startswith("."):
        return f"%2E{encoded[1:]}"
    return encoded


def table_file(analysis: str) -> str:
    """Return the path of the named analysis's table for a paper, relative to `results/`."""
    return f"tables/{file_name(analysis)}.csv"


@dataclass(frozen=True)
class Project:
    """A checked config, with where it came from and the plug-ins that it loaded."""

    path: Path
    """The path of the config file. The paths of data files are relative to its folder."""
    document: Document
    """The settings as the user typed them."""
    config: Config
    """The settings after checking and conversion."""
    files: Mapping[Path, bytes] = field(default_factory=dict)
    """The content of each file that the settings were read from."""
    plugins: Plugins = field(default_factory=Plugins)

    @property
    def content(self) -> bytes:
        """The settings as one YAML file, from which the same run can be made. It is the user's file if that has all."""
        contents = list(self.files.values())
        if len(contents) == 1 and document.parse("", contents[0]).value == self.document.value:
            return contents[0]
        return yaml.safe_dump(self.document.value, sort_keys=False, allow_unicode=True).encode()

    def data_path(self, name: str) -> Path:
        """Return the path of a file that the config names, such as an analysis's `data`."""
        return self.path.parent / Path(name).expanduser()

    @contextmanager
    def locating_errors(self, *place: str) -> Iterator[None]:
        """Add the file and the line to any `SettingError` that is raised about the settings at `place`."""
        try:
            yield
        except SettingError as error:
            raise self.document.error((*place, *error.place), str(error)) from None


def settings_for_entries(config: dict[str, Any], entries: Iterable[str]) -> dict[str, Any]:
    """Return a config's values with only the entries that have these ids, such as `analyses.smoking`."""
    kept = {key: value for key, value in config.items() if key not in SECTIONS}
    for entry_id in entries:
        section, name = entry_id.split(".", 1)
        kept.setdefault(section, {})[name] = config[section][name]
    return kept


def load(path: Path) -> Project:
    """Read and check one config file, and load its plug-ins."""
    parsed, files = read([path])
    return validate(path, parsed, files)


def read(paths: Sequence[Path], overrides: dict[str, Any] | None = None) -> tuple[Document, dict[Path, bytes]]:
    """Read config files without checking their settings, and return the merged settings and each file's content.

    Each file is laid over those before it, and `overrides` over them all.
    """
    files = {}
    for path in paths:
        try:
            with path.open("rb") as file:
                files[path] = file.read(document.MOST_BYTES + 1)
        except OSError as error:
            cure = "Give the path of a config file, or write the example project with `fourfold init`."
            raise InputError(f"{path}: {error.strerror}. {cure}") from None
    documents = [document.parse(str(path), content) for path, content in files.items()]
    if overrides:
        documents.append(document.of_values("Snakemake's config", overrides))
    return reduce(Document.updated, documents), files


def validate(path: Path, parsed: Document, files: Mapping[Path, bytes]) -> Project:
    """Load the plug-ins that the settings name, check the settings, and return the project.

    Data paths are relative to the folder of `path`. `files` holds the content that `parsed` was read from.

    A mistake raises an `InputError` that names its file and line. This also makes garbage collection rarer for the
    whole process.
    """
    # A large study makes millions of objects that all stay, and the collector's sweeps would double the planning time.
    gc.set_threshold(1_000_000)
    try:
        plugins = loading.load(path.parent, _plugin_files(parsed.value))
        return Project(path, parsed, Config.model_validate(parsed.value), files, plugins)
    except SettingError as error:
        raise parsed.error(error.place, str(error)) from None
    except ValidationError as error:
        raise explain_first_mistake(parsed, error.errors()) from None


def _plugin_files(config: Any) -> list[str]:
    """Return the files that an unchecked config lists under `plugins`, which must be loaded before it is checked.

    If the setting is itself wrong, return none and leave the mistake to that check.
    """
    with suppress(ValidationError, LookupError, TypeError):
        given = config["plugins"]
        return list(TypeAdapter(_PluginFiles).validate_python(given))
    return []
