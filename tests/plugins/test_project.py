"""A project with plug-ins: its results, what an edit reruns, and its provenance. The counts are constructed."""

import json
import os
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import beta

from fourfold.core.tables import Tables
from fourfold.errors import InputError
from fourfold.pipeline.running.execution import Execution
from fourfold.plugins import loading
from tests.projects import Project

pytestmark = pytest.mark.slow

MINE = """\
import numpy as np
from scipy.special import ndtr

import fourfold
from tools.normal import deviate


@fourfold.method("two_by_two.risk_difference", title="My <interval>", reference="Constructed (2020).")
def mine(counts, level, null_value):
    (a, b), (c, d) = counts.transpose(1, 2, 0)
    estimate = a / (a + b) - c / (c + d)
    error = np.sqrt(a * b / (a + b) ** 3 + c * d / (c + d) ** 3)
    z = np.where(error > 0, (estimate - null_value) / error, np.nan)
    margin = deviate(level) * error
    limits = {"lower": estimate - margin, "upper": estimate + margin}
    return {"estimate": estimate, "std_error": error, "statistic": z, "p_value": 2 * ndtr(-abs(z)), **limits}
"""
NORMAL = "from statistics import NormalDist\n\ndef deviate(level):\n    return -NormalDist().inv_cdf((1 - level) / 2)\n"
TWINS = """\
import numpy as np

import fourfold


def expected(n, p1, p2):
    return [[n * p1, n * (1 - p1)], [n * p2, n * (1 - p2)]]


@fourfold.sampling("cohort", expected=expected)
def twins(rng, size, n, p1, p2):
    events = 2 * rng.binomial(n, [p1, p2], (size, 2))
    return np.stack([events, 2 * n - events], axis=-1)
"""
CONFIG = """\
plugins: [mine.py, twins.py]
analyses:
  trial: {design: cohort, table: [[7, 27], [1, 33]], methods: &both [risk_difference.wald, risk_difference.mine]}
studies:
  exact: {design: cohort, grid: &grid {n: [8, 20], p1: [0.2, 0.6], p2: 0.3}, methods: *both, engine: exact}
  drawn: {design: cohort, grid: *grid, methods: *both, engine: monte_carlo, replicates: 12000}
  twins: {design: cohort, sampling: twins, grid: {n: 200, p1: 0.3, p2: 0.2}, methods: [risk_difference.wald]}
sample_sizes:
  size: {design: cohort, grid: {p1: 0.7, p2: 0.2}, methods: *both, power: 0.8}
"""
FILES = {"mine.py": MINE, "tools/normal.py": NORMAL, "twins.py": TWINS}


@pytest.fixture(scope="module")
def finished(run_once):
    return run_once("plugins", lambda root: Project.make(root, CONFIG, FILES))


@pytest.mark.parametrize("table", ["estimates", "calibration", "studies/exact", "studies/drawn", "sample_sizes/size"])
def test_a_copy_of_walds_interval_gives_walds_results(finished, table):
    rows = finished.table(table).drop("step", "note", strict=False)
    ours, theirs = (rows.filter(method=name).drop("method") for name in ("wald", "mine"))
    assert ours.height
    assert_frame_equal(ours, theirs, rel_tol=1e-9, abs_tol=1e-12)


def test_a_users_sampling_has_the_coverage_that_its_variance_implies(finished):
    # Twins double the variance, so a 95% interval covers 2Φ(1.96/√2) − 1 of the time.
    row = finished.table("studies/twins").filter(measure="coverage").row(0, named=True)
    assert (row["engine"], row["value"]) == ("monte_carlo", pytest.approx(0.8342, abs=4 * row["mcse"]))


