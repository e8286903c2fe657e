"""What a plug-in uses besides its own code: data files, and installed packages. The data are constructed."""

import hashlib
import json
import math
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from fourfold.errors import InputError
from fourfold.plugins import loading
from fourfold.store import requirements
from tests.projects import Project

CONFIG = """\
plugins: [mine.py]
analyses:
  a: {design: cohort, table: [[30, 70], [10, 90]], methods: [risk_difference.tabled], calibration: never}
"""
PLUGIN = """\
from pathlib import Path

import numpy as np

import fourfold

Z = float(np.loadtxt(Path(__file__).with_name("z.txt")))


@fourfold.method("two_by_two.risk_difference")
def tabled(counts, level):
    n = counts.sum(-1)
    p = counts[..., 0] / n
    difference, margin = p[:, 0] - p[:, 1], Z * np.sqrt((p * (1 - p) / n).sum(-1))
    return {"estimate": difference, "lower": difference - margin, "upper": difference + margin}
"""
DECLARING = PLUGIN.replace('difference")', 'difference", reads=["z.txt"])')


def assert_uses(project, z):
    """Assert that the published upper limit is Wald's, with this critical value."""
    assert project.table()["upper"].item() == pytest.approx(0.2 + z * math.sqrt(0.3 * 0.7 / 100 + 0.1 * 0.9 / 100))


def loaded(folder, files):
    """Write these files, and load those that are named mine.py or other.py as plug-ins."""
    for name, text in files.items():
        Project(folder).write(name, text)
    return loading.load(folder, [name for name in files if name in ("mine.py", "other.py")])


@pytest.mark.slow
def test_a_warning_offers_reads_with_which_an_edit_reruns_and_an_export_has_the_file(tmp_path):
    project = Project.make(tmp_path / "project", CONFIG, {"mine.py": PLUGIN, "z.txt": "1.96"})
    project.compute()
    for command in ("status", "run"):
        assert 'Add reads=["z.txt"] to a decorator in mine.py' in project.call(command)

    project.write("config/mine.py", DECLARING)
    project.compute()
    project.write("config/z.txt", "1.00")
    printed = project.call("status")
    assert "plug-in z.txt changed" in printed
    assert "Warning" not in printed
    project.compute()
    assert_uses(project, 1)
    audit = json.loads(project.call("audit", "config/z.txt", "--json"))
    assert audit["plugins"]["z.txt"] == hashlib.sha256(b"1.00").hexdigest()
    assert "estimates.csv" in audit["results"]

    assert "plug-ins read: z.txt" in project.call("export", tmp_path / "crate", "--run", "previous")
    assert (tmp_path / "crate/config/z.txt").read_text() == "1.96"
    Project(tmp_path / "crate").call("verify", "--strict")


@pytest.mark.slow
def test_without_reads_verify_says_what_it_could_not_repeat_and_its_advice_mends_a_mismatch(tmp_path):
    project = Project.make(tmp_path / "project", CONFIG, {"mine.py": PLUGIN, "z.txt": "1.96"})
    (project.root / "config/config.yaml").rename(project.root / "config/my plan.yaml")
    project.compute("config/my plan.yaml")
    project.call("export", tmp_path / "crate")
    assert "could not be repeated" in Project(tmp_path / "crate").call("verify", "--recompute")
    assert "Every digest matches" not in Project(tmp_path / "crate").call("verify", "--strict", expect=1)

    project.write("config/z.txt", "1.00")
    advised_command = project.call("verify", "--recompute", expect=1).split("`")[1]
    project.command(*shlex.split(advised_command)[1:])
    assert_uses(project, 1)
    project.call("verify", "--strict")


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("import pathlib\n(pathlib.Path(__file__).parent / 'tables' / 'z.txt').read_text()", "tables/z.txt"),
        ("import polars\ndef later():\n    return polars.read_csv('tables/z.txt')", "tables/z.txt"),
        ("import pathlib\n(pathlib.Path(__file__).parent / 'tables' / 'z.txt').write_text('')", None),
        ("'''It does not read\ntables/z.txt'''\nimport scipy.stats\nLONG = 'x' * 5000\nFOLDER = 'tables'", None),
        (f"LONG = {'x' * 5000!r}\nODD = '\\0'", None),
    ],
    ids=["opened", "named", "written", "neither", "no path"],
)
def test_a_file_that_is_opened_or_named_draws_the_warning(tmp_path, code, name):
    warnings = loaded(tmp_path, {"mine.py": code, "tables/z.txt": "1.96"}).warnings
    assert [f'reads=["{name}"]' in warning for warning in warnings] == ([True] if name else [])


