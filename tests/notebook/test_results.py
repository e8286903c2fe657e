"""How results display, and what a call leaves of itself in the user's process."""

import gc
import html
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import time

import polars as pl
import pytest

import fourfold
from fourfold.notebook import bar
from fourfold.pipeline.planning.steps import code_of
from fourfold.pipeline.stages import plots, report, simulate
from fourfold.stats import InputError

STUDY = {"design": "cohort", "grid": {"n": [10, 20], "p1": 0.5, "p2": 0.2}, "methods": "risk_difference.wald"}
ANALYSIS = {"design": "cohort", "table": [[30, 20], [10, 40]], "methods": "risk_ratio.log", "calibration": "never"}


def page_of(result):
    """The page in the frame, which must be all that the notebook is given."""
    return html.unescape(re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', result._repr_html_())[1])


@pytest.mark.slow
def test_an_analysis_displays_its_finding_and_plot_with_labels_as_text():
    page = page_of(fourfold.analyse(**ANALYSIS, labels={"rows": ['"><b>ate', "did not"]}))
    assert "<b>3.00</b>" in page
    assert "data:image/svg+xml" in page
    assert "&gt;&lt;b&gt;ate" in page
    assert "<b>ate" not in page


@pytest.mark.slow
def test_the_page_is_drawn_only_when_asked_for_and_an_interrupted_drawing_can_be_repeated(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(report, "compute", interrupt)
        with monkeypatch.context() as inner:
            inner.setattr(plots, "compute", None)
            rows = fourfold.study(**STUDY)
            assert len(repr(rows).splitlines()) < 25
        with pytest.raises(KeyboardInterrupt):
            page_of(rows)
    assert "data:image/svg+xml" in page_of(rows)


def test_a_frame_that_is_derived_or_changed_does_not_display_the_report_of_another():
    rows = fourfold.study(**STUDY)
    assert isinstance(rows, pl.DataFrame)
    for derived in (rows.head(), rows.filter(n=10), rows[:3], rows.select("n"), pickle.loads(pickle.dumps(rows))):
        assert type(derived) is pl.DataFrame
    rows[0, "value"] = 0.5
    assert "<iframe" not in rows._repr_html_()


def test_an_analysis_has_a_short_repr_and_can_be_pickled():
    results = fourfold.analyse(**ANALYSIS)
    assert repr(results) == "AnalysisResults(estimates: 1 row, calibration: 0 rows, strata: 0 rows)"
    assert pickle.loads(pickle.dumps(results)).estimates.equals(results.estimates)


def test_short_work_prints_nothing_and_even_a_failure_leaves_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    thresholds = gc.get_threshold()
    fourfold.study(**STUDY)
    with pytest.raises(InputError):
        fourfold.analyse(pl.DataFrame({"a": [1]}), design="cohort", outcome={"column": "b", "event": 1}, exposures="a")
    assert capfd.readouterr() == ("", "")
    assert gc.get_threshold() == thresholds
    assert not list(tmp_path.iterdir())


def test_long_work_shows_a_bar_that_advances(monkeypatch, capsys):
    compute_all, said = simulate.compute_all, []

    def waiting_for_the_bar(works):
        outputs = compute_all(works)
        yield next(outputs)
        for _ in range(1000):
            said.append(capsys.readouterr().err)
            if re.search(r"simulate .* [1-9][0-9]?% ", said[-1]):
                break
            time.sleep(0.01)
        yield from outputs

    monkeypatch.setattr(bar, "QUIET_SECONDS", 0)
    monkeypatch.setattr(simulate, "compute_all", waiting_for_the_bar)
    fourfold.study(**STUDY)
    assert "simulate" in said[-1]
    assert re.search(r"\rdone +━+ 100% .*\n$", capsys.readouterr().err)


def test_no_step_is_keyed_by_the_notebooks_code():
    assert not [name for name in code_of("ingest").modules if name.startswith("fourfold.notebook")]


@pytest.mark.slow
def test_a_fresh_process_is_left_as_it_was(tmp_path):
    script = f"""
import sys, fourfold
assert not {{"numpy", "polars", "pydantic"}} & set(sys.modules)
import gc, os, signal, threading, matplotlib as mpl, polars
mpl.use("pdf")
mpl.rc("font", size=30)
def state():
    handler = signal.getsignal(signal.SIGINT)
    return gc.get_threshold(), dict(os.environ), dict(mpl.rcParams), os.getcwd(), handler, threading.enumerate()
before = state()
fourfold.analyse(**{ANALYSIS})._repr_html_()
assert state() == before
assert not {{"snakemake", "matplotlib.pyplot"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}, check=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_ctrl_c_stops_long_work_and_the_next_call_succeeds(tmp_path):
    script = f"""
import signal, fourfold
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    fourfold.study(**{STUDY}, engine="monte_carlo", replicates=10**10)
except KeyboardInterrupt:
    print(fourfold.study(**{STUDY})["n"].max())
"""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **options) as process:
        try:
            assert any(line.startswith("simulate") for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "20\n"
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())
