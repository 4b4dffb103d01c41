"""A group analysis: everything that can be refused at once, then the work."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.gapless import corrects_bias
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_PAIRS
from tempdep_cli.notices import Notices, records_of, warning_fields
from tempdep_cli.runtime.progress import Progress, no_progress
from tempdep_cli.studies.group import agreement, checks
from tempdep_cli.studies.group.conjunction import commonest_lag, mean_of_tested, partial_conjunction
from tempdep_cli.studies.group.difference import Comparison, Relabellings
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.participants import Grouping, Participants, group_subjects
from tempdep_cli.studies.group.people import check_people
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.group.spool import Spool, empty_spool
from tempdep_cli.studies.group.subjects import Sources, open_subjects


class GroupStudy:
    def __init__(
        self, sources: Sources, participants: Participants | None, options: GroupOptions
    ) -> None:
        if (participants is None) != (options.by is None):
            raise InputError(
                "--participants FILE and --by COLUMN go together: the column of that file that "
                "holds each subject's group. Give both, or neither."
            )
        self.options, self.notices = options, Notices()
        self.subjects = open_subjects(sources)
        self.subject_settings = agreement.shared_settings(self.subjects)
        self.x_names, self.y_names = agreement.shared_columns(self.subjects, self.notices)
        if (pairs := (len(self.x_names) - 1) * len(self.y_names)) > MAX_PAIRS:
            raise InputError(
                f"The subjects' columns make {pairs:,} pairs, above the limit of {MAX_PAIRS:,}. "
                "Columns are matched by name: name them alike."
            )
        self.at_least = options.needed_of(len(self.subjects))
        self.grouping: Grouping | None = None
        if participants is not None and options.by is not None:
            self.grouping = group_subjects(self.subjects, participants, options.by, self.notices)
        check_people(self.subjects, self.notices)
        agreement.check_confounds(self.subjects, self.notices)
        agreement.carry_warnings(self.subjects, self.notices)

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self.options) | {"at_least": self.at_least}

    @property
    def run_id(self) -> str:
        """Of what decides the tables. The level only changes the summary, and paths may move."""
        identity = (
            self.settings | {"alpha": None},
            [subject.manifest.run_id for subject in self.subjects],
            self.grouping and self.grouping.labels,
        )
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]

    def run(self, scratch: Path | None = None, progress: Progress = no_progress) -> GroupResult:
        with empty_spool(self.x_names, self.y_names, scratch) as spool:
            with progress("subjects", len(self.subjects), 0) as advance:
                for subject in self.subjects:
                    spool.add(subject)
                    advance(1)
            pairs = self._pair_table(spool, progress)
        max_lag = self.subject_settings["max_lag"]
        agreement.check_default_lags(self.subjects, spool.fewest_rows, max_lag, self.notices)
        checks.check_coverage(pairs, len(self.subjects), self.at_least, self.notices)
        checks.check_measure(self.subject_settings, self.notices)
        checks.note_gaps(spool.gapless, len(self.subjects), self.notices)
        comparison = self._checked_comparison(pairs, spool.rows)
        return GroupResult(
            pairs=pairs,
            subjects=self._subject_table(spool.rows),
            x_names=self.x_names,
            y_names=self.y_names,
            settings=self.settings,
            subject_settings=self.subject_settings,
            comparison=comparison,
            notes=self.notices.notes,
            **warning_fields(records_of(self.notices.warnings)),
        )

    def _members(self) -> list[list[int]]:
        """The subjects of group a and of group b, if there are groups."""
        if self.grouping is None:
            return []
        return [
            [at for at, label in enumerate(self.grouping.labels) if label == group]
            for group in self.grouping.groups
        ]

    def _relabellings(self) -> Relabellings:
        a, b = self._members()
        return Relabellings(len(a), len(b), self.options.permutations, self.options.seed)

    def _pair_table(self, spool: Spool, progress: Progress) -> pd.DataFrame:
        comparison = Comparison(self._relabellings()) if self.grouping else None
        compared = [at for members in self._members() for at in members]
        xs, ys = np.nonzero(spool.pairs)
        parts = []
        with progress("pairs", len(xs), 0) as advance:
            for band in spool.bands():
                differences = comparison.add(band["statistic"][compared]) if comparison else {}
                parts.append(pd.DataFrame(self._in_common(band) | differences))
                advance(band.shape[1])
        table = pd.concat(parts, ignore_index=True)
        table.insert(0, "x", spool.x_names[xs])
        table.insert(1, "y", spool.y_names[ys])
        for name in ("pvalue", *["difference_pvalue"] * bool(comparison)):
            adjusted = adjust(table[name].to_numpy(), self.options.correction)
            table.insert(list(table).index(name) + 1, f"{name}_adjusted", adjusted)
        if comparison:
            table["difference_pvalue_familywise"] = comparison.familywise_pvalues()
        return table

    def _in_common(self, band: NDArray[np.void]) -> dict[str, Any]:
        tested = np.isfinite(band["statistic"])
        counts = tested.sum(axis=0)
        lags, shares = commonest_lag(band["optimal_lag"], tested)
        return {
            "statistic": mean_of_tested(band["statistic"]),
            "pvalue": partial_conjunction(band["pvalue"], self.at_least),
            "optimal_lag": pd.arrays.IntegerArray(lags, counts == 0),
            "lag_share": shares,
            "subjects": counts,
            "status": np.where(counts < self.at_least, "too-few-subjects", "ok"),
        }

    def _checked_comparison(self, pairs: pd.DataFrame, rows: list[int]) -> dict[str, Any] | None:
        if self.grouping is None:
            return None
        relabellings, groups = self._relabellings(), self.grouping.groups
        # A network's rows are those that it used, whatever it skipped.
        is_matrix = self.subjects[0].manifest.command == "matrix"
        skipped = [
            subject.manifest.input.get("skipped", 0) * is_matrix for subject in self.subjects
        ]
        lengths = [[(rows[at], skipped[at]) for at in members] for members in self._members()]
        corrected = is_matrix and corrects_bias(self.subjects[0].manifest.test_settings)
        checks.check_rows(lengths, groups, corrected, self.notices)
        checks.check_spread(pairs, groups, self.options.alpha, self.notices)
        checks.check_resolution(pairs, relabellings, self.options, self.notices)
        return {
            "a": groups[0],
            "b": groups[1],
            "subjects_a": relabellings.size_a,
            "subjects_b": relabellings.size_b,
            "permutations_used": relabellings.used,
            "exact": relabellings.exact,
        }

    def _subject_table(self, rows: list[int]) -> pd.DataFrame:
        table = pd.DataFrame(
            {
                "subject": [subject.name for subject in self.subjects],
                "run_id": [subject.manifest.run_id for subject in self.subjects],
                "n": rows,
                "warnings": [len(subject.manifest.warnings) for subject in self.subjects],
            }
        )
        if self.grouping:
            table["participant"], table["group"] = self.grouping.ids, self.grouping.labels
        return table
