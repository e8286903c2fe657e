import ast
import json
from importlib.metadata import version

import pytest

from fourfold.core import registry
from fourfold.pipeline.planning.steps import code_of
from fourfold.store import code, syntax


def manifest(*arguments):
    """Return the modules and packages of a stage's body."""
    return json.loads(code_of(*arguments).manifest)


@pytest.mark.parametrize("body", ["ingest", "estimate", "simulate", "aggregate_estimates", "aggregate_table", "report"])
def test_a_stage_reaches_no_method_and_no_planning_code_by_itself(body):
    modules = manifest(body)["modules"]
    assert not modules.keys() & {method.module for method in registry.methods()}
    assert not modules.keys() & {"fourfold.config.project", "fourfold.pipeline.planning.plan", "fourfold.store.objects"}
    assert any(name.startswith("reports/") for name in modules) == (body == "report")


def test_packages_come_from_the_imports():
    packages = manifest("plots")["packages"]
    assert packages["matplotlib"] == version("matplotlib")
    assert "not installed" not in packages.values()
    assert "matplotlib" not in manifest("estimate")["packages"] | manifest("report")["packages"]


def test_a_modules_digest_has_nothing_that_differs_between_versions_of_python():
    # Python 3.12 gives functions `type_params`, and some versions cut an f-string's text into more parts.
    source = 'def f(x):\n    return f"a" f"b{x:>{x}}"'
    tree, later_tree = ast.parse(source), ast.parse(source)
    function = later_tree.body[0]
    function._fields = tuple(dict.fromkeys([*function._fields, "type_params"]))
    function.type_params = []
    f_string = function.body[0].value
    f_string.values[:1] = [ast.Constant("a"), ast.Constant("b")]
    f_string.values[-1].format_spec.values.append(ast.Constant(""))
    assert syntax.digest(later_tree) == syntax.digest(tree)


def test_different_code_has_different_digests():
    sources = ["x = 1", "x = 1.0", "x = True", "x = '1'", "x = b'1'", "x = None", "x = []", "x = ()", "x = f'{y}'"]
    sources += ["x = f'{y!r}'", "x = f'y'", "x = y[1:]", "x = y[:1]", "x = {**y}", "x = {None: y}", "x = y"]
    sources += ["def f(*, a, b=1): pass", "def f(*, a=1, b): pass", "from . import a", "from .. import a"]
    assert len({syntax.digest(ast.parse(source)) for source in sources}) == len(sources)


def test_late_and_relative_imports_are_followed(tmp_path, monkeypatch):
    package = tmp_path / "made_up"
    package.mkdir()
    sources = {
        "__init__": "",
        "start": "if TYPE_CHECKING:\n  import made_up.typed\ndef f():\n  try:\n    from . import late\n  finally: pass",
        "late": "from .far import thing",
        "far": "import numpy.linalg, json",
        "typed": "",
    }
    for name, source in sources.items():
        (package / f"{name}.py").write_text(source)
    monkeypatch.setattr(code, "PACKAGE", package)
    reached = code.imported_from(frozenset(["made_up.start"]))
    assert set(reached.modules) == {"made_up", "made_up.start", "made_up.late", "made_up.far"}
    assert set(reached.packages) == {"python", "numpy"}
