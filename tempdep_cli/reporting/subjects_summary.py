"""Summarise a run of many subjects: a line for each, and each note and warning once."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tempdep_cli.notices import Notice, Record, among_subjects, warning_fields
from tempdep_cli.reporting import layout
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.pairs import PairsResult
from tempdep_cli.studies.subjects.running import SubjectOutcome
from tempdep_cli.words import counted

_MOST_NOTES = 12
_COUNTS = ("rows", "tested", "significant")


def counts_in(result: PairsResult) -> dict[str, int]:
    """The numbers on a subject's line, as its own summary counts them."""
    pairs, manifest = result.distinct_pairs, result.manifest
    counts = {"rows": manifest.input["rows"], "tested": int((pairs["status"] == "ok").sum())}
    if pairs["pvalue"].notna().any():
        counts["significant"] = int((pairs["pvalue_adjusted"] <= manifest.settings["alpha"]).sum())
    if isinstance(result, NetworkResult):
        counts["firm_links"] = int(result.shown_links()["firm"].sum())
    return counts


def warnings_of(outcomes: Sequence[SubjectOutcome]) -> list[Notice]:
    """One warning for each kind that any subject has, with the count of those that have it."""
    return among_subjects({own.name: own.warning_records for own in outcomes})


def notes_of(outcomes: Sequence[SubjectOutcome]) -> list[str]:
    """The commonest notes, each once with its count.

    Notes that differ only in a file's name or in numbers count as one.
    """

    def record(outcome: SubjectOutcome, note: str) -> Record:
        general = note
        for name in (*outcome.sources, outcome.name):
            general = general.replace(name, "")
        return {"kind": re.sub(r"\d[\d,.]*", "", general), "message": note}

    merged = among_subjects({own.name: [record(own, n) for n in own.notes] for own in outcomes})
    merged.sort(key=lambda note: -note.fields["count"])
    notes = [note.message for note in merged[:_MOST_NOTES]]
    if more := len(merged[_MOST_NOTES:]):
        notes.append(f"The subjects' run.json files have {counted(more, 'rarer note')}.")
    return notes


def subject_rows(
    outcomes: Sequence[SubjectOutcome], output: Path, command: str
) -> list[dict[str, Any]]:
    """A JSON row for each subject."""
    counts = (*_COUNTS, *["firm_links"] * (command == "network"))
    return [
        {"subject": own.name, "output": str(output / own.name), "status": _status(own)}
        | {name: own.counts.get(name) for name in counts}
        | {"warnings": len(own.warning_records), "error": own.error}
        for own in outcomes
    ]


def subjects_facts(
    rows: list[dict[str, Any]], output: Path, notes: list[str], warnings: list[Record]
) -> dict[str, Any]:
    """The summary that ``--format json`` prints."""
    failed = [row["subject"] for row in rows if row["error"]]
    facts = {"subjects": rows, "failed": failed, "output": str(output), "notes": notes}
    return facts | warning_fields(warnings)


def subjects_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The table that ``--format csv`` prints."""
    return pd.DataFrame(rows).convert_dtypes()


def _status(outcome: SubjectOutcome) -> str:
    """ "failed", "computed", or "reopened" for a subject that was finished already."""
    return "failed" if outcome.error else "computed" if outcome.is_computed else "reopened"


def _finding(row: dict[str, Any]) -> str:
    """What follows a subject's name on its line."""
    if row["error"]:
        return "failed"
    found = pairs = counted(row["tested"], "pair")
    if "firm_links" in row:
        found = f"{counted(row['firm_links'], 'firm link')} among {pairs}"
    elif row["significant"] is not None:
        found = f"{row['significant']:,} of {pairs} significant"
    warnings = f", {counted(row['warnings'], 'warning')}" * bool(row["warnings"])
    return f"{counted(row['rows'], 'row')}, {found}{warnings}"


def show_subjects(rows: list[dict[str, Any]], conclusion: str) -> None:
    """Print a line for each subject, which is never wrapped, and then the conclusion."""
    names = [layout.text(row["subject"]) for row in rows]
    width = max((name.cell_len for name in names), default=0)
    for name, row in zip(names, rows, strict=True):
        print(f"{name.plain}{' ' * (width - name.cell_len)}  {_finding(row)}")
    print("\n" * bool(rows) + layout.text(conclusion).plain)
