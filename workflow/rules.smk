# Fourfold's rules. A job's output is a manifest of its steps, named by a digest of everything upstream.

from snakemake.utils import min_version

min_version("9.27")

from fourfold.pipeline.snakemake import workflow as _fourfold

_pipeline = _fourfold.Pipeline.of(workflow, config)


rule ingest:
    """Read the data of analyses into labelled count tables."""
    input:
        _pipeline.raw_files("ingest"),
    output:
        _fourfold.manifest("ingest"),
    log:
        _fourfold.log("ingest"),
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
        _pipeline.manifests("estimate"),
    output:
        _fourfold.manifest("estimate"),
    log:
        _fourfold.log("estimate"),
    priority: 1
    threads: _pipeline.resource("estimate", "threads")
    resources:
        mem_mb=_pipeline.resource("estimate", "mem_mb"),
        runtime=_pipeline.resource("estimate", "runtime"),
    script:
        "scripts/estimate.py"


# It has a lower priority, so that on few cores it finds the kernels that estimation has compiled.
rule calibrate:
    """Find each method's true coverage and size at the observed sample size."""
    input:
        _pipeline.manifests("calibrate"),
    output:
        _fourfold.manifest("calibrate"),
    log:
        _fourfold.log("calibrate"),
    threads: _pipeline.resource("calibrate", "threads")
    resources:
        mem_mb=_pipeline.resource("calibrate", "mem_mb"),
        runtime=_pipeline.resource("calibrate", "runtime"),
    script:
        "scripts/calibrate.py"


rule simulate:
    """Run one shard of the studies and of the searches for sample sizes."""
    output:
        _fourfold.manifest("simulate"),
    log:
        _fourfold.log("simulate"),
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
        _pipeline.manifests("aggregate"),
        _pipeline.raw_files("aggregate"),
    output:
        _fourfold.manifest("aggregate"),
    log:
        _fourfold.log("aggregate"),
    threads: _pipeline.resource("aggregate", "threads")
    resources:
        mem_mb=_pipeline.resource("aggregate", "mem_mb"),
        runtime=_pipeline.resource("aggregate", "runtime"),
    script:
        "scripts/aggregate.py"


rule plot:
    """Draw the plots of analyses or of studies."""
    input:
        _pipeline.manifests("plot"),
    output:
        _fourfold.manifest("plot"),
    log:
        _fourfold.log("plot"),
    threads: _pipeline.resource("plot", "threads")
    resources:
        mem_mb=_pipeline.resource("plot", "mem_mb"),
        runtime=_pipeline.resource("plot", "runtime"),
    script:
        "scripts/plot.py"


rule report:
    """Render the HTML report."""
    input:
        _pipeline.manifests("report"),
    output:
        _fourfold.manifest("report"),
    log:
        _fourfold.log("report"),
    threads: _pipeline.resource("report", "threads")
    resources:
        mem_mb=_pipeline.resource("report", "mem_mb"),
        runtime=_pipeline.resource("report", "runtime"),
    script:
        "scripts/report.py"


rule publish:
    """Record the run, and copy its results out of the store."""
    input:
        _pipeline.report,
    output:
        _pipeline.results[0],
        [
            report(file, category="Fourfold") if file.endswith((".html", ".csv")) else file
            for file in _pipeline.results[1:]
        ],
    log:
        ".snakemake/fourfold/publish.log",
    localrule: True
    script:
        "scripts/publish.py"


rule plot_file:
    """Let another rule read a plot. Their names are known only once they are drawn, so `publish` cannot list them."""
    input:
        _pipeline.before_plot_file,
    output:
        "results/plots/{plot}.svg",
    log:
        ".snakemake/fourfold/plot_file/{plot}.log",
    wildcard_constraints:
        plot="(forest|p-values|dose-response|variation|error-rates|screening|coverage|power|map|loop)-[^/]+",
    localrule: True
    script:
        "scripts/plot_file.py"
