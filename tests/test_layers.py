"""Within a package, imports point one way too. Late imports and those for type checking count too."""

import ast
from graphlib import TopologicalSorter

from fourfold.paths import PACKAGE

MAY_IMPORT = {
    "stages": set(),
    "planning": set(),
    "running": {"planning", "stages"},
    "snakemake": {"running", "planning"},
    "provenance": {"running", "planning", "stages"},
}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def imported_names(path):
    """Every name that a file imports, in full. `from a import b` gives both a and a.b."""
    names = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names.add(node.module)
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
    return names


IMPORTS = {module_name(path): imported_names(path) for path in PACKAGE.rglob("*.py")}


def pipeline_folder(name):
    """The folder of the pipeline that a full name lies in, or None."""
    parts = name.split(".")
    return parts[2] if parts[:2] == ["fourfold", "pipeline"] and len(parts) > 2 else None


def test_a_folder_of_the_pipeline_imports_only_those_below_it():
    for module, names in IMPORTS.items():
        folder = pipeline_folder(module)
        if folder is not None:
            assert set(map(pipeline_folder, names)) <= {None, folder, *MAY_IMPORT[folder]}, module


def test_only_one_folder_imports_snakemake():
    for module, names in IMPORTS.items():
        if any(name.startswith("snakemake") for name in names):
            assert pipeline_folder(module) == "snakemake", module


def test_a_folder_of_data_imports_only_those_below_it():
    order = ["readers", "recode", "checks", "tabulate", "draft"]
    for module, names in IMPORTS.items():
        for position, folder in enumerate(order):
            if module.startswith(f"fourfold.data.{folder}"):
                above = tuple(f"fourfold.data.{other}" for other in order[position + 1 :])
                assert not [name for name in names if name.startswith(above)], module


def test_no_files_import_each_other_in_a_circle():
    # A package's `__init__` may import its own modules, whose imports name the package again.
    imported_modules = {}
    for module, names in IMPORTS.items():
        imported_modules[module] = {name for name in names & IMPORTS.keys() if not f"{module}.".startswith(f"{name}.")}
    assert set(TopologicalSorter(imported_modules).static_order()) == set(IMPORTS)
