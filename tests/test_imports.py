"""Imports point one way. Late imports and those for type checking count too."""

import ast
from graphlib import TopologicalSorter

import pytest

from fourfold.core import registry
from fourfold.paths import PACKAGE

FOR_ALL = {"paths", "errors", "wording", "release"}
MAY_IMPORT = {
    "__init__": {"notebook", "plugins", "paths"},
    "__main__": {"cli"},
    "cli": {"pipeline", "data", "config", "store", "stats", "core", *FOR_ALL},
    "notebook": {"plugins", "pipeline", "report", "data", "config", "store", "core", *FOR_ALL},
    "plugins": {"simulation", "stats", "store", "core", *FOR_ALL},
    "pipeline": {"plugins", "report", "simulation", "data", "config", "store", "stats", "core", *FOR_ALL},
    "report": {"core", *FOR_ALL},
    "data": {"config", "core", *FOR_ALL},
    "config": {"plugins", "simulation", "stats", "core", *FOR_ALL},
    "designs": {"simulation", "stats", "core", *FOR_ALL},
    "simulation": {"stats", "core", *FOR_ALL},
    "store": FOR_ALL,
    "stats": {"core", *FOR_ALL},
    "core": FOR_ALL,
    **{part: set() for part in FOR_ALL},
}
SOURCES = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}


def imports(path):
    """Each of Fourfold's names that a file imports, as its parts after `fourfold`."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for package, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                if package == "fourfold" and rest:
                    yield tuple(rest)


def test_the_rule_covers_every_part_and_has_no_cycle():
    assert set(TopologicalSorter(MAY_IMPORT).static_order()) == {module[0] for module in SOURCES}


@pytest.mark.parametrize("part", sorted(MAY_IMPORT))
def test_a_part_imports_only_those_below_it(part):
    for module, path in SOURCES.items():
        if module[0] == part:
            assert {name[0] for name in imports(path)} <= {part, *MAY_IMPORT[part]}, path


def test_no_module_imports_anothers_underscore_names():
    for path in SOURCES.values():
        assert not [name for name in imports(path) if name[-1].startswith("_") and name not in SOURCES], path


def test_names_of_designs_layouts_and_estimands_are_tested_only_where_they_are_defined():
    estimands = [method.estimand for method in registry.methods()]
    names = {*registry.DESIGNS, *(each.name for each in estimands), *(each.layout.name for each in estimands)}
    # These are also keys of the config, columns of the results or kinds of plot and parameter.
    names -= {"contrast", "strata", "levels", "factors"}
    for module, path in SOURCES.items():
        for node in ast.walk(ast.parse(path.read_bytes())) if module[0] not in ("stats", "designs", "core") else ():
            if isinstance(node, ast.Compare | ast.MatchValue):
                found = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
                assert not names & found, f"{path}:{node.lineno}"
