"""Every warning about the series of a panel, whichever command will use it.

A warning needs an effect that is both large and well beyond chance, since a run may check
thousands of columns. Chance is judged against an autoregression: memory alone is no fault.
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
    for check in (
        values.misleading_values,
        relations.same_columns,
        joins.thinned_files,
        joins.unsure_weeks,
        joins.offsets,
        gaps.shared_filling,
        gaps.dropped_rows,
        gaps.few_common_rows,
        gaps.time_gaps,
        fits.costly_fits,
        responses.shared_response,
        placeholders.placeholder_rows,
        relations.exact_relations,
        runs.unsteady_columns,
        scale.swamped_columns,
        gaps.untested_columns,
    ):
        yield from check(panel)
