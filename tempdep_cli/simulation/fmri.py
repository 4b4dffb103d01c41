"""A resting-state fMRI study with a known difference between patients and controls.

Each region's neural activity is white noise, in steps of half a second. It is the sum of a global
part, its network's part and its own. It is convolved with a double-gamma haemodynamic response,
whose peak varies by region and person, and sampled every 2 s. Thermal noise and an artefact of
head motion are added, and all is cut to 0.01–0.1 Hz. So no region leads another in its activity.

Patients have weaker coupling within the default network. They also move more and tend to be older,
and age weakens coupling within the motor network.

Source: the sizes are this project's own. The response's width and the noise are set so that the
autocorrelation is close to that of band-passed ABIDE scans.
"""

import numpy as np
import pandas as pd
from scipy import signal, stats

from tempdep_cli.arrays import Flags, Floats

NETWORKS = {
    "visual": ("V1", "V2", "V4", "MT"),
    "motor": ("M1", "S1", "SMA", "PMd"),
    "attention": ("FEF", "IPS", "SPL", "IFJ"),
    "default": ("PCC", "mPFC", "AG", "MTG"),
}
_ATLAS = pd.DataFrame(
    [(name, network) for network, names in NETWORKS.items() for name in names],
    columns=["name", "network"],
)
_MOTION = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"]
_PARTICIPANTS = 24
_TR_SECONDS, _STEPS_PER_VOLUME, _RESPONSE_SECONDS = 2.0, 4, 32
_PEAK_SECONDS, _UNDERSHOOT_SECONDS, _DISPERSION = 5, 15, 0.6
_BAND_HZ = (0.01, 0.1)
# The shares of a region's neural variance.
_GLOBAL_SHARE, _NETWORK_SHARE, _PATIENTS_LOSS, _LOSS_PER_YEAR = 0.3, 0.45, 0.3, 0.01
# Standard deviations, where the haemodynamic signal's is 1.
_THERMAL_NOISE, _JERK_ARTEFACT = 0.8, 3.0
_CENSORED_MM, _HEAD_RADIUS_MM = 0.5, 50


def fmri_study(n: int, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return the study's tables by file name, with ``n`` volumes in each scan."""
    is_patient = np.arange(_PARTICIPANTS) % 2 == 1
    people = pd.DataFrame(
        {
            "participant_id": [f"sub-{number:02}" for number in range(1, _PARTICIPANTS + 1)],
            "diagnosis": np.where(is_patient, "patient", "control"),
            "age": rng.integers(20, 56, _PARTICIPANTS) + 20 * is_patient,
        }
    )
    region_delays = rng.normal(0, 0.5, len(_ATLAS))
    tables, mean_displacements = {}, []
    for name, age, patient in zip(people["participant_id"], people["age"], is_patient, strict=True):
        delays = region_delays + rng.normal(0, 0.5) + rng.normal(0, 0.3, len(_ATLAS))
        scan = _haemodynamic_signal(n, _network_shares(age, patient, rng), delays, rng)
        scan += _THERMAL_NOISE * rng.standard_normal(scan.shape)
        restlessness = min(rng.lognormal(0.3 * patient, 0.4), 3)
        motion, displacement = _head_motion(n, restlessness, rng)
        scan += motion @ rng.normal(0.5, 0.3, (len(_MOTION), len(_ATLAS)))
        censored: Flags = displacement > _CENSORED_MM
        # Pipelines bridge censored volumes before they filter, so a jerk does not spread.
        scan = _band_passed(scan) + _JERK_ARTEFACT * (censored * displacement)[:, None]
        # Unfiltered confounds would put back what the filter took out.
        confounds = _band_passed(motion) / np.repeat([1, _HEAD_RADIUS_MM], 3)
        tables[f"{name}_timeseries.tsv"] = pd.DataFrame(scan, columns=list(_ATLAS["name"])).round(4)
        tables[f"{name}_confounds.tsv"] = pd.DataFrame(confounds, columns=_MOTION).round(6)
        tables[f"{name}_outliers.tsv"] = pd.DataFrame({"framewise_displacement": 1 * censored})
        mean_displacements.append(displacement.mean())
    people["mean_fd"] = np.round(mean_displacements, 3)
    atlas = pd.DataFrame({"index": _ATLAS.index + 1}).join(_ATLAS)
    return {"participants.tsv": people, "atlas_dseg.tsv": atlas} | tables


def _network_shares(age: int, patient: bool, rng: np.random.Generator) -> dict[str, float]:
    """The share of its regions' neural variance that each of a person's networks has."""
    shares = {network: rng.normal(_NETWORK_SHARE, 0.04) for network in NETWORKS}
    shares["default"] -= _PATIENTS_LOSS * patient
    shares["motor"] -= _LOSS_PER_YEAR * (age - 35)
    return {network: float(np.clip(share, 0, 0.65)) for network, share in shares.items()}


def _haemodynamic_signal(
    n: int, shares: dict[str, float], delays: Floats, rng: np.random.Generator
) -> Floats:
    """The regions' signals, as (n, regions) of variance 1. ``delays`` shift each response, in s."""
    seconds = np.arange(0, _RESPONSE_SECONDS, _TR_SECONDS / _STEPS_PER_VOLUME)[:, None]
    peak, undershoot = (
        stats.gamma.pdf(seconds, 1 + (mode + delays) / _DISPERSION, scale=_DISPERSION)
        for mode in (_PEAK_SECONDS, _UNDERSHOOT_SECONDS)
    )
    response = peak - undershoot / 6
    steps = n * _STEPS_PER_VOLUME + len(seconds) - 1
    share = _ATLAS["network"].map(shares).to_numpy(float)
    networks = rng.standard_normal((steps, len(NETWORKS)))[:, _ATLAS["network"].factorize()[0]]
    activity = (
        np.sqrt(_GLOBAL_SHARE) * rng.standard_normal((steps, 1))
        + np.sqrt(share) * networks
        + np.sqrt(1 - _GLOBAL_SHARE - share) * rng.standard_normal(networks.shape)
    )
    response /= np.linalg.norm(response, axis=0)
    return np.asarray(signal.fftconvolve(activity, response, "valid", axes=0)[::_STEPS_PER_VOLUME])


def _head_motion(n: int, restlessness: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The head's position as (n, 6), and its framewise displacement, both in mm."""
    is_jerk = rng.random((n, 1)) < 0.03 * restlessness
    steps = rng.normal(0, np.where(is_jerk, 0.25, 0.02 * restlessness), (n, len(_MOTION)))
    position = signal.lfilter([1], [1, -0.95], steps, axis=0)
    return position, np.abs(np.diff(position, axis=0, prepend=position[:1])).sum(axis=1)


def _band_passed(values: Floats) -> Floats:
    """The columns with every frequency outside the band set to 0."""
    frequencies = np.fft.rfftfreq(len(values), _TR_SECONDS)
    inside = (frequencies >= _BAND_HZ[0]) & (frequencies <= _BAND_HZ[1])
    return np.fft.irfft(np.fft.rfft(values, axis=0) * inside[:, None], len(values), axis=0)
