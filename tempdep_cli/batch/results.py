"""Records to the tables that users read."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.batch.corrections import adjust, dependence_factor
from tempdep_cli.batch.default_lag import last_lag_of
from tempdep_cli.batch.manifest import Manifest
from tempdep_cli.batch.outdated import OUTDATED, outdated
from tempdep_cli.batch.records import (
    METHODS,
    NULL_KINDS,
    PARTS,
    STATUSES,
    Records,
    joined,
    untested_pairs,
)
from tempdep_cli.core.checks.echo import ECHO, echo_caveat, may_be_echo
from tempdep_cli.core.checks.null import (
    FEW_ARRANGEMENTS,
    WEAK_SHIFTS,
    narrow_caveat,
    prewhitening_note,
    resolution_caveats,
    shift_notes,
    wild_caveats,
)
from tempdep_cli.core.nulls.arrangements import Null
from tempdep_cli.notices import Caveat, once_per_kind
from tempdep_cli.runs import are_short

_PERSISTENT = "Most columns are"
_FEW_FINDINGS = 0.05


@dataclass(frozen=True, eq=False)
class MatrixResult:
    """A row of ``pairs`` for each ordered pair. In the matrices the column leads the row."""

    pairs: pd.DataFrame
    lags: pd.DataFrame | None = field(repr=False)
    manifest: Manifest = field(repr=False)

    @property
    def warnings(self) -> list[str]:
        return self.manifest.warnings

    @property
    def notes(self) -> list[str]:
        return self.manifest.notes

    @property
    def y_names(self) -> list[str]:
        return [self.manifest.columns[index] for index in self.manifest.against]

    @property
    def pvalues(self) -> pd.DataFrame:
        return self._matrix("pvalue")

    @property
    def adjusted_pvalues(self) -> pd.DataFrame:
        return self._matrix("pvalue_adjusted")

    @property
    def statistics(self) -> pd.DataFrame:
        return self._matrix("statistic")

    @property
    def optimal_lags(self) -> pd.DataFrame:
        return self._matrix("optimal_lag")

    def _matrix(self, name: str) -> pd.DataFrame:
        rows, columns = pd.Index(self.manifest.columns), pd.Index(self.y_names)
        cells = np.full((len(rows), len(columns)), np.nan)
        places = (
            rows.get_indexer(pd.Index(self.pairs["x"])),
            columns.get_indexer(pd.Index(self.pairs["y"])),
        )
        cells[places] = self.pairs[name].to_numpy(float, na_value=np.nan)
        return pd.DataFrame(cells, index=rows, columns=columns)


def matrix_result(manifest: Manifest, records: Records) -> MatrixResult:
    """``records`` must hold every testable pair."""
    codes = np.array([STATUSES.index(status) for status in manifest.status])
    xs, ys = np.nonzero(manifest.pairs() & ~manifest.testable())
    skipped = untested_pairs(xs, ys, np.where(codes[xs], codes[xs], codes[ys]))
    pairs, lags = joined([records, Records(skipped, records.lags[:0])])
    warnings = [*manifest.warnings, *once_per_kind(_null_caveats(manifest, pairs))]
    result = MatrixResult(
        _pair_table(manifest, pairs),
        _lag_table(manifest, lags) if manifest.settings["per_lag"] else None,
        replace(manifest, warnings=warnings),
    )
    return at_level(with_methods(result), manifest.settings["alpha"])


def with_methods(result: MatrixResult) -> MatrixResult:
    """Say how each p-value was obtained, where format version 1 did not record it."""
    pairs, lags = result.pairs, result.lags
    known = pairs.get("pvalue_method", pd.Series(None, pairs.index, dtype=object))
    methods = np.where(known.isna(), np.array(None), known.astype(object))
    if (unsaid := (known.isna() & pairs["pvalue"].notna()).to_numpy()).any():
        old = pairs.loc[unsaid, ["null", "blocks", "n", "permutations_used"]].fillna(0)
        methods[unsaid] = [
            "exact" if used + 1 == Null(kind, blocks or None).all_arrangements(n) else "resamples"
            for kind, blocks, n, used in zip(*(old[name].tolist() for name in old), strict=True)
        ]
    pairs = pairs.assign(pvalue_method=methods.copy())
    if lags is not None and "pvalue_method" not in lags:
        # A lag's p-values never leave the resamples for the spectral tail.
        methods[methods == "spectral-tail"] = "resamples"
        lags = lags.merge(pairs[["x", "y"]].assign(pvalue_method=methods), "left", ["x", "y"])
    return replace(result, pairs=pairs, lags=lags)


def at_level(result: MatrixResult, alpha: float) -> MatrixResult:
    """The same tables, with the notes and warnings that are due at this level."""
    manifest = replace(result.manifest, settings=result.manifest.settings | {"alpha": alpha})
    renewed = FEW_ARRANGEMENTS, OUTDATED, ECHO
    warnings = [message for message in manifest.warnings if not message.startswith(renewed)]
    warnings += outdated(manifest)
    warnings += once_per_kind(_level_caveats(manifest, result.pairs))
    warnings += once_per_kind(_echo_caveats(manifest, result.pairs))
    notes = [note for note in manifest.notes if not note.startswith((WEAK_SHIFTS, _PERSISTENT))]
    found = result.pairs["pvalue_adjusted"].dropna() <= alpha
    whitened = any(name.startswith("prewhiten") for name in manifest.settings["transform"])
    if manifest.persistent and not whitened and found.mean() < _FEW_FINDINGS:
        notes.append(prewhitening_note(_PERSISTENT))
    notes += _shift_notes(manifest, result.pairs)
    return replace(result, manifest=replace(manifest, warnings=warnings, notes=notes))


def _names(manifest: Manifest, records: NDArray[np.void]) -> dict[str, Any]:
    names = np.array(manifest.columns, dtype=object)
    return {side: names[records[side]] for side in "xy"}


def _pair_table(manifest: Manifest, pairs: NDArray[np.void]) -> pd.DataFrame:
    untested = pairs["status"] != STATUSES.index("ok")

    def whole(name: str, absent: Any) -> Any:
        return pd.arrays.IntegerArray(pairs[name].astype(np.int64), absent.copy())

    columns = _names(manifest, pairs) | {
        "statistic": pairs["statistic"],
        "pvalue": pairs["pvalue"],
        "pvalue_adjusted": adjust(pairs["pvalue"], manifest.settings["correction"]),
        "optimal_lag": whole("optimal_lag", untested),
        "n": whole("n", untested & (pairs["n"] == 0)),
        "null": np.array([*NULL_KINDS, None], dtype=object)[
            np.where(untested, len(NULL_KINDS), pairs["null"])
        ],
        "blocks": whole("blocks", pairs["blocks"] == 0),
        "status": np.array(STATUSES, dtype=object)[pairs["status"]],
        "permutations_used": whole("permutations_used", untested),
    }
    if pairs["scale_x"].any():
        columns |= {f"optimal_scale_{side}": whole(f"scale_{side}", untested) for side in "xy"}
    if pairs["part"].any():
        columns["part"] = np.array(PARTS, object)[pairs["part"]]
    columns["pvalue_method"] = np.array(METHODS, object)[pairs["method"]]
    if (skips := np.isfinite(pairs["gapless"])).any():
        columns["gapless_statistic"] = np.where(skips, pairs["gapless"], pairs["statistic"])
    return pd.DataFrame(columns)


def _lag_table(manifest: Manifest, lags: NDArray[np.void]) -> pd.DataFrame:
    numbers = [
        "statistic",
        "pvalue",
        "pvalue_adjusted",
        *["r"] * bool(np.isfinite(lags["r"]).any()),
    ]
    columns = {"lag": lags["lag"].astype(np.int64)} | {name: lags[name] for name in numbers}
    return pd.DataFrame(_names(manifest, lags) | columns)


def _has_runs(manifest: Manifest) -> bool:
    return bool(manifest.input.get("runs", 1) > 1)


def _null_caveats(manifest: Manifest, pairs: NDArray[np.void]) -> list[Caveat]:
    names, lengths = manifest.columns, pairs["n"][np.isfinite(pairs["pvalue"])]
    narrow = pairs[pairs["short_blocks"] > 0][["short_blocks", "x", "y", "n", "blocks"]]
    caveats = [
        narrow_caveat(where, f"{names[x]!r} and {names[y]!r}", n, blocks, _has_runs(manifest))
        for where, x, y, n, blocks in narrow.tolist()
    ]
    return caveats + (
        wild_caveats(int(lengths.min()), manifest.test_settings) if len(lengths) else []
    )


def _echo_caveats(manifest: Manifest, table: pd.DataFrame) -> list[Caveat]:
    """In short runs: pairs that may be found only because the other order has a lead."""
    runs, rows = manifest.input.get("runs", 1), manifest.input["rows"]
    if not are_short(runs, rows):
        return []
    leads = table[table["optimal_lag"].fillna(0) != 0]
    found = table[table["pvalue_adjusted"] <= manifest.settings["alpha"]]
    both = found.merge(leads, left_on=["x", "y"], right_on=["y", "x"], suffixes=("", "_back"))
    weak, strong = both[["statistic", "statistic_back"]].to_numpy().T
    reach, length = last_lag_of(manifest), rows / runs
    echoes = may_be_echo(weak, strong, length, reach - manifest.settings["min_lag"] + 1)
    return [
        echo_caveat(f"the link from {y!r} to {x!r}", length, reach)
        for x, y in both.loc[echoes, ["x", "y"]].itertuples(index=False)
    ]


def _shift_notes(manifest: Manifest, table: pd.DataFrame) -> list[str]:
    if _has_runs(manifest):  # each is shifted on its own
        return []
    lengths = Counter(table.loc[table["null"] == "shift", "n"].tolist())
    return once_per_kind(
        Caveat("weak-shifts", message)
        for n, count in lengths.items()
        for message in shift_notes(Null("shift"), n, manifest.test_settings) * count
    )


def _level_caveats(manifest: Manifest, table: pd.DataFrame) -> list[Caveat]:
    settings, correction = manifest.test_settings, manifest.settings["correction"]
    tested, caveats = table[table["pvalue"].notna()], []
    names = "null", "blocks", "n", "permutations_used", "pvalue_method"
    kinds = tested[list(names)].fillna({"blocks": 0})
    counts = Counter(zip(*(kinds[name].tolist() for name in names), strict=True))
    nulls: Counter[tuple[float, int]] = Counter()
    for (kind, blocks, n, used, method), count in counts.items():
        most = math.inf if _has_runs(manifest) else Null(kind, blocks or None).all_arrangements(n)
        nulls[used + 1 if method == "exact" else most, n] += count
    for (available, n), count in nulls.items():
        caveats += resolution_caveats(available, n, settings) * count
    # When pairs do survive, the p-values were fine enough. When none does, they may be the reason.
    if nulls and not (tested["pvalue_adjusted"] <= settings.alpha).any():
        needed = settings.alpha / (len(tested) * dependence_factor(len(tested), correction))
        goal = f"let one pair of {len(tested):,} survive the {correction} correction at"
        caveats += resolution_caveats(*max(nulls), settings, needed, goal)
    return caveats
