"""A run of many pairs before any is tested: that it has pairs, and its manifest."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from tempdep_cli import __version__
from tempdep_cli.core.autocorrelation import Autocorrelation, autocorrelation_of
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_PAIRS
from tempdep_cli.notices import Notice, once_per_kind, records_of
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.summary import InputSummary
from tempdep_cli.runtime.versions import library_versions
from tempdep_cli.storing.identity import OPTIONS_BY_VERSION, unset_options
from tempdep_cli.storing.manifest import Manifest


def require_pairs(panel: Panel, summary: InputSummary, narrowing: str) -> str:
    """Refuse a panel with no pair or too many. Returns the input's name for later errors.

    ``narrowing`` names the options that choose fewer pairs.
    """
    source = ", ".join(summary.sources[:3])
    xs, ys = set(panel.x_columns), set(panel.against)
    pairs = len(xs) * len(ys) - len(xs & ys)
    if pairs > MAX_PAIRS:
        raise InputError(
            f"{source}: {pairs:,} pairs are above the limit of {MAX_PAIRS:,}. Choose fewer "
            f"with {narrowing}; if time runs across the file, add --transpose."
        )
    usable = panel.values.keys()
    if len(usable) < 2 or not usable & xs or not usable & ys:
        # The targets come first, since the list is cut short.
        left_out = sorted((xs | ys) - usable, key=lambda at: (at not in xs, at))
        unusable = [f"{panel.names[at]!r} ({panel.status[at]})" for at in left_out]
        raise InputError(
            f"{source}: there is no pair of usable columns to test"
            + (f"; left out: {', '.join(unusable[:5])}" if unusable else "")
            + ". Give two or more columns that vary"
            + (
                ", or handle gaps with --missing drop or interpolate."
                if "gaps" in panel.status
                else "."
            )
        )
    return source


def _autocorrelation(panel: Panel) -> dict[str, list[float | None]]:
    """Each figure of autocorrelation, for each column; None for one that was left out."""
    figures: dict[str, list[float | None]] = {
        name: [None] * len(panel.names) for name in Autocorrelation._fields
    }
    for index, values in panel.values.items():
        for name, value in autocorrelation_of(values, panel.rows(index).runs)._asdict().items():
            figures[name][index] = round(value, 6)
    return figures


def _labels(panel: Panel) -> dict[str, Any]:
    """The manifest's fields ``sets`` and ``labels``; none without a table of labels."""
    if (labelled := panel.labelled) is None or panel.inputs.labels is None:
        return {}
    table, chosen = panel.inputs.labels.table, set(panel.names)
    return {
        "sets": {name: own for name, own in labelled.sets.items() if name in chosen},
        "labels": {
            "source": table.source,
            "checksum": table.checksum,
            "names": {old: new for old, new in labelled.names.items() if old != new},
            "notes": labelled.notes,
        },
    }


def manifest_of(
    panel: Panel,
    summary: InputSummary,
    options: Sequence[Any],
    settings: dict[str, Any],
    notes: list[str],
    warnings: Sequence[Notice],
    **more: Any,
) -> Manifest:
    """A run's manifest, from its dataclasses of ``options`` and any further ``settings``."""
    options = [*options, panel.recipe.options]
    # The summary lists the columns with gaps, among the others that were left out.
    warnings = [warning for warning in warnings if warning.kind != "gaps"]
    if panel.targets:  # sorted, so that subjects agree whatever the order of their columns
        settings = settings | {"target": sorted(panel.names[at] for at in panel.targets)}
    return Manifest.of(
        settings={name: value for own in options for name, value in asdict(own).items()} | settings,
        unset=[name for own in options for name in unset_options(own, OPTIONS_BY_VERSION[4])],
        input=asdict(summary),
        columns=panel.names,
        status=panel.status,
        against=panel.against,
        autocorrelation=_autocorrelation(panel),
        notes=notes,
        warning_records=records_of(once_per_kind(warnings)),
        versions={"tempdep": __version__} | library_versions(),
        **_labels(panel),
        **more,
    )