def test_the_report_has_its_title_as_text_and_its_reference(finished):
    page = finished.results()["report.html"].decode()
    assert "My &lt;interval&gt;" in page
    assert "My <interval>" not in page
    assert "Constructed (2020)." in page


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("mine.py", "margin = deviate", "margin = 1.5 * deviate"), ("tools/normal.py", "/ 2)", "/ 4)")],
)
def test_an_edit_reruns_its_own_steps_and_what_reads_them(project, rerun, file, old, new):
    before, stat = project.table("studies/exact"), (project.root / "config" / file).stat()
    project.edit(f"config/{file}", old, new)
    os.utime(project.root / "config" / file, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert f"plug-in {file} changed" in project.call("status")
    computed = [name for name in rerun(project) if not name.startswith(("aggregate", "report"))]
    assert {name.partition(":")[0] for name in computed} == {"estimate", "simulate"}
    assert all("mine" in name for name in computed)
    changed = project.table("studies/exact")["value"].fill_nan(0) != before["value"].fill_nan(0)
    assert set(before.filter(changed)["method"]) == {"mine"}
    assert f"plug-in {file} changed" in project.call("diff")


def test_a_comment_reruns_nothing_and_a_title_only_the_report(project):
    project.edit("config/mine.py", "import fourfold\n", "import fourfold  # the decorator\n")
    assert not project.compute()
    project.edit("config/mine.py", "My <interval>", "Another name")
    assert {name.partition(":")[0] for name in project.compute()} == {"report"}


def test_the_keys_cover_the_packages_that_it_imports(project):
    project.edit("config/mine.py", "import fourfold\n", "import yaml\nimport fourfold\n")
    project.compute()
    audit = json.loads(project.call("audit", "trial/risk_difference.mine", "--json"))
    assert set(audit["plugins"]) == {"mine.py", "tools/normal.py"}
    assert any("PyYAML" in code["packages"] for code in audit["code"].values())


def test_a_plugin_is_traced_forward_to_its_results(finished):
    audit = json.loads(finished.call("audit", "config/twins.py", "--json"))
    assert "studies/twins.csv" in audit["results"]
    assert "studies/exact.csv" not in audit["results"]


def test_a_row_leads_to_the_steps_of_its_own_method_and_scenario(finished):
    def starts(table, **labels):
        number = finished.table(table).with_row_index(offset=2).filter(**labels)["index"][0]
        return json.loads(finished.call("audit", f"results/{table}.csv:{number}", "--json"))["starts"]

    ours, theirs = (starts("studies/drawn", n=20, p1=0.2, method=method) for method in ("wald", "mine"))
    assert len(ours) == len(theirs) == 2  # 12,000 replicates are two blocks.
    assert all("=20" in step and "p1=0.2" in step for step in ours + theirs)
    assert [step for step in ours + theirs if "mine" in step] == theirs
    [search] = starts("sample_sizes/size", method="mine")
    assert search.endswith("risk_difference.mine")


def test_only_commands_that_plan_or_compute_run_it(project, tmp_path):
    project.write("config/mine.py", f"open({str(tmp_path / 'ran')!r}, 'w').close()\n" + MINE)
    for command in (["audit", "trial"], ["log"], ["verify"], ["gc"], ["methods"], ["export", tmp_path / "crate"]):
        project.call(*command)
    assert "for want of mine.py as the run read it" in project.call("verify", "--recompute")
    assert not (tmp_path / "ran").exists()
    project.call("status")
    assert (tmp_path / "ran").exists()


def test_an_export_has_the_code_as_it_ran_and_is_recomputed_elsewhere(project, tmp_path):
    project.write("config/tools/normal.py", "broken")
    project.call("gc")
    project.call("export", tmp_path / "crate")
    crate = Project(tmp_path / "crate")
    assert {name: (crate.root / "config" / name).read_text() for name in FILES} == FILES
    said = crate.call("verify", "--recompute")
    assert "Every digest matches" in said
    assert "not be re" not in said


def test_a_module_elsewhere_on_the_path_is_hashed(tmp_path, monkeypatch):
    Project(tmp_path).write("elsewhere/tools/normal.py", NORMAL)
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    project = Project.make(tmp_path / "project", CONFIG.split("studies")[0], {"mine.py": MINE, "twins.py": TWINS})
    project.compute()
    Project(tmp_path).edit("elsewhere/tools/normal.py", "/ 2)", "/ 4)")
    assert "estimate:trial/risk_difference.mine" in project.compute()


def test_a_family_that_it_calls_is_hashed_with_all_its_methods(tmp_path):
    (tmp_path / "wrapper.py").write_text("from fourfold.stats import two_by_two\n")
    (code,) = loading.load(tmp_path, ["wrapper.py"]).codes.values()
    assert "fourfold.stats.two_by_two._score" in code.fourfold


def test_two_plugins_cannot_have_different_modules_of_one_name(tmp_path):
    for folder in "ab":
        Project(tmp_path).write(f"{folder}/mine.py", "import constants\n")
        Project(tmp_path).write(f"{folder}/constants.py", f"NAME = {folder!r}\n")
    with pytest.raises(InputError, match=r"imports constants, which is both .*a/constants.py and .*b/constants.py"):
        loading.load(tmp_path, ["a/mine.py", "b/mine.py"])


def test_a_module_that_is_run_by_its_path_is_refused(tmp_path):
    (tmp_path / "constants.py").write_text("K = 1\n")
    (tmp_path / "mine.py").write_text(f"import runpy\nK = runpy.run_path({str(tmp_path / 'constants.py')!r})['K']\n")
    with pytest.raises(InputError, match=r"constants\.py is run by its path"):
        loading.load(tmp_path, ["mine.py"])


def test_a_module_that_is_imported_by_a_computed_name(tmp_path):
    at_the_top = MINE.replace("from tools.normal import deviate", "deviate = __import__('nor' + 'mal').deviate")
    project = Project.make(tmp_path, CONFIG.split("studies")[0], FILES | {"mine.py": at_the_top, "normal.py": NORMAL})
    assert "normal.py" in loading.load(project.root / "config", ["mine.py"]).files
    project.edit(
        "config/mine.py",
        "    margin =",
        "    len(counts) == 1 and counts[0, 0, 0] == 7 and __import__('la' + 'te')\n    margin =",
    )
    project.write("config/late.py", "")
    with pytest.raises(InputError, match="imports late by a computed name"):
        project.compute()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("import numpy as np", "import nmupy as np", r"config/mine.py, line 1: ModuleNotFoundError"),
        ("def mine(counts, level, null_value):", "def mine(counts level):", r"config/mine.py, line 9: SyntaxError"),
        (
            "two_by_two.risk_difference",
            "two_by_two.risk_diference",
            r'line 8: .*Did you mean "two_by_two.risk_difference"',
        ),
        ("def mine(", "def wald(", '"wald" cannot name a new method'),
        ("deviate(level) *", "deviate(level + 1) *", r"config/tools/normal.py, line 4: risk_difference.mine raised"),
    ],
)
def test_a_fault_is_found_before_any_job_and_told_by_its_line(project, old, new, said):
    project.edit("config/mine.py", old, new)
    with pytest.raises(InputError, match=f"config.yaml, line 1, plugins.*{said}"):
        project.compute()


