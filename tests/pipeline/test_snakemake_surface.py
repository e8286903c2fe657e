"""All that Fourfold uses of Snakemake, outside the two patches. To use more of its public parts, list them here."""

import ast

from fourfold.paths import PACKAGE
from tests.projects import CHECKOUT

FOLDER = PACKAGE / "pipeline/snakemake"
PLUGIN = PACKAGE.parent / "snakemake_logger_plugin_fourfold/__init__.py"
PATCHES = {FOLDER / "forking.py", FOLDER / "slurm.py"}
TREES = {path: ast.parse(path.read_bytes()) for path in {*FOLDER.glob("*.py"), PLUGIN} - PATCHES}

IMPORTS = {
    # The command line, taken in two halves so that `fourfold run` can check the options.
    "snakemake.cli.parse_args",
    "snakemake.cli.args_to_api",
    "snakemake.cli.get_profile_dir",
    # The API, and the functions that the manual gives for Snakefiles.
    "snakemake.settings.types.ConfigSettings",
    "snakemake.io.ancient",
    "snakemake.io.glob_wildcards",
    "snakemake.utils.update_config",
    # The interface for logger plug-ins.
    "snakemake_interface_logger_plugins.base.LogHandlerBase",
    "snakemake_interface_logger_plugins.common.LogEvent",
}
# What is read of the object `workflow` that every Snakefile is given.
WORKFLOW_ATTRIBUTES = {
    # The settings of `snakemake.api`.
    *("config_settings", "dag_settings", "execution_settings", "output_settings", "resource_settings"),
    # What kind of invocation this is.
    *("is_main_process", "executor_plugin", "non_local_exec", "dryrun", "touch"),
    # What the workflow holds. The graph is read only to record which jobs made a data file.
    *("rules", "configfiles", "main_snakefile", "dag"),
}
RULE_ATTRIBUTES = {"name", "output", "log", "norun", "snakefile", "script", "shellcmd"}


def nodes(kind):
    """Return every node of one kind in the modules that may not patch Snakemake."""
    return [node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, kind)]


def attributes_of(*owners):
    """Return the uses of attributes of objects that go by these names."""
    return [node for node in nodes(ast.Attribute) if ast.unparse(node.value) in owners]


def test_only_the_listed_names_are_imported():
    names = {f"{node.module}.{alias.name}" for node in nodes(ast.ImportFrom) for alias in node.names}
    names |= {alias.name for node in nodes(ast.Import) for alias in node.names}
    assert {name for name in names if name.startswith("snakemake") and "fourfold" not in name} == IMPORTS


def test_only_the_listed_attributes_are_used_and_none_is_changed():
    of_workflow = attributes_of("workflow", "self._workflow")
    of_rules = attributes_of("rule", "job.rule")
    assert {node.attr for node in of_workflow} == WORKFLOW_ATTRIBUTES
    assert {node.attr for node in of_rules} == RULE_ATTRIBUTES
    assert {node.attr for node in attributes_of("workflow.dag", "self._workflow.dag")} == {"jobs"}
    changed = [ast.unparse(node) for node in nodes(ast.Attribute) if not isinstance(node.ctx, ast.Load)]
    assert not [name for name in changed if "workflow." in name or "rule." in name]


def test_no_name_with_an_underscore_is_used_but_our_own():
    private = [node for node in nodes(ast.Attribute) if node.attr.startswith("_") and not node.attr.startswith("__")]
    assert {ast.unparse(node.value) for node in private} <= {"self", "cls", "cls._latest"}


def test_only_a_job_ends_without_unwinding_and_the_rules_set_nothing_of_the_users():
    assert [path.name for path in PACKAGE.rglob("*.py") if "os._exit" in path.read_text()] == ["job.py"]
    rules = (CHECKOUT / "workflow/rules.smk").read_text()
    assert not [word for word in ("onstart", "onsuccess", "onerror", "shell.", "workflow.") if word in rules]
