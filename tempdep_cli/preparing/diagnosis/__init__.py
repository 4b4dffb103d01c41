"""Every warning about the series of a panel, whichever command will use it.

A warning needs an effect that is both large and well beyond chance, since a command may check
thousands of columns. Chance is judged against an autoregression: autocorrelation alone is no fault.
"""

from collections.abc import Iterator

from tempdep_cli.notices import Notice
from tempdep_cli.preparing.diagnosis import (
    fits,
    gaps,
    joins,
    placeholders,
    relations,
    responses,
    runs,
    scale,
    values,
)
from tempdep_cli.preparing.panel import Panel


def diagnose(panel: Panel) -> Iterator[Notice]:
    """The warnings of every check on the panel, in a fixed order."""
    for check in (
        values.misleading_values,
        relations.same_columns,
        joins.thinned_joins,
        joins.unlike_rates,
        joins.unlike_runs,
        joins.unsure_weeks,
        joins.resampling_offsets,
        gaps.shared_interpolation,
        gaps.dropped_rows,
        gaps.few_common_rows,
        gaps.time_gaps,
        fits.overfitting_warnings,
        responses.shared_response,
        placeholders.placeholder_rows,
        relations.exact_relations,
        runs.nonstationary_columns,
        scale.swamped_columns,
        gaps.untested_columns,
    ):
        yield from check(panel)
