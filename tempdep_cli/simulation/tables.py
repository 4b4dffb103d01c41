"""The tables that ``tempdep simulate`` writes: one pair, a small study, or monthly series."""

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats
from tempdep_cli.errors import InputError
from tempdep_cli.simulation.fmri import fmri_study
from tempdep_cli.simulation.monthly import climate_table, indicator_table
from tempdep_cli.simulation.processes import simulate

_REGIONS = ["V1", "MT", "IPS", "FEF", "A1"]
_PARTICIPANTS, _AR_COEFFICIENT, _BURN_IN_ROWS = 24, 0.25, 50
_STUDY_ROWS = range(50, 10_001)
# The most keeps the dates within those that every reader takes.
_MONTHLY_ROWS = range(60, 2401)
_MONTHLY = {"climate": climate_table, "indicators": indicator_table}


def pair_tables(
    process: str, n: int, rng: np.random.Generator, parameters: dict[str, float]
) -> dict[str, pd.DataFrame]:
    """Return the tables of one simulated x and y, by file name."""
    tables = {}
    for name, values in zip("xy", simulate(process, n, rng, **parameters), strict=True):
        numbers = [""] if values.shape[1] == 1 else range(1, values.shape[1] + 1)
        tables[f"{name}.csv"] = pd.DataFrame(values, columns=[f"{name}{k}" for k in numbers])
    return tables


def _require_rows(what: str, n: int, allowed: range) -> None:
    """Raise InputError unless a data set can have ``n`` rows."""
    if n not in allowed:
        raise InputError(f"{what} takes --n from {allowed[0]} to {allowed[-1]:,}, not {n:,}.")


def monthly_tables(name: str, n: int, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return the one table of "climate" or "indicators", by file name."""
    _require_rows(f"The {name} table", n, _MONTHLY_ROWS)
    return {f"{name}.csv": _MONTHLY[name](n, rng)}


def fmri_tables(n: int, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return the tables of the fMRI study, by file name."""
    _require_rows("The fmri study", n, _STUDY_ROWS)
    return fmri_study(n, rng)


def study_tables(n: int, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return a study's tables by file name: the participants, and each one's regions and motion.

    The regions hold a chain of three links, and motion is added to all of them at once. Patients
    have a weaker link from IPS to FEF. They also tend to be older, and age strengthens the link
    from V1 to MT.
    """
    _require_rows("The study", n, _STUDY_ROWS)
    ids = [f"sub-{number:02}" for number in range(1, _PARTICIPANTS + 1)]
    is_patient = np.arange(_PARTICIPANTS) % 2 == 1
    ages = rng.integers(20, 56, _PARTICIPANTS) + 20 * is_patient
    diagnosis = np.where(is_patient, "patient", "control")
    people = pd.DataFrame({"participant_id": ids, "diagnosis": diagnosis, "age": ages})
    tables = {"participants.tsv": people}
    for name, age, patient in zip(ids, ages, is_patient, strict=True):
        links = {("V1", "MT", 1): 0.015 * age, ("MT", "IPS", 2): 0.5}
        links["IPS", "FEF", 1] = 0.25 if patient else 0.6
        motion = rng.standard_normal((n, 1))
        scan = _activity(n, links, rng) + motion
        tables[f"{name}_regions.csv"] = pd.DataFrame(scan, columns=_REGIONS).round(4)
        tables[f"{name}_motion.csv"] = pd.DataFrame(motion, columns=["motion"]).round(4)
    return tables


def _activity(n: int, links: dict[tuple[str, str, int], float], rng: np.random.Generator) -> Floats:
    """Return the regions' activity, as (n, regions), from a Gaussian vector autoregression.

    ``links`` maps (source, target, lag) to a coefficient.
    """
    values = rng.standard_normal((_BURN_IN_ROWS + n, len(_REGIONS)))
    for row in range(2, len(values)):
        values[row] += _AR_COEFFICIENT * values[row - 1]
        for (source, target, lag), weight in links.items():
            values[row, _REGIONS.index(target)] += (
                weight * values[row - lag, _REGIONS.index(source)]
            )
    return values[_BURN_IN_ROWS:]
