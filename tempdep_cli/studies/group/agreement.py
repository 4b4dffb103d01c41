"""Check that the subjects' runs can be combined, and warn of the ways in which they differ."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from tempdep_cli.core.lags import last_lag
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices, among_subjects, records_of
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.storing.identity import OPTIONS_BY_VERSION, is_off
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.migrations import outdated_warnings
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.studies.options import MatrixOptions
from tempdep_cli.words import listing

# Every other setting must agree, so that a new one is compared until it is known to be harmless.
_MAY_DIFFER = {
    *(field.name for group in (ReadOptions, MatrixOptions) for field in fields(group)),
    *("seed", "alpha", "adaptive", "stop_early", "start", "end"),
    *("runs", "run_lengths", "stack"),
}
_WHEN_NOT_GIVEN = {"permutations": 1000, "bandwidth": 1.0, "months": []}


def _defining_settings(manifest: Manifest) -> dict[str, Any]:
    """The settings that decide what a run's statistics and p-values mean.

    Those that are off or at their implied value are left out, so that runs of any version compare.
    """
    tested = manifest.chosen | {"max_lag": manifest.last_lag}
    if manifest.command == "network":
        tested["measure"] = "direct links"
    return {
        name: value
        for name, value in tested.items()
        if name not in _MAY_DIFFER
        and not name.startswith("censor")
        and not (is_off(value) and name in OPTIONS_BY_VERSION[4])
        and value != _WHEN_NOT_GIVEN.get(name)
    }


def shared_settings(subjects: Sequence[Subject]) -> dict[str, Any]:
    """The settings that all subjects were tested with. Refuses those that differ from most."""
    settings_by_subject = [_defining_settings(subject.manifest) for subject in subjects]
    keys = [json.dumps(settings, sort_keys=True) for settings in settings_by_subject]
    usual = keys.index(Counter(keys).most_common(1)[0][0])
    odd: dict[str, list[str]] = {}
    for subject, settings in zip(subjects, settings_by_subject, strict=True):
        if settings != settings_by_subject[usual]:
            odd.setdefault(_differences(settings, settings_by_subject[usual]), []).append(
                subject.name
            )
    if odd:
        found = "; ".join(f"{listing(names, 5)} ({how})" for how, names in list(odd.items())[:5])
        by_default = any(subject.manifest.settings["max_lag"] is None for subject in subjects)
        raise InputError(
            f"Tested with other settings than {subjects[usual].name}: {found}. Run tempdep "
            f"{subjects[0].manifest.command} with the same settings for every subject, or leave "
            "these out."
            + " Without --max-lag, the last lag follows the rows and runs."
            * (by_default and any("--max-lag" in how for how in odd))
        )
    return settings_by_subject[usual]


def _differences(odd: dict[str, Any], usual: dict[str, Any]) -> str:
    """A phrase that lists the options in which one run differs from the usual settings."""

    def shown(name: str, settings: dict[str, Any]) -> str:
        value = settings.get(name, _WHEN_NOT_GIVEN.get(name, "off"))
        if isinstance(value, list):
            return ",".join(map(str, value))
        return "on" if value is True else str(value)

    return ", ".join(
        f"--{name.replace('_', '-')} {shown(name, odd)} instead of {shown(name, usual)}"
        for name in odd | usual
        if odd.get(name) != usual.get(name)
    )


def shared_columns(subjects: Sequence[Subject], notices: Notices) -> tuple[list[str], list[str]]:
    """The names of x and of y that any subject has, in the order of the subject with the most.

    Refuses a subject that shares no pair with another.
    """
    manifests = sorted((subject.manifest for subject in subjects), key=lambda m: -len(m.columns))
    counts = Counter(name for manifest in manifests for name in manifest.columns)
    for subject in subjects:
        if sum(counts[name] > 1 for name in subject.manifest.columns) < 2:
            raise InputError(
                f"{subject.name} shares no pair of columns with another subject; it has "
                f"{listing(subject.manifest.columns, 5)}. Columns are matched by name: name them "
                "alike."
            )
    if len(manifests[-1].columns) < len(manifests[0].columns) and all(
        re.fullmatch(r"col\d+", name) for name in counts
    ):
        fewer = [s.name for s in subjects if len(s.manifest.columns) < len(manifests[0].columns)]
        notices.warn(
            "unnamed-columns",
            "The columns have no names and are matched by place, but there are fewer in "
            "{subjects:5}. Unless the last ones are missing, different regions are being "
            "combined. Give the tables a header.",
            subjects=fewer,
        )
    leading = {manifest.columns[index] for manifest in manifests for index in manifest.against}
    following = {manifest.columns[index] for manifest in manifests for index in manifest.x_columns}
    return [n for n in counts if n in following], [n for n in counts if n in leading]


def shared_sets(subjects: Sequence[Subject], notices: Notices) -> dict[str, str]:
    """Each series' set, as the subjects' runs stored it; none, with a warning, if they disagree."""
    first: dict[str, Subject] = {}
    for subject in sorted(subjects, key=lambda subject: -len(subject.manifest.sets)):
        for name, own in subject.manifest.sets.items():
            if (other := first.setdefault(name, subject)).manifest.sets[name] != own:
                notices.warn(
                    "different-sets",
                    "No sets are used, since {columns[0]} is in {sets[0]} for {subjects[0]}, but "
                    "in {sets[1]} for {subjects[1]}. Give one table for all with --labels FILE.",
                    columns=[name],
                    sets=[other.manifest.sets[name], own],
                    subjects=[other.name, subject.name],
                )
                return {}
    return {name: subject.manifest.sets[name] for name, subject in first.items()}


def check_confounds(subjects: Sequence[Subject], notices: Notices) -> None:
    """Warn if confounds were regressed out of some subjects but not of all."""
    without = [
        subject.name for subject in subjects if "regress-out" not in subject.manifest.step_kinds
    ]
    if 0 < len(without) < len(subjects):
        notices.warn(
            "some-without-confounds",
            "Confounds were regressed out of some subjects, but not of {subjects:5}, whose "
            "statistics may be larger for it. Give --confounds for all or for none.",
            subjects=without,
        )


def check_default_lags(
    subjects: Sequence[Subject], fewest_rows: Sequence[int], max_lag: int, notices: Notices
) -> None:
    """Warn of subjects with pairs so short that their default lags stop before ``max_lag``."""
    if short := [
        subject.name
        for subject, rows in zip(subjects, fewest_rows, strict=True)
        if last_lag(rows, subject.manifest.settings["max_lag"], None) < max_lag
    ]:
        notices.warn(
            "uneven-lags",
            "Some pairs of {subjects:5} have so few rows that their lags stop before "
            "{max_lag}, and their statistics are not comparable. Run matrix with --max-lag.",
            subjects=short,
            max_lag=max_lag,
        )


def carry_warnings(subjects: Sequence[Subject], notices: Notices) -> None:
    """Repeat the subjects' own warnings, once for each kind."""
    records = {
        own.name: [*own.manifest.warning_records, *records_of(outdated_warnings(own.manifest))]
        for own in subjects
    }
    notices.add(among_subjects(records))
