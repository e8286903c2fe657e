# Fourfold's rules. Up to `report`, a job puts what it computes in the store, and its output here is only a manifest
# that lists its steps. The wildcard {job} is the job's name, which ends in a digest of everything upstream.

from snakemake.utils import min_version

min_version("9.12")

from fourfold.pipeline.snakemake import workflow as _fourfold

# This gives each job's inputs and resources. The underscores keep both names clear of a user's own Snakefile.
_pipeline = _fourfold.Pipeline.of(workflow, config, checkpoints, __name__)


rule ingest:
    """Read the data of analyses into labelled count tables."""
    input:
        _pipeline.raw_files("ingest"),
    output:
        _fourfold.manifest_pattern("ingest"),
    log:
        _fourfold.log_pattern("ingest"),
    priority: 1
    threads: _pipeline.resource("ingest", "threads")
    resources:
        mem_mb=_pipeline.resource("ingest", "mem_mb"),
        runtime=_pipeline.resource("ingest", "runtime"),
    script:
        "scripts/ingest.py"


rule estimate:
    """Apply each method to the count tables, and evaluate planning formulas."""
    input:
        _pipeline.needed_manifests("estimate"),
    output:
        _fourfold.manifest_pattern("estimate"),
    log:
        _fourfold.log_pattern("estimate"),
    priority: 1
    threads: _pipeline.resource("estimate", "threads")
    resources:
        mem_mb=_pipeline.resource("estimate", "mem_mb"),
        runtime=_pipeline.resource("estimate", "runtime"),
    script:
        "scripts/estimate.py"


# Calibration has a lower priority than estimation, so that on few cores it finds the kernels already compiled.
rule calibrate:
    """Find each method's true coverage and size at the observed sample size."""
    input:
        _pipeline.needed_manifests("calibrate"),
    output:
        _fourfold.manifest_pattern("calibrate"),
    log:
        _fourfold.log_pattern("calibrate"),
    threads: _pipeline.resource("calibrate", "threads")
    resources:
        mem_mb=_pipeline.resource("calibrate", "mem_mb"),
        runtime=_pipeline.resource("calibrate", "runtime"),
    script:
        "scripts/calibrate.py"


rule simulate:
    """Run one shard of the studies and of the searches for sample sizes."""
    output:
        _fourfold.manifest_pattern("simulate"),
    log:
        _fourfold.log_pattern("simulate"),
    priority: 1
    threads: _pipeline.resource("simulate", "threads")
    resources:
        mem_mb=_pipeline.resource("simulate", "mem_mb"),
        runtime=_pipeline.resource("simulate", "runtime"),
    script:
        "scripts/simulate.py"


rule aggregate:
    """Gather estimates, calibrations and the sums of studies into results tables."""
    input:
        _pipeline.needed_manifests("aggregate"),
        _pipeline.raw_files("aggregate"),
    output:
        _fourfold.manifest_pattern("aggregate"),
    log:
        _fourfold.log_pattern("aggregate"),
    threads: _pipeline.resource("aggregate", "threads")
    resources:
        mem_mb=_pipeline.resource("aggregate", "mem_mb"),
        runtime=_pipeline.resource("aggregate", "runtime"),
    script:
        "scripts/aggregate.py"


rule plot:
    """Draw the plots of analyses or of studies."""
    input:
        _pipeline.needed_manifests("plot"),
    output:
        _fourfold.manifest_pattern("plot"),
    log:
        _fourfold.log_pattern("plot"),
    threads: _pipeline.resource("plot", "threads")
    resources:
        mem_mb=_pipeline.resource("plot", "mem_mb"),
        runtime=_pipeline.resource("plot", "runtime"),
    script:
        "scripts/plot.py"


rule report:
    """Render the HTML report."""
    input:
        _pipeline.needed_manifests("report"),
    output:
        _fourfold.manifest_pattern("report"),
    log:
        _fourfold.log_pattern("report"),
    threads: _pipeline.resource("report", "threads")
    resources:
        mem_mb=_pipeline.resource("report", "mem_mb"),
        runtime=_pipeline.resource("report", "runtime"),
    script:
        "scripts/report.py"


def _mark_for_report(file):
    """Return a results file's path, marked for `snakemake --report` if it is the page or a CSV table."""
    return report(file, category="Fourfold") if file.endswith((".html", ".csv")) else file


if _pipeline.has_checkpoints:

    checkpoint wait_for_data:
        """Hold back the planning of the run until your own rules have made the data files that they make."""
        input:
            _pipeline.wait_for_data_input,
        output:
            touch(_fourfold.DATA_MARKER),
        localrule: True

    rule describe_data:
        """Tell `fourfold status` and `fourfold run` whether those files are up to date, and how they were made."""
        input:
            _pipeline.describe_data_input,
        output:
            touch(_fourfold.QUESTION_PATTERN),
        localrule: True


# After a checkpoint, Snakemake asks again whether the rules that read its outputs must run, and leaves out any whose
# inputs have the same bytes as before. The two branches differ in nothing else.
if _pipeline.has_checkpoints:

    checkpoint publish:
        """Record the run, and copy its results out of the store."""
        input:
            _pipeline.publish_input,
        output:
            [_mark_for_report(file) for file in _pipeline.results],
        log:
            ".snakemake/fourfold/publish.log",
        localrule: True
        script:
            "scripts/publish.py"

    checkpoint plot_file:
        """Let another rule read a plot. `publish` cannot list the plots, whose names are not known in advance."""
        input:
            _pipeline.plot_file_input,
        output:
            "results/plots/{plot}.svg",
        log:
            ".snakemake/fourfold/plot_file/{plot}.log",
        wildcard_constraints:
            plot="(forest|p-values|dose-response|variation|error-rates|screening|coverage|power|map|loop)-[^/]+",
        localrule: True
        script:
            "scripts/plot_file.py"

else:

    rule publish:
        """Record the run, and copy its results out of the store."""
        input:
            _pipeline.publish_input,
        output:
            [_mark_for_report(file) for file in _pipeline.results],
        log:
            ".snakemake/fourfold/publish.log",
        localrule: True
        script:
            "scripts/publish.py"

    rule plot_file:
        """Let another rule read a plot. `publish` cannot list the plots, whose names are not known in advance."""
        input:
            _pipeline.plot_file_input,
        output:
            "results/plots/{plot}.svg",
        log:
            ".snakemake/fourfold/plot_file/{plot}.log",
        wildcard_constraints:
            plot="(forest|p-values|dose-response|variation|error-rates|screening|coverage|power|map|loop)-[^/]+",
        localrule: True
        script:
            "scripts/plot_file.py"
