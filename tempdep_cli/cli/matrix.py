"""tempdep matrix"""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import LESS_COMMON, PLOT_SIGN_HELP, SERIES, option
from tempdep_cli.cli.options import with_option_groups
from tempdep_cli.cli.pairs import Correction, Files, Runner, RunOptions
from tempdep_cli.core.settings import Settings
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.studies.options import MatrixOptions
from tempdep_cli.studies.subjects.input_files import InputFiles

if TYPE_CHECKING:
    from tempdep_cli.studies.running import Job

EXAMPLES = options.examples(
    "tempdep matrix rois.parquet -o out/ --plot out/matrix.png",
    "tempdep matrix *_rois.csv --each --confounds '{id}_motion.csv' -o out/",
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
        bool, option(LESS_COMMON, None, "Also write lags.parquet; slower.", "--per-lag")
    ] = MatrixOptions.per_lag,
    plot_sign: Annotated[bool, option(LESS_COMMON, None, PLOT_SIGN_HELP, "--plot-sign")] = False,
) -> None:
    """Test every ordered pair of columns. The same command again resumes."""
    matrix_options = MatrixOptions(per_lag=per_lag, correction=correction)
    given = InputFiles(files, confounds or [], censor or [], labels)
    runner = Runner("matrix", running, given, plot_sign)
    build = partial(_job, (columns, against, target), settings, matrix_options, reading, preparing)
    runner.run(build, reading, preparing.stack)


def _job(
    chosen: tuple[list[str] | None, ...],
    settings: Settings,
    matrix_options: MatrixOptions,
    reading: ReadOptions,
    preparing: PrepareOptions,
    files: InputFiles,
    notices: Notices,
) -> "Job":
    """The matrix of these files, ready to run. ``chosen`` is --columns, --against, --target."""
    # Only now, since SciPy can hang as it loads under a cap that the runner refuses.
    from tempdep_cli.cli.inputs import read_inputs
    from tempdep_cli.preparing.selecting.choice import Columns
    from tempdep_cli.preparing.steps import prepare
    from tempdep_cli.studies.matrix.run import MatrixJob
    from tempdep_cli.studies.matrix.study import MatrixStudy

    columns, against, target = chosen
    inputs = read_inputs(
        files.series, files.confounds, files.censor, reading, preparing, notices, files.labels
    )
    wanted = Columns(columns, against, target=target)
    panel = prepare(inputs, wanted, preparing, settings.null, notices)
    return MatrixJob(MatrixStudy(panel, settings, matrix_options, reading, notices))
