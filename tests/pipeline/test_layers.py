"""Within the pipeline and the store, imports point one way. Late imports and those for type checking count too."""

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


def test_no_files_of_the_pipeline_or_the_store_import_each_other_in_a_circle():
    modules = {module for module in IMPORTS if module.startswith(("fourfold.pipeline", "fourfold.store"))}
    TopologicalSorter({module: IMPORTS[module] & modules - {module} for module in modules}).prepare()
