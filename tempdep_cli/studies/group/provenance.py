"""Summarise how the subjects' runs were made, so that a group's folder can describe its methods."""

from collections.abc import Sequence
from typing import Any

from tempdep_cli.studies.group.subjects import Subject

_COUNTS = ("rows", "runs", "censored", "skipped")


def subject_runs(subjects: Sequence[Subject]) -> dict[str, Any]:
    """The field ``subject_runs`` of group.json.

    It has the subjects' ``command``; every one of their ``versions`` of each library; the least
    and the most of their ``rows``, ``runs``, ``censored`` and ``skipped``; and their ``steps``.
    """
    manifests = [subject.manifest for subject in subjects]
    libraries = dict.fromkeys(name for manifest in manifests for name in manifest.versions)
    counts = {name: [m.input.get(name, int(name == "runs")) for m in manifests] for name in _COUNTS}
    return {
        "command": manifests[0].command,
        "versions": {
            name: sorted({m.versions[name] for m in manifests if name in m.versions})
            for name in libraries
        },
        **{name: [min(values), max(values)] for name, values in counts.items()},
        "steps": _steps(subjects),
    }


def _steps(subjects: Sequence[Subject]) -> list[dict[str, Any]]:
    """The preparation steps, each as the record of the first subject that had it.

    A record also says how many ``subjects`` had the step, and whether it was the ``same`` in all
    of those.
    """
    steps: dict[tuple[str, int], list[dict[str, Any]]] = {}
    for subject in subjects:
        kinds = [record["kind"] for record in subject.manifest.input["step_records"]]
        for at, record in enumerate(subject.manifest.input["step_records"]):
            steps.setdefault((kinds[at], kinds[:at].count(kinds[at])), []).append(record)
    return [
        own[0] | {"subjects": len(own), "same": len({record["message"] for record in own}) == 1}
        for own in steps.values()
    ]
