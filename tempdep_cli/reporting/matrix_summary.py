"""Summarise a matrix run on the terminal, as JSON or as a plot, and print a dry run's estimate."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from tempdep_cli.core.footprint import readable_bytes
from tempdep_cli.notices import warning_fields
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import number, pvalue
from tempdep_cli.reporting.leads import SYMMETRIC, describe_lags, lead_facts, strongest_and_leads
from tempdep_cli.reporting.set_summary import describe_labels, set_blocks
from tempdep_cli.reporting.streams import duration
from tempdep_cli.reporting.tables import json_rows, strongest_pairs
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.migrations import judges_leads
from tempdep_cli.studies.estimate import Estimate
from tempdep_cli.studies.lag_range import can_lead
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.pairs import PairsResult, counts_of
from tempdep_cli.words import counted, listing

_STRONGEST = 10
_LISTED_COLUMNS = 20
_PAIR_FORMATS: layout.ColumnFormats = {
    "statistic": ("statistic", number),
    "p-value": ("pvalue", pvalue),
    "adjusted": ("pvalue_adjusted", pvalue),
}
_LEFT_OUT = {
    "constant": "constant",
    "empty": "empty",
    "gaps": "has gaps; see --missing",
    "too-short": "too few shared rows",
}


def _left_out(manifest: Manifest) -> dict[str, str]:
    """The status of each column that could not be tested, by name."""
    statuses = zip(manifest.columns, manifest.status, strict=True)
    return {name: status for name, status in statuses if status != "ok"}


def _strongest(pairs: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """The strongest of the significant pairs, or of all tested pairs if there are no p-values."""
    chosen = (
        pairs["pvalue_adjusted"] <= settings["alpha"]
        if settings["permutations"]
        else pairs["status"] == "ok"
    )
    return strongest_pairs(pairs[chosen], settings, _STRONGEST)


def run_facts(result: PairsResult, folder: Path, **extra: Any) -> dict[str, Any]:
    """The JSON summary that a matrix and a network share, with each one's ``extra`` entries."""
    pairs, manifest = result.distinct_pairs, result.manifest
    return {
        "pairs": len(pairs),
        "tested": int((pairs["status"] == "ok").sum()),
        "significant": int((pairs["pvalue_adjusted"] <= manifest.settings["alpha"]).sum()),
        "left_out_columns": _left_out(manifest),
        "untested_pairs": dict(Counter(pairs.loc[pairs["status"] != "ok", "status"])),
        **extra,
        "sets": manifest.sets,
        "output": str(folder),
        "settings": manifest.settings,
        "input": manifest.input,
        "notes": manifest.notes,
        **warning_fields(manifest.warning_records),
    }


def facts_of(result: MatrixResult, folder: Path) -> dict[str, Any]:
    """The summary of a matrix that ``--format json`` prints."""
    pairs, settings = result.distinct_pairs, result.manifest.settings
    tested = pairs.loc[pairs["status"] == "ok", ["null", "blocks", "pvalue_method"]]
    is_judged = judges_leads(result.manifest, pairs) and can_lead(
        settings, result.manifest.last_lag
    )
    nulls = counts_of(tested[["null", "blocks"]].fillna({"blocks": 0}))
    methods = counts_of(tested[["pvalue_method"]])
    return run_facts(
        result,
        folder,
        nulls={layout.null_name(*null): count for null, count in nulls.most_common()},
        pvalue_methods={method: count for (method,), count in methods.most_common()},
        strongest=json_rows(_strongest(pairs, settings)),
        symmetric=result.symmetric,
        set_pairs=None if (by_set := result.set_pairs) is None else json_rows(by_set),
        **lead_facts(pairs[pairs["pvalue_adjusted"] <= settings["alpha"]], settings, is_judged),
    )


def describe_input_and_exclusions(manifest: Manifest) -> dict[str, str | None]:
    """The summary's rows on the input, and on the columns that were left out and why."""
    left_out = [f"{name} ({_LEFT_OUT[status]})" for name, status in _left_out(manifest).items()]
    more = f", and {len(left_out) - _LISTED_COLUMNS} more" * (len(left_out) > _LISTED_COLUMNS)
    targets = listing(manifest.settings.get("target", ()), _LISTED_COLUMNS)
    listed = ", ".join(left_out[:_LISTED_COLUMNS]) + more
    rows = {"Labels": describe_labels(manifest), "Targets": targets, "Left out": listed}
    return layout.describe_input(manifest.input) | rows


def describe_run(manifest: Manifest) -> dict[str, str | None]:
    """The summary's rows on the input and the test, which are known before any pair is run."""
    settings = manifest.settings
    resampled = f", {counted(settings['permutations'], 'permutation')}, seed {settings['seed']}"
    lags = describe_lags(settings["min_lag"], manifest.last_lag, manifest.input)
    is_adaptive = settings["combine"] == "adaptive"
    return describe_input_and_exclusions(manifest) | {
        "Test": f"{settings['measure']}, {lags}"
        + ", combined adaptively" * is_adaptive
        + resampled * (settings["null"] != "spectral" and not is_adaptive),
    }


def show(result: MatrixResult, folder: Path) -> None:
    """Print the run's description, its count of significant pairs and a table of the strongest."""
    facts, settings = facts_of(result, folder), result.manifest.settings
    nulls = ", ".join(
        f"{name} ({counted(count, 'pair')})" for name, count in facts["nulls"].items()
    )
    untested = facts["untested_pairs"].items()
    described = describe_run(result.manifest) | {
        "Null": nulls + ", chosen by each pair's persistence" * (settings["null"] == "auto"),
        "P-values": ", ".join(
            f"{method} ({counted(count, 'pair')})"
            for method, count in facts["pvalue_methods"].items()
        ),
        "Pairs": SYMMETRIC * facts["symmetric"],
        "Not tested": ", ".join(
            f"{counted(count, 'pair')} ({_LEFT_OUT[status]})" for status, count in untested
        ),
        "Results": str(folder),
    }
    verdict = f"Statistics of {counted(facts['tested'], 'pair')}; no p-values without permutations."
    if settings["permutations"]:
        verdict = (
            f"{facts['significant']:,} of {counted(facts['tested'], 'pair')} significant at "
            f"{settings['alpha']:g} after the {settings['correction']} correction"
            f"{layout.rows_of_x(result.manifest.input, ', with x {}')}."
        )
    caption = "The strongest; at a positive lag y comes earlier:"
    parts = strongest_and_leads(facts, verdict, caption, _PAIR_FORMATS, result.manifest.input)
    layout.show(layout.facts(described), *parts, *set_blocks(result.set_pairs, result.sets))


def show_estimate(estimate: Estimate, manifest: Manifest, run: dict[str, str | None]) -> None:
    """Print the rows that describe a dry ``run``, with its estimated time and memory."""
    bound = "at most" if manifest.settings.get("stop_early") else "about"
    described = run | {
        "Pairs": f"{estimate.pairs:,}, in {counted(estimate.tiles, 'tile')}",
        "Time": f"{bound} {duration(estimate.seconds)} on this machine "
        f"with --jobs {estimate.jobs:d}",
        "Memory": f"about {readable_bytes(estimate.memory_bytes_per_process)} a process, "
        f"{readable_bytes(estimate.memory_bytes)} in all",
    }
    layout.show(layout.facts(described), layout.text("Dry run: nothing was written."))