def test_a_declared_file_counts_for_each_plugin_that_uses_it_and_for_no_other(tmp_path):
    sampling = """
import fourfold
@fourfold.sampling("cohort", expected=lambda n: [[n, n], [n, n]], reads=["../z.txt"])
def drawn(rng, size, n): ...
"""
    files = {"mine.py": "import tools.models", "tools/models.py": sampling, "other.py": "", "z.txt": "1.96"}
    codes = loaded(tmp_path, files).codes
    assert ["plug-in z.txt" in code.modules for code in codes.values()] == [True, False]
    codes = loaded(tmp_path, files | {"other.py": "NAME = 'z.txt'"}).codes
    assert ["plug-in z.txt" in code.modules for code in codes.values()] == [True, True]
    # A helper that both import may be what reads the file.
    files |= {"mine.py": "import tools.models, helper", "other.py": "import helper", "helper.py": ""}
    assert ["plug-in z.txt" in code.modules for code in loaded(tmp_path, files).codes.values()] == [True, True]


@pytest.mark.slow
def test_an_exports_readme_says_where_to_put_a_declared_file_from_outside_the_project(tmp_path):
    plugin = DECLARING.replace('with_name("z.txt")', 'parents[2] / "z.txt"').replace('["z.txt"]', '["../../z.txt"]')
    project = Project.make(tmp_path / "lab/project", CONFIG, {"mine.py": plugin, "../../z.txt": "1.96"})
    project.compute()
    project.call("export", tmp_path / "crate")
    crate = Project(tmp_path / "crate")
    crate.call("verify", "--strict", expect=1)
    source, target = re.search(r'"(.+)" -> "(.+)"', (crate.root / "README.md").read_text()).groups()
    shutil.copy(crate.root / source, crate.root / target)
    crate.call("verify", "--strict")


@pytest.mark.parametrize(
    ("reads", "message"),
    [('"z.txt"', "must be a list"), ('["y.txt"]', r"y\.txt is not a file"), ('["mine.py"]', "which is a module")],
)
def test_a_mistake_in_reads_is_told_by_its_line(tmp_path, reads, message):
    with pytest.raises(InputError, match=f"mine.py, line 10: .*{message}"):
        loaded(tmp_path, {"mine.py": DECLARING.replace('["z.txt"]', reads), "z.txt": "1.96"})


def test_a_declared_file_may_be_touched_but_not_changed_while_it_is_in_use(tmp_path):
    loaded(tmp_path, {"mine.py": DECLARING, "z.txt": "1.96"})
    (tmp_path / "z.txt").write_text("1.96")
    loading.check_after_call(sys.modules["mine"].tabled)
    (tmp_path / "z.txt").write_text("1.645")
    with pytest.raises(InputError, match=r"z\.txt changed while the run was going"):
        loading.check_after_call(sys.modules["mine"].tabled)


def install(site, name, version, *requires, code=""):
    """Put a package of one module, with its metadata, in a folder of installed packages."""
    headers = [f"Name: {name}", f"Version: {version}", *(f"Requires-Dist: {line}" for line in requires)]
    Project(site).write(f"{name}-1.dist-info/METADATA", "\n".join(headers))
    Project(site).write(f"{name}.py", code)


def test_requirements_are_followed_by_their_markers_and_extras(tmp_path, monkeypatch):
    install(tmp_path, "top", "1", "Middle_One[fast]>=1.0", "unasked; extra == 'docs'", "old; python_version < '3'")
    install(tmp_path, "middle_one", "1", "speed; extra == 'fast'", "top", "absent (>=1.*.x)")
    install(tmp_path, "speed", "1")
    monkeypatch.syspath_prepend(tmp_path)
    assert requirements.required_by(["top"]) == {"middle-one", "speed", "absent"}


@pytest.mark.slow
def test_an_upgrade_of_a_package_that_a_package_requires_reruns_and_is_exported(tmp_path):
    site = tmp_path / "site-packages"
    install(site, "intervals", "1.0", "constants", code="from constants import Z")
    install(site, "constants", "1.0", code="Z = 1.96")
    plugin = PLUGIN.replace('Z = float(np.loadtxt(Path(__file__).with_name("z.txt")))', "from intervals import Z")
    project = Project.make(tmp_path / "project", CONFIG, {"mine.py": plugin})
    project.environment |= {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
    project.run()
    install(site, "constants", "2.0", code="Z = 1.00")
    Project(site).write("intervals-1.dist-info/direct_url.json", '{"url": "file:///intervals", "dir_info": {}}')
    assert "package constants: 1.0 → 2.0" in project.command("status")
    project.run()
    assert_uses(project, 1)

    for run, version in [("previous", "1.0"), ("latest", "2.0")]:
        project.command("export", run, "--run", run)
        assert f"\nconstants=={version}\n" in Path(project.root, run, "requirements.txt").read_text()
    # An index may hold a stranger's package of the same name.
    assert "\n# intervals==1.0" in (project.root / "latest/requirements.txt").read_text()
    assert "    intervals==1.0\n" in (project.root / "latest/README.md").read_text()
