"""The pipeline's steps for one entry, computed in this process. Their store is on disk only meanwhile."""

import gc
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from fourfold.config import project
from fourfold.errors import InputError
from fourfold.notebook import bar
from fourfold.notebook.arguments import as_config, registering_user_functions
from fourfold.notebook.frames import Frame
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.planning.steps import Step
from fourfold.pipeline.running import computing
from fourfold.report import placeholders
from fourfold.store.objects import Store
from fourfold.wording import first_few_sentences, printable

_UNRECORDED_RUN = {"run": "", "revision": ""}
"""The id and the git revision that go in the steps' records, which are blank since no record outlives the call."""


class _TemporaryStore(Store):
    """A store that is on disk only while it is in use, and between uses holds some of its objects in memory.

    The steps remember their own records.
    """

    def __init__(self) -> None:
        self._objects_in_memory: list[bytes] = []

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Create the store, with the objects kept from its last use, in a temporary folder, and yield that folder."""
        with TemporaryDirectory(prefix="fourfold-") as folder:
            super().__init__(Path(folder, "store"))
            self.create()
            for content in self._objects_in_memory:
                self.put(content)
            yield Path(folder)

    def keep_outputs(self, steps: Sequence[Step]) -> None:
        """Keep these steps' outputs in memory for the next use, but not the spreadsheets, which no later step reads."""
        digests = set()
        for step in steps:
            outputs = step.record.outputs if step.record else {}
            for name, digest in outputs.items():
                if not name.endswith((".csv", ".xlsx")):
                    digests.add(digest)
        self._objects_in_memory = [self.get(digest) for digest in digests]


class Run:
    """The results of one entry, which are computed on construction. Their report is drawn when first asked for."""

    tables: dict[str, pl.DataFrame]
    """Each results table by its file's name under `results/`, without the extension."""
    warnings: list[str]
    """The warnings about the data, and about scenarios that were skipped."""

    def __init__(self, section: str, name: str, arguments: Mapping[str, Any], frame: Frame | None = None) -> None:
        """Compute the entry `name` of a config's `section`, with `arguments` as its settings and any `frame`."""
        self._place = section, name
        self._arguments = arguments
        self._store = _TemporaryStore()
        self._page = ""
        with (
            _as_in_a_job(),
            registering_user_functions(arguments) as settings,
            self._store.on_disk() as folder,
            bar.showing() as progress,
        ):
            # Data paths are relative to the folder of a config file, which need not exist.
            data_folder = folder if frame else Path()
            checked = project.validate(data_folder / "config", as_config(section, name, settings), {})
            if frame:
                frame.write(folder)
            with self._errors_naming_arguments(checked, frame):
                self._plan = Plan(checked, self._store)
                self._compute_results(progress)
            plan = self._plan
            self.tables = {step.settings["file"]: self._read_table(step) for step in plan.aggregates}
            self.warnings = [printable(_with_index_labels(text, frame)) for text in self._read_warnings()]
            self._store.keep_outputs([*plan.ingests, *plan.estimates, *plan.calibrations, *plan.aggregates])

    @property
    def entry_table(self) -> pl.DataFrame:
        """The one results table of a study or of a search for sample sizes."""
        return self.tables[self._plan.tables[0].entry.results_file]

    def page(self) -> str:
        """Return the HTML of this entry's report, drawing it if this is the first call."""
        if not self._page:
            with _as_in_a_job(), registering_user_functions(self._arguments), self._store.on_disk():
                self._page = self._draw_page()
        return self._page

    def _compute_results(self, progress: bar.Bar) -> None:
        """Compute the plan's steps as far as the results tables, one stage after another."""
        plan = self._plan
        self._compute(plan.ingests, progress)
        self._compute([*plan.estimates, *plan.calibrations, *plan.simulations], progress, moves_bar=True)
        self._compute(plan.aggregates, progress)

    def _draw_page(self) -> str:
        """Compute the steps of the plots and the report, and return the report's HTML. The store must be on disk."""
        plan = self._plan
        report = replace(plan.report, settings={**plan.report.settings, "embedded": True})
        # If an earlier drawing was interrupted, these steps remember outputs that went with its folder.
        for step in (*plan.advice, *plan.plots):
            step.forget()
        unseen_progress = bar.Bar()
        self._compute(plan.advice, unseen_progress)
        self._compute(plan.plots, unseen_progress)
        self._compute([report], unseen_progress)
        raw_digests = {file.name: file.digest for step in plan.steps for file in step.files.values()}
        page = self._store.get(report.outputs[placeholders.PAGE])
        return placeholders.filled(page, raw_digests).decode()

    def _compute(self, steps: Sequence[Step], progress: bar.Bar, *, moves_bar: bool = False) -> None:
        """Compute steps that do not depend on each other into the store, and name each one's stage on the progress bar.

        With `moves_bar`, the bar also shows how much of these steps' total cost is done. That is for the steps that are
        nearly the whole of the work.
        """
        work = computing.describe(steps)
        total_cost = sum(step["cost"] for step in work["steps"])
        cost_so_far = 0.0
        for step in computing.compute(work, _UNRECORDED_RUN, source=self._store, target=self._store):
            progress.label = "calibrate" if step["body"] == "calibrate" else step["stage"]
            if moves_bar:
                progress.share = cost_so_far / (total_cost or 1)
            cost_so_far += step["cost"]
        self._store.refresh()

    @contextmanager
    def _errors_naming_arguments(self, checked: project.Project, frame: Frame | None) -> Iterator[None]:
        """Make any `InputError` in the block name the argument at fault, and the pandas label of any row."""
        try:
            yield
        except InputError as error:
            place = (*self._place, *getattr(error, "place", ()))
            raise checked.document.error(place, _with_index_labels(str(error), frame)) from error.__cause__

    def _read_table(self, aggregate: Step) -> pl.DataFrame:
        """Return the results table that an aggregate step wrote to the store."""
        digest = aggregate.outputs[f"{aggregate.settings['file']}.parquet"]
        return pl.read_parquet(self._store.get(digest))

    def _read_warnings(self) -> Iterator[str]:
        """Yield the warnings about the data, and then one about any scenarios that were skipped and so have no rows."""
        for step in self._plan.ingests:
            if "warnings" in step.outputs:
                for kind, text in json.loads(self._store.get(step.outputs["warnings"])):
                    yield f"{kind}: {text}"
        for table in self._plan.tables:
            if table.page_only["skipped"]:
                yield first_few_sentences(table.page_only["skipped"])


def _with_index_labels(message: str, frame: Frame | None) -> str:
    """Return a message with the pandas label of each row that it names, if the data are a frame."""
    return frame.with_index_labels(message) if frame else message


@contextmanager
def _as_in_a_job() -> Iterator[None]:
    """Run the block with NumPy's default warnings about floats, as a pipeline's job would be run.

    Afterwards, restore the garbage collector's thresholds, which checking a config raises. A Ctrl-C that Numba has
    turned into a `SystemError` is raised as a `KeyboardInterrupt`.
    """
    thresholds = gc.get_threshold()
    try:
        with np.errstate(all="warn", under="ignore"):
            yield
    except SystemError as error:
        # Numba reports a Ctrl-C as a SystemError if it comes while a kernel returns.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
    finally:
        gc.set_threshold(*thresholds)
