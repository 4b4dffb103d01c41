"""Run a group analysis: validate the subjects and the design first, and then read the pairs."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tempdep_cli.arrays import Flags
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.gapless import corrects_bias
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_PAIRS
from tempdep_cli.notices import Notices, records_of, warning_fields
from tempdep_cli.reading.labels import LabelSource, read_labels
from tempdep_cli.runtime.progress import Progress, no_progress
from tempdep_cli.runtime.resources import memory_budget
from tempdep_cli.runtime.versions import library_versions
from tempdep_cli.runtime.workers import usable_jobs, usable_memory
from tempdep_cli.storing.identity import GROUP_OPTIONS, run_id_for, unset_options
from tempdep_cli.studies.group import agreement, checks
from tempdep_cli.studies.group.autocorrelation import check_autocorrelation
from tempdep_cli.studies.group.budget import Budget, budget_for
from tempdep_cli.studies.group.conjunction import conjunction_columns
from tempdep_cli.studies.group.designing import balance
from tempdep_cli.studies.group.designing.description import describe
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.designing.participants import Participants
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.designing.roster import ROWS, Roster
from tempdep_cli.studies.group.designing.variables import Variable
from tempdep_cli.studies.group.differences import Differences, is_significant
from tempdep_cli.studies.group.firmness import firm_column
from tempdep_cli.studies.group.labelling import labelled_subjects
from tempdep_cli.studies.group.leaders import leader_columns, note_unjudged, shared_time_step
from tempdep_cli.studies.group.options import SIGNED, GroupOptions
from tempdep_cli.studies.group.people import check_people
from tempdep_cli.studies.group.provenance import subject_runs
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.group.set_pairs import SetPairs, sets_are_unordered
from tempdep_cli.studies.group.set_tests import compare_sets, note_coverage
from tempdep_cli.studies.group.signs import OppositeSignCheck
from tempdep_cli.studies.group.spool import Spool, empty_spool
from tempdep_cli.studies.group.subject_values import long_table, subject_values
from tempdep_cli.studies.group.subjects import Sources, open_subjects
from tempdep_cli.studies.group.values import ComparedValues
from tempdep_cli.studies.lag_range import is_symmetric
from tempdep_cli.studies.leads import edge_notes, lag_times, once_each


class GroupStudy:
    """A validated group analysis. Creating one refuses bad input early; ``run`` computes it."""

    def __init__(
        self,
        sources: Sources,
        participants: Participants | None,
        options: GroupOptions,
        labels: LabelSource | None = None,
    ) -> None:
        if participants is not None and options.by is None and options.person is None:
            raise InputError(
                "--participants FILE and --by COLUMN go together: the column of that file that is "
                "compared. Add it, or --person COLUMN; or leave out the file."
            )
        self.options, self.notices = options, Notices()
        self.subjects = open_subjects(sources, self.notices)
        if labels is not None:
            self.subjects = labelled_subjects(self.subjects, read_labels(labels), self.notices)
        self.subject_settings = agreement.shared_settings(self.subjects)
        self.x_names, self.y_names = agreement.shared_columns(self.subjects, self.notices)
        xs, ys = set(self.x_names), set(self.y_names)
        self.pair_count = pairs = len(xs) * len(ys) - len(xs & ys)
        if pairs > MAX_PAIRS:
            raise InputError(
                f"The subjects' columns make {pairs:,} pairs, above the limit of {MAX_PAIRS:,}. "
                "Columns are matched by name: name them alike."
            )
        self.sets = agreement.shared_sets(self.subjects, self.notices)
        self.values = ComparedValues(self.subjects, options.compare)
        self.roster = Roster(self.subjects, participants, options.person, self.notices)
        self.person = None if options.person is None else self.roster.people(options.person)
        self.people = None if self.person is None else self.person.values.astype(int)
        self.headcount = len(self.subjects if self.people is None else set(self.people))
        self.at_least = options.needed_of(self.headcount)
        self.variables: list[Variable] = []
        self.design = None if options.by is None else self._design(options.by)
        check_people(self.subjects, self.people, self.roster.listed_people(), self.notices)
        agreement.check_confounds(self.subjects, self.notices)
        agreement.carry_warnings(self.subjects, self.notices)

    def _design(self, column: str) -> Design:
        """The design for ``--by column``, after warning of all that may mislead in it."""
        options, roster = self.options, self.roster
        by, *crossed = factors = roster.factors(column)
        covariates = roster.variables("--covariates", options.covariates or ())
        within = None if options.permute_within is None else roster.blocks(options.permute_within)
        self.variables = [*factors, *covariates, *filter(None, [within])]
        design = plan(by, covariates, within, self.person, self.notices, *crossed)
        for reason, indices in design.left_out.items():
            self.notices.warn(
                "no-label",
                "Left out of the comparison, as {source} gives {reason}: {subjects:5}.",
                source=roster.source,
                by=design.name,
                reason=reason,
                subjects=[self.subjects[at].name for at in indices],
            )
        balance.check_uninformative_blocks(design, self.notices)
        balance.check_balance(design, roster.unused(), self.notices)
        balance.check_twins(design, roster.names, self.notices)
        balance.check_units(design, self.notices)
        self.values.check(self.notices)
        in_model, matters = roster.measured_in_model, self.values.depend_on_autocorrelation
        check_autocorrelation(self.subjects, design, in_model, matters, self.notices)
        return design

    @property
    def settings(self) -> dict[str, Any]:
        """The options as a dict, with the value of ``at_least`` that is used."""
        return asdict(self.options) | {"at_least": self.at_least}

    @property
    def run_id(self) -> str:
        """The id of this analysis, from its subjects' current run ids."""
        return self.run_id_with([subject.manifest.run_id for subject in self.subjects])

    def run_id_with(self, subject_ids: Sequence[str]) -> str:
        """The id that this analysis has with these run ids for its subjects.

        It covers the options and the variables, but not alpha, which changes no p-value, nor paths,
        which may move.
        """
        unset = unset_options(self.options, GROUP_OPTIONS)
        cells = [known.cells() for known in (*self.variables, self.person) if known]
        renamed = [dict(subject.renamed) for subject in self.subjects]
        identity = (
            {name: value for name, value in self.settings.items() if name not in unset}
            | {"alpha": None},
            subject_ids,
            *cells,
            *[None] * (not cells),
            *[{"sets": list(self.sets.items())}] * bool(self.sets),
            *[{"names": renamed}] * any(renamed),
        )
        return run_id_for(identity)

    def budget(
        self, jobs: int | None, memory: str | None, notices: Notices, exports: bool = False
    ) -> Budget:
        """How to run within --jobs and --memory. Refuses a study that cannot fit."""
        series = len({*self.x_names, *self.y_names})
        size = len(self.subjects), series, self.pair_count
        with memory_budget(usable_memory(memory, notices)):
            most = usable_jobs(jobs, notices)
            return budget_for(*size, self.design, self.options, most, notices, exports)

    def run(
        self, budget: Budget, scratch: Path | None = None, progress: Progress = no_progress
    ) -> GroupResult:
        """The result of the analysis. ``scratch`` is the folder for a large spool's file."""
        with (
            threadpool_limits(1),  # the jobs share out whole bands, so that no rounding changes
            empty_spool(self.x_names, self.y_names, *budget, scratch) as spool,
        ):
            with progress("subjects", len(self.subjects), 0) as advance:
                spool.fill(self.subjects, self.values, advance, self.notices)
            subjects = self._subject_table(spool.rows)
            tables: dict[str, Any] = {"pairs": self._conjunction_table(spool), "comparison": None}
            differences = self._compare(self.design, spool, progress) if self.design else None
            if differences:
                tables = self._comparison_fields(differences, spool, tables["pairs"], subjects)
            step = shared_time_step(self.subjects)
            tables["pairs"] = self._with_leads(tables["pairs"], spool, step.get("time_step"))
            if self.subjects[0].manifest.command == "network":
                firm = firm_column(spool, self.people, self.notices)
                tables["pairs"] = tables["pairs"].assign(**firm)
            if self.sets:
                tables |= self._set_fields(spool, tables, subjects, differences)
        return GroupResult(
            **tables,
            **step,
            subjects=subjects,
            x_names=self.x_names,
            y_names=self.y_names,
            settings=self.settings,
            subject_settings=self.subject_settings,
            notes=self.notices.notes,
            run_id=self.run_id,
            sets=self.sets,
            subject_runs=subject_runs(self.subjects),
            libraries=library_versions(),
            **warning_fields(records_of(self.notices.warnings)),
        )

    def _conjunction_table(self, spool: Spool) -> pd.DataFrame:
        """The table of pairs with their partial conjunction p-values, raw and adjusted."""
        xs, ys = np.nonzero(spool.pairs)
        parts = spool.map(lambda band: conjunction_columns(band, self.people, self.at_least))
        pairs = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
        pairs.insert(0, "x", spool.x_names[xs])
        pairs.insert(1, "y", spool.y_names[ys])
        adjusted = adjust(pairs["pvalue"].to_numpy(), self.options.correction)
        pairs.insert(list(pairs).index("pvalue") + 1, "pvalue_adjusted", adjusted)
        max_lag = self.subject_settings["max_lag"]
        agreement.check_default_lags(self.subjects, spool.fewest_rows, max_lag, self.notices)
        checks.check_coverage(
            pairs[self._distinct(pairs)], self.headcount, self.at_least, self.notices
        )
        checks.check_measure(self.subject_settings, self.notices)
        checks.note_gaps(spool.gapless, len(self.subjects), self.notices)
        return pairs

    def _distinct(self, pairs: pd.DataFrame) -> Flags:
        """Flags for the rows that notices count: one order of each pair in a symmetric test."""
        if is_symmetric(self.subject_settings, self.subject_settings["max_lag"]):
            return once_each(pairs, self.x_names)
        return np.ones(len(pairs), dtype=bool)

    def _with_leads(self, pairs: pd.DataFrame, spool: Spool, step: float | None) -> pd.DataFrame:
        """The table with its columns on leads and on time, after noting what they lack."""
        test = self.subject_settings
        first, last = test["min_lag"], test["max_lag"]
        pairs = pairs.assign(**leader_columns(spool, pairs, self.people))
        if step:
            pairs["optimal_lag_time"] = lag_times(pairs["optimal_lag"], step)
        significant = pairs[
            self._distinct(pairs) & (pairs["pvalue_adjusted"] <= self.options.alpha)
        ]
        if self.subjects[0].manifest.command == "matrix" and significant["optimal_lag"].any():
            note_unjudged(spool, self.notices)
        for note in edge_notes(significant, first, last, is_symmetric(test, last)):
            self.notices.note(note)
        return pairs

    def _compare(self, design: Design, spool: Spool, progress: Progress) -> Differences:
        """The comparison of the subjects, run on all pairs."""
        # Folders without null means get no test of variances, and so are always relabelled.
        preview = spool.value_bands() if self.values.have_effects else ()
        differences = Differences(design, self.options, spool.endpoints(), preview, spool.jobs)
        with progress("pairs", len(spool), 0) as advance:
            differences.add_all(spool.value_bands(), advance)
        return differences

    def _comparison_fields(
        self, differences: Differences, spool: Spool, pairs: pd.DataFrame, subjects: pd.DataFrame
    ) -> dict[str, Any]:
        """The fields of the result that a comparison adds or extends, by name."""
        design = differences.design
        if self.values.have_effects and self.values.kind != SIGNED:
            signs = OppositeSignCheck(design.subject_groups(), spool)
            signs.check(pairs, self._distinct(pairs), self.notices)
        self._check_rows(design, spool.rows)
        # With targets, most pairs are tested in one order only.
        symmetric = 2 * self._distinct(pairs).sum() == len(pairs)
        columns, clusters = differences.tables(spool.names, self.notices, bool(symmetric))
        pairs, alpha = pd.concat([pairs, columns], axis=1), self.options.alpha
        comparison = describe(design, [subject.name for subject in self.subjects]) | {
            **differences.resampling_fields,
            "compared": self.values.kind,
            "values": self.values.description,
        }
        values = subject_values(spool, pairs, subjects, design.subjects, alpha, self.notices)
        return {
            "pairs": pairs,
            "comparison": comparison,
            "clusters": clusters,
            "subject_values": values,
        }

    def _set_fields(
        self,
        spool: Spool,
        tables: dict[str, Any],
        subjects: pd.DataFrame,
        differences: Differences | None,
    ) -> dict[str, Any]:
        """The fields of the result that sets add to ``tables``, or extend, by name."""
        pairs, options = tables["pairs"], self.options
        unordered = sets_are_unordered(self.subject_settings, options.compare)
        set_pairs = SetPairs(pairs, self._distinct(pairs), self.sets, unordered)
        table = set_pairs.described(options.alpha)
        if not len(table):
            self.notices.note("No tested pair has both of its series in a set.")
        if not (self.design and differences and len(table)):
            return {"set_pairs": table}
        compared, means = self.design.subjects, np.full((len(subjects), len(table)), np.nan)
        means[compared], table["pairs_compared"] = set_pairs.means(
            lambda: spool.values_by_subject(compared)
        )
        note_coverage(table, means[compared], self.notices)
        columns, resampling = compare_sets(self.design, options, means, self.notices)
        if is_significant(columns, options.alpha).any():
            differences.check_variances(self.notices)  # the sets may be too few to show it
        return {
            "set_pairs": pd.concat([table, columns], axis=1),
            "set_values": long_table(table[["x_set", "y_set"]], subjects, means.T),
            "comparison": tables["comparison"] | {"sets": resampling},
        }

    def _check_rows(self, design: Design, rows: list[int]) -> None:
        """Warn of unequal series lengths, unless they are a covariate or values are signed."""
        if ROWS in self.roster.measured_in_model or self.values.kind == SIGNED:
            return
        # A network's rows are those that it used, whatever it skipped.
        is_matrix = self.subjects[0].manifest.command == "matrix"
        skipped = [
            subject.manifest.input.get("skipped", 0) * is_matrix for subject in self.subjects
        ]
        corrected = is_matrix and corrects_bias(self.subjects[0].manifest.test_settings)
        checks.check_rows(np.array(rows), np.array(skipped), design, corrected, self.notices)

    def _subject_table(self, rows: list[int]) -> pd.DataFrame:
        """The table with a row for each subject: its run, sample size and role in the design."""
        table = pd.DataFrame(
            {
                "subject": [subject.name for subject in self.subjects],
                "run_id": [subject.manifest.run_id for subject in self.subjects],
                "n": rows,
                "warnings": [len(subject.manifest.warnings) for subject in self.subjects],
            }
        )
        if self.roster.ids:
            table["participant"] = self.roster.ids
        if self.design:
            table["group"] = self.variables[0].cells()
            if self.design.crossed:
                table["condition"] = self.variables[1].cells()
            reasons = {at: why for why, subjects in self.design.left_out.items() for at in subjects}
            table["left_out"] = pd.array([reasons.get(at) for at in table.index], "string")
        if self.person:
            table["person"] = self.person.cells()
        return table
