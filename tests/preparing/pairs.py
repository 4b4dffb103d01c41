from types import SimpleNamespace

from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.selecting.choice import Sides
from tempdep_cli.preparing.steps import prepare
from tempdep_cli.preparing.summary import summarise
from tempdep_cli.studies.pair import sides_of


def prepare_pair(
    x, y, *, x_columns, y_columns, confounds, options, notices, censor=(), null="auto"
):
    """What a test is given, under short names."""
    inputs = Inputs([x] if y is None else [x, y], confounds, censor)
    panel = prepare(inputs, Sides(x_columns, y_columns), options, null, notices)
    xs, ys = (tuple(panel.names[at] for at in side.columns) for side in panel.sides)
    return SimpleNamespace(
        **sides_of(panel)._asdict(), x_columns=xs, y_columns=ys, summary=summarise(panel)
    )