def test_a_fault_in_a_job_is_told_without_a_traceback(project):
    project.edit("config/mine.py", "    margin =", "    assert (a + c > 1).all(), 'too few'\n    margin =")
    said = " ".join(project.command("run", expect=2).split())
    assert "config/mine.py, line 14: risk_difference.mine raised AssertionError: too few." in said
    assert "The smallest table that shows it is [[" in said


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r'mien.py is not a Python file.*Did you mean "mine.py"'):
        Project.make(tmp_path, CONFIG.replace("mine.py", "mien.py"), FILES).compute()


def test_the_examples_interval_is_mover_with_jeffreys_limits():
    (method,) = loading.load(Path(__file__).parents[2] / "config", ["jeffreys.py"]).declarations
    (l1, u1), (l2, u2) = beta.interval(0.95, 7.5, 27.5), beta.interval(0.95, 1.5, 33.5)
    found = method.apply(method.estimand.arrange([Tables.numbered(np.array([[[7, 27], [1, 33]]]))]), {"level": 0.95})
    expected = 6 / 34 - np.hypot(7 / 34 - l1, u2 - 1 / 34), 6 / 34 + np.hypot(u1 - 7 / 34, 1 / 34 - l2)
    assert (found.lower.item(), found.upper.item()) == pytest.approx(expected)


def edit_once_the_jobs_are_queued(project, monkeypatch, file, old, new):
    """Have the next run meet an edit to one of the user's modules after it is planned, and before any job starts."""
    describe_jobs = Execution.describe_jobs

    def describe_and_edit(execution, *arguments):
        describe_jobs(execution, *arguments)
        project.edit(f"config/{file}", old, new)

    monkeypatch.setattr(Execution, "describe_jobs", describe_and_edit)
    project.edit("config/config.yaml", "replicates: 12000", "replicates: 13000")


@pytest.mark.parametrize("file", ["mine.py", "tools/normal.py"])
def test_an_edit_to_a_comment_does_not_end_a_queued_run(project, monkeypatch, file):
    edit_once_the_jobs_are_queued(project, monkeypatch, file, "    return ", '    """Why."""\n    # How.\n    return ')
    assert {name.partition(":")[0] for name in project.compute()} == {"simulate", "aggregate", "report"}
    assert project.manifest()["plugins"]["sources"][file] == sha256(FILES[file].encode()).hexdigest()
    assert "Nothing to compute" in project.call("status")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("mine.py", "margin = deviate", "margin = 2 * deviate", "The plug-in mine.py changed while"),
        ("mine.py", "margin = deviate", "margin = = deviate", "The plug-in mine.py changed while"),
        ("tools/normal.py", "/ 2)", "/ 4)", "tools/normal.py is not the file that the run was planned with"),
    ],
)
def test_any_other_edit_ends_a_queued_run(project, monkeypatch, file, old, new, message):
    before = project.files("store/steps")
    edit_once_the_jobs_are_queued(project, monkeypatch, file, old, new)
    with pytest.raises(InputError, match=message):
        project.compute()
    assert project.files("store/steps") == before
