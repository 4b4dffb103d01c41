"""tempdep matrix"""

from functools import partial
from typing import Annotated

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import OUTPUT, SERIES, option
from tempdep_cli.cli.options import with_option_groups
from tempdep_cli.cli.pairs import Correction, Files, Runner, RunOptions
from tempdep_cli.core.settings import Settings
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.studies.options import MatrixOptions

EXAMPLES = options.examples(
    "tempdep matrix rois.parquet -o out/ --plot out/matrix.png",
    "tempdep matrix prices/*.csv -o out/ --transform returns --against SPY",
    "tempdep matrix economy.csv -o out/ --target output --columns '!output_*'",
    "tempdep matrix rois.parquet -o out/ --shard 3/20",
    "tempdep matrix run1.tsv run2.tsv --stack --censor out1.tsv --censor out2.tsv -o out/",
)


@with_option_groups
def matrix(
    files: Files,
    *,
    settings: Settings,
    correction: Correction = MatrixOptions.correction,
    columns: options.Columns = None,
    target: options.Target = None,
    against: Annotated[list[str] | None, option(SERIES, "NAMES", "Only these as y.")] = None,
    labels: options.Labels = None,
    reading: ReadOptions,
    preparing: PrepareOptions,
    confounds: options.Confounds = None,
    censor: options.Censor = None,
    running: RunOptions,
    per_lag: Annotated[
        bool, option(OUTPUT, None, "Also write lags.parquet; slower.", "--per-lag")
    ] = MatrixOptions.per_lag,
) -> None:
    """Test every ordered pair of columns. The same command again resumes."""
    matrix_options = MatrixOptions(per_lag=per_lag, correction=correction)
    sources = [*files, *(confounds or ()), *(censor or ()), *options.labels_file(labels)]
    runner = Runner("matrix", running, sources)
    # Only now, since SciPy can hang as it loads under a cap that the runner refuses.
    from tempdep_cli.cli.inputs import read_inputs
    from tempdep_cli.preparing.selecting.choice import Columns
    from tempdep_cli.preparing.steps import prepare
    from tempdep_cli.studies.matrix.estimate import estimate
    from tempdep_cli.studies.matrix.run import MatrixJob
    from tempdep_cli.studies.matrix.study import MatrixStudy

    inputs = read_inputs(files, confounds, censor, reading, preparing, runner.notices, labels)
    wanted = Columns(columns, against, target=target)
    panel = prepare(inputs, wanted, preparing, settings.null, runner.notices)
    job = MatrixJob(MatrixStudy(panel, settings, matrix_options, reading, runner.notices))
    runner.run(job, partial(estimate, job.study))
