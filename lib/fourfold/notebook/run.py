"""The pipeline's steps for one entry, computed in this process. Their store is on disk only while they are."""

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
from fourfold.notebook.arguments import as_config, in_force
from fourfold.notebook.frames import Frame
from fourfold.pipeline.planning.plan import Plan
from fourfold.pipeline.planning.steps import Step
from fourfold.pipeline.running import computing
from fourfold.report import placeholders
from fourfold.store.objects import Store
from fourfold.wording import by_kind, printable

_UNRECORDED = {"run": "", "revision": ""}


class _PassingStore(Store):
    """Between uses it holds some of its objects in memory. The steps remember their own records."""

    def __init__(self) -> None:
        self._held: list[bytes] = []

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Gives a temporary folder, which holds the store."""
        with TemporaryDirectory(prefix="fourfold-") as folder:
            super().__init__(Path(folder, "store"))
            self.create()
            for content in self._held:
                self.put(content)
            yield Path(folder)

    def hold(self, steps: Sequence[Step]) -> None:
        """Keep what later steps may read, which is not the copies for spreadsheets."""
        records = (step.record for step in steps)
        outputs = (output for record in records if record for output in record.outputs.items())
        self._held = list(map(self.get, {digest for name, digest in outputs if not name.endswith((".csv", ".xlsx"))}))


class Run:
    """Construction computes the entry's results. Its page is drawn when first asked for."""

    def __init__(self, section: str, name: str, arguments: Mapping[str, Any], frame: Frame | None = None) -> None:
        self._place, self._arguments, self._store = (section, name), arguments, _PassingStore()
        self._page = ""
        with _as_in_a_job(), in_force(arguments) as plain, self._store.on_disk() as folder, bar.showing() as shown:
            config = as_config(section, name, plain)
            own = project.validate((folder if frame else Path()) / "config", config, {})
            if frame:
                frame.write(folder)
            with self._mistakes_placed(own, frame):
                self._plan = plan = Plan(own, self._store)
                self._compute(plan.ingests, shown, whole=False)
                steps = [*plan.estimates, *plan.calibrations, *plan.simulations]
                self._compute(steps, shown)
                self._compute(plan.aggregates, shown, whole=False)
            self.tables = {step.settings["file"]: self._table(step) for step in plan.aggregates}
            self.warnings = [printable(frame.with_labels(text) if frame else text) for text in self._warnings()]
            self._store.hold([*plan.ingests, *plan.estimates, *plan.calibrations, *plan.aggregates])

    @property
    def own_table(self) -> pl.DataFrame:
        """That of a study or a search."""
        return self.tables[self._plan.tables[0].entry.results_file]

    def page(self) -> str:
        """The report of this entry."""
        if not self._page:
            with _as_in_a_job(), in_force(self._arguments), self._store.on_disk():
                plan = self._plan
                report = replace(plan.report, settings={**plan.report.settings, "embedded": True})
                # Those of an interrupted drawing went with its folder.
                for step in (*plan.advice, *plan.plots):
                    step.forget()
                self._compute(plan.advice, bar.Bar())
                self._compute(plan.plots, bar.Bar())
                self._compute([report], bar.Bar())
                raw = {file.name: file.digest for step in plan.steps for file in step.files.values()}
                self._page = placeholders.filled(self._store.get(report.outputs[placeholders.PAGE]), raw).decode()
        return self._page

    def _compute(self, steps: Sequence[Step], shown: bar.Bar, *, whole: bool = True) -> None:
        """None of the steps may need another. The bar moves only for those that are nearly the `whole` work."""
        work = computing.describe(steps)
        total, spent = sum(step["cost"] for step in work["steps"]), 0.0
        for step in computing.compute(work, _UNRECORDED, source=self._store, target=self._store):
            shown.label = "calibrate" if step["body"] == "calibrate" else step["stage"]
            if whole:
                shown.share = spent / (total or 1)
            spent += step["cost"]
        self._store.refresh()

    @contextmanager
    def _mistakes_placed(self, own: project.Project, frame: Frame | None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            message = frame.with_labels(str(error)) if frame else str(error)
            raise own.document.error((*self._place, *getattr(error, "place", ())), message) from error.__cause__

    def _table(self, aggregate: Step) -> pl.DataFrame:
        return pl.read_parquet(self._store.get(aggregate.outputs[f"{aggregate.settings['file']}.parquet"]))

    def _warnings(self) -> Iterator[str]:
        """Those about the data, and the scenarios that have no rows."""
        for step in (step for step in self._plan.ingests if "warnings" in step.outputs):
            yield from (f"{kind}: {text}" for kind, text in json.loads(self._store.get(step.outputs["warnings"])))
        for table in self._plan.tables:
            yield from (text for _, text in by_kind(("", sentence) for sentence in table.page_only["skipped"]))


@contextmanager
def _as_in_a_job() -> Iterator[None]:
    """Work under a fresh process's handling of floats, and give back the collector's settings that planning changes."""
    thresholds = gc.get_threshold()
    try:
        with np.errstate(all="warn", under="ignore"):
            yield
    except SystemError as error:
        # Numba reports a Ctrl-C in this way if it comes while a kernel returns.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
    finally:
        gc.set_threshold(*thresholds)
