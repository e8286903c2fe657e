"""The paths of Fourfold's bundled files, and of a project's files and folders."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent

# A wheel carries the bundled files inside the package. In a checkout they are beside lib/.
ROOT = PACKAGE / "_assets" if (PACKAGE / "_assets").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "Snakefile"
PROJECT_SNAKEFILE_TEMPLATE = ROOT / "workflow" / "project.smk"
PROFILES = ROOT / "workflow" / "profiles"
TEMPLATES = ROOT / "reports"
EXAMPLE = ROOT / "config"

# A project's paths are relative to the working directory.
CONFIG = Path("config/config.yaml")
PROJECT_SNAKEFILES = ("Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile")
"""The paths at which Snakemake looks for a project's Snakefile."""
WORKFLOW_PROFILE = Path("profiles/default/config.yaml")
"""The settings that Snakemake reads for the project's Snakefile. The bundled one has the same path under `ROOT`."""
STORE = Path("store")
RESULTS = Path("results")
PROJECT_RECORD = Path(".fourfold-project")
"""The file that says which of the store's runs are the project's."""
WORK = Path(".snakemake/fourfold")
"""The folder of job descriptions and logs. Each run has a folder in it, so that none uses a killed run's files."""
