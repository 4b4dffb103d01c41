"""Open folders of earlier format versions.

These functions fill in what such a version did not record, and warn where its numbers mean
something else.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from tempdep_cli.core.network.doubts import DOUBTS
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.notices import Notice
from tempdep_cli.storing.manifest import MATRICES, Manifest

_PAIR_COLUMNS = {"x", "y", "statistic", "pvalue", "pvalue_adjusted"}


def has_file_list(manifest: Manifest) -> bool:
    """Whether the run's record lists its files with their checksums, as from format version 4."""
    return manifest.format_version >= 4


def stores_effects(manifest: Manifest) -> bool:
    """Whether every pair has its null mean and signed correlations."""
    return manifest.oldest_version >= 5


def judges_leads(manifest: Manifest, pairs: pd.DataFrame) -> bool:
    """Whether every pair of a matrix was judged for a leader. A network's pairs are not."""
    return manifest.oldest_version >= 5 and "lag_stands_out" in pairs


def checks_links(manifest: Manifest) -> bool:
    """Whether the run is a network in which every pair was checked for doubts."""
    return manifest.command == "network" and manifest.oldest_version >= 6


def is_table_of(manifest: Manifest, path: Path) -> bool:
    """Whether a Parquet file looks like one of this run's tables, by its columns and row count.

    It serves runs that have no list of files.
    """
    try:
        names, rows = set(pq.read_schema(path).names), pq.read_metadata(path).num_rows
    except (OSError, ValueError):
        return False
    if path.stem == "pairs" and rows != manifest.pairs().sum():
        return False
    y_names = {manifest.columns[index] for index in manifest.against}
    return names >= (y_names if path.stem in MATRICES else _PAIR_COLUMNS)


def with_methods(
    pairs: pd.DataFrame, lags: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The pair and lag tables with ``pvalue_method`` filled in, which format version 1 lacked."""
    known = pairs.get("pvalue_method", pd.Series(None, pairs.index, dtype=object))
    methods = np.where(known.isna(), np.array(None), known.astype(object))
    if (unrecorded := (known.isna() & pairs["pvalue"].notna()).to_numpy()).any():
        old = pairs.loc[unrecorded, ["null", "blocks", "n", "permutations_used"]].fillna(0)
        methods[unrecorded] = [
            "exact"
            if used + 1 == Null(kind, blocks or None).possible_permutations(n, None)
            else "resamples"
            for kind, blocks, n, used in zip(*(old[name].tolist() for name in old), strict=True)
        ]
    pairs = pairs.assign(pvalue_method=methods.copy())
    if lags is not None and "pvalue_method" not in lags:
        # A lag's p-values never leave the resamples for the spectral tail.
        methods[methods == "spectral-tail"] = "resamples"
        lags = lags.merge(pairs[["x", "y"]].assign(pvalue_method=methods), "left", ["x", "y"])
    return pairs, lags


def with_doubts(pairs: pd.DataFrame) -> pd.DataFrame:
    """A network's pairs with the columns on firmness, which were added in format version 6."""
    if "doubt" in pairs:
        return pairs
    return pairs.assign(
        firm=pd.array([None] * len(pairs), "boolean"),
        doubt=np.where(pairs["status"] == "ok", DOUBTS[0], np.array(None)),
        explained_by=None,
    )


def outdated_warnings(manifest: Manifest) -> Iterator[Notice]:
    """Yield a warning if the stored numbers mean something else than this release's would."""
    version, read, steps = manifest.oldest_version, manifest.input, manifest.step_kinds
    # Version 1 said so only in its warning, which outlives a merge by a later release.
    closed_up = any(record["kind"] == "closed-spikes" for record in manifest.warning_records)
    skipped = read.get("censored") or steps & {"skip-missing", "skip-absent", "skip-spikes"}
    changes = {
        "closed up the rows of spike regressors, which shortens the lags": closed_up
        or (version < 2 and "skip-spikes" in steps),
        "did not allow for short, unlike or constant runs": version < 3 and read.get("runs", 1) > 1,
        "made too little allowance for skipped rows": version < 3 and skipped,
        "left the spread of each season as it was": version < 3 and "deseason" in steps,
        "could take a same-time link's sign, effect and partial_r from conditioning on a common "
        "effect": version < 6
        and manifest.command == "network"
        and not manifest.settings["min_lag"],
    }
    if found := [change for change, applies in changes.items() if applies]:
        yield Notice(
            "outdated",
            "An earlier tempdep computed these pairs, or some of them. It {changes}. Before you "
            "rely on them or compare them with newer ones, run the same tempdep {command} "
            "command with --overwrite.",
            command=manifest.command,
            changes=", and ".join(found),
        )


def unrecorded_order(stored: Manifest, wanted: Manifest) -> Iterator[Notice]:
    """Yield a warning if the stored run did not record the order of repeated --confounds files.

    It recorded each shared file once, so the order a, b, a cannot be told from a, b, b.
    """
    confounds = [name for name in wanted.input["given"] if name.startswith("confounds:")]
    if "given" not in stored.input and 1 < len(set(confounds)) < len(confounds):
        yield Notice(
            "unrecorded-order",
            "An earlier tempdep began this run, and did not record which runs got the repeated "
            "--confounds. Unless you gave them in the same order then, add --overwrite.",
        )
