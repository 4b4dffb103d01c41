"""The tables of docs/fmri.md. Those of real scans need SCANS=FOLDER: see ``fmri_scans``."""

import os
import sys
from functools import partial

import numpy as np

from benchmarks import fmri_scans
from benchmarks.fmri_scans import RECIPE, analyse
from benchmarks.pages import markdown, publish
from benchmarks.trials import in_parallel
from tempdep_cli import group_tests
from tempdep_cli.simulation.fmri import fmri_study

SEEDS, VOLUMES, LAGS = range(100, 120), 200, (1, 2, 3, 4)


def _set_differences(seed: int) -> list[set[tuple[str, str]]]:
    """The pairs of networks that differ family-wise, with the covariates and without."""
    tables = fmri_study(VOLUMES, np.random.default_rng(seed))
    people = tables["participants.tsv"]
    subjects = {
        name: analyse(
            RECIPE,
            tables[f"{name}_timeseries.tsv"],
            confounds=tables[f"{name}_confounds.tsv"],
            censor=tables[f"{name}_outliers.tsv"],
            labels=tables["atlas_dseg.tsv"],
        )
        for name in people["participant_id"]
    }
    found = []
    for covariates in ("age,mean_fd", None):
        sets = group_tests(
            subjects, participants=people, by="diagnosis", covariates=covariates, compare="signed"
        ).set_pairs.query("difference_pvalue_familywise <= 0.05")
        found.append(set(zip(sets["x_set"], sets["y_set"], strict=True)))
    return found


def recovery() -> str:
    planted = ("default", "default")
    rows = [
        [
            name,
            sum(planted in found for found in studies),
            sum(bool(found - {planted}) for found in studies),
        ]
        for name, studies in zip(
            ("the recipe", "without `--covariates`"),
            zip(*in_parallel(_set_differences, SEEDS), strict=True),
            strict=True,
        )
    ]
    return markdown([f"of {len(SEEDS)} seeds", "the planted difference", "any other"], rows)


def _likeness(scans: list[np.ndarray]) -> list[str]:
    """The mean autocorrelations and correlation of scans, which are NaN where censored."""
    figures = []
    for scan in scans:
        z = (scan - np.nanmean(scan, axis=0)) / np.nanstd(scan, axis=0)
        r = np.corrcoef(z[np.isfinite(z[:, 0])].T)[np.triu_indices(z.shape[1], 1)]
        figures.append([*(np.nanmean(z[lag:] * z[:-lag]) for lag in LAGS), r.mean()])
    return [f"{figure:.2f}" for figure in np.mean(figures, axis=0)]


def likeness() -> str:
    simulated = []
    for seed in SEEDS:
        tables = fmri_study(VOLUMES, np.random.default_rng(seed))
        for name in tables["participants.tsv"]["participant_id"]:
            censored = tables[f"{name}_outliers.tsv"].to_numpy(bool)
            simulated.append(np.where(censored, np.nan, tables[f"{name}_timeseries.tsv"]))
    real = [scan for scans in fmri_scans.sites().values() for scan in scans]
    rows = [["simulated", *_likeness(simulated)], [f"{len(real)} ABIDE scans", *_likeness(real)]]
    lags = [f"autocorrelation at lag {LAGS[0]}", *map(str, LAGS[1:])]
    return markdown(["", *lags, "mean r between regions"], rows)


if __name__ == "__main__":
    sections = {"recovery": recovery}
    if "SCANS" in os.environ:
        sections |= {
            "likeness": likeness,
            "chosen": partial(fmri_scans.scan_table, ["NYU"]),
            "confirmed": partial(fmri_scans.scan_table, ["Yale", "USM"]),
            "groups": fmri_scans.group_table,
        }
    else:
        print("No SCANS=FOLDER was given, so the real scans' tables stay.", file=sys.stderr)
    publish("fmri.md", sections)
