"""tempdep network"""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import OUTPUT, option
from tempdep_cli.cli.options import with_option_groups
from tempdep_cli.cli.pairs import MIN_EFFECT_HELP, Correction, Files, Runner, RunOptions
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.settings import Settings
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.studies.options import MatrixOptions, checked_min_effect
from tempdep_cli.studies.subjects.input_files import InputFiles

if TYPE_CHECKING:
    from tempdep_cli.studies.running import Job

EXAMPLES = options.examples(
    "tempdep network rois.parquet -o out/ --plot out/network.png",
    "tempdep network prices/*.csv -o out/ --transform returns --min-lag 0 --max-lag 5",
)


@with_option_groups
def network(
    files: Files,
    *,
    settings: NetworkSettings,
    correction: Correction = MatrixOptions.correction,
    columns: options.Columns = None,
    target: options.Target = None,
    labels: options.Labels = None,
    reading: ReadOptions,
    preparing: PrepareOptions,
    confounds: options.Confounds = None,
    censor: options.Censor = None,
    running: RunOptions,
    min_effect: Annotated[float, option(OUTPUT, "SHARE", MIN_EFFECT_HELP)] = 0.0,
) -> None:
    """Find direct links: who leads whom, given the past of all the series."""
    correction = MatrixOptions(correction=correction).correction
    min_effect = checked_min_effect(min_effect)
    given = InputFiles(files, confounds or [], censor or [], labels)
    runner = Runner("network", running, given)
    build = partial(_job, (columns, target), settings, correction, min_effect, reading, preparing)
    runner.run(build, reading, preparing.stack)


def _job(
    chosen: tuple[list[str] | None, ...],
    settings: NetworkSettings,
    correction: str,
    min_effect: float,
    reading: ReadOptions,
    preparing: PrepareOptions,
    files: InputFiles,
    notices: Notices,
) -> "Job":
    """The network of these files, ready to run. ``chosen`` is --columns and --target."""
    # Only now, since SciPy can hang as it loads under a cap that the runner refuses.
    from tempdep_cli.cli.inputs import read_inputs
    from tempdep_cli.preparing.selecting.choice import Columns
    from tempdep_cli.preparing.steps import prepare
    from tempdep_cli.studies.network.study import NetworkStudy

    columns, target = chosen
    inputs = read_inputs(
        files.series, files.confounds, files.censor, reading, preparing, notices, files.labels
    )
    wanted = Columns(columns, common_rows=True, target=target)
    panel = prepare(inputs, wanted, preparing, Settings.null, notices)
    return NetworkStudy(panel, settings, correction, reading, notices, min_effect)
