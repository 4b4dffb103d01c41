"""The manifest, which identifies and describes a run: the content of run.json."""

import json
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.core.lags import last_lag
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Record, messages_in, warning_fields
from tempdep_cli.storing.identity import OPTIONS_BY_VERSION, is_off, run_id_for
from tempdep_cli.storing.sentences import with_records
from tempdep_cli.storing.shards import shard_numbers, shards_by_target

FORMAT_VERSION = 7
# The records of a group and of one test have versions of their own: they share no field with a run.
FORMAT_VERSIONS = {"matrix": FORMAT_VERSION, "network": FORMAT_VERSION, "group": 1, "test": 1}
MATRICES = ("pvalues", "optimal_lags", "statistics", "adjusted_pvalues")
GRAPH = "network.graphml"
SET_PAIRS = "set_pairs"
# What a network keeps of every pair, to make its files at another level. It is not for users.
LAG_TESTS = "_lag_tests"
_CHECKSUMS = "the input's checksum"


def read_json(path: Path, *commands: str) -> dict[str, Any] | None:
    """The content of a record, journal or marker; None if absent, damaged or of another command.

    Raises InputError if its format version is newer than this release reads.
    """
    try:
        content = json.loads(path.read_bytes())
        version = int(content["format_version"])
        if (command := content.get("command", "matrix")) not in commands:
            return None
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    if version > FORMAT_VERSIONS[command]:
        raise InputError(
            f"{path} has format version {version}, from a newer tempdep; this one reads up to "
            f"{FORMAT_VERSIONS[command]}. Upgrade tempdep, or choose another folder."
        )
    return dict(content)


def file_names_of(command: str, per_lag: bool, has_sets: bool = True) -> list[str]:
    """The names of a run's tables, without extensions, and of its other files, with theirs."""
    if command == "network":
        return [*MATRICES, "pairs", "conditions", *["lags", LAG_TESTS] * per_lag, GRAPH]
    return [*MATRICES, "pairs", *["lags"] * per_lag, *[SET_PAIRS] * has_sets]


def json_bytes(content: object) -> bytes:
    """The content as indented JSON with a final newline."""
    return (json.dumps(content, indent=2) + "\n").encode()


@dataclass(frozen=True)
class Manifest:
    """The settings, input, columns and notices of a matrix or network run.

    ``status`` has an entry for each of ``columns``, and ``against`` indexes those used as y.
    The fields are stored on disk under these names.
    """

    run_id: str
    settings: dict[str, Any]
    input: dict[str, Any]
    columns: list[str]
    status: list[str]
    against: list[int]
    notes: list[str]
    warning_records: list[Record]
    versions: dict[str, str]
    format_version: int = FORMAT_VERSION
    # Whether most columns are so strongly autocorrelated that links may be hidden.
    persistent: bool = False
    # The format version of an earlier release that computed some of the pairs.
    begun_as: int | None = None
    # The notes that depend on the significance level, and are replaced when it changes.
    level_notes: list[str] = field(default_factory=list)
    command: str = "matrix"
    # The options that are newer than format version 4, and were left at their defaults.
    unset: list[str] = field(default_factory=list)
    # By statistic and column; None for a column that was left out. Empty before format version 5.
    autocorrelation: dict[str, list[float | None]] = field(default_factory=dict)
    # Whether a network has its links lag by lag, as it does from format version 6.
    has_lag_tests: bool = False
    # The set of each column that has one, in the order of the table of labels.
    sets: dict[str, str] = field(default_factory=dict)
    # That table's "source" and "checksum", the "names" that it changed, by the input's own, and
    # the "notes" on it. Empty without one.
    labels: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, **content: Any) -> "Manifest":
        """A new manifest with its id, and with its fields as they would read back from JSON."""
        unnamed = cls(run_id="", **json.loads(json.dumps(content)))
        return replace(unnamed, run_id=run_id_for(unnamed.identity()))

    @classmethod
    def read(cls, path: Path) -> "Manifest | None":
        """The manifest in a file of any format version; None if absent, damaged or foreign."""
        if (content := read_json(path, "matrix", "network")) is None:
            return None
        try:
            content = with_records(content)
            manifest = cls(**{f.name: content[f.name] for f in fields(cls) if f.name in content})
            manifest.identity()
        except (ValueError, KeyError, TypeError, AttributeError):
            return None
        return manifest

    @property
    def warnings(self) -> list[str]:
        """The messages of the run's warnings."""
        return messages_in(self.warning_records)

    @property
    def step_kinds(self) -> set[str]:
        """The kinds of the preparation steps that were applied to the input."""
        return {step["kind"] for step in self.input["step_records"]}

    @property
    def table_names(self) -> list[str]:
        """The names of the run's tables, without extensions."""
        return [name for name in self.file_names if name != GRAPH]

    @property
    def file_names(self) -> list[str]:
        """The names of the run's tables and, for a network, of its GraphML file."""
        per_lag = self.settings.get("per_lag", self.has_lag_tests)
        return file_names_of(self.command, per_lag, bool(self.sets))

    @property
    def follows_level(self) -> bool:
        """Whether a file counts or holds only the significant pairs, and so depends on --alpha."""
        return bool({GRAPH, SET_PAIRS} & set(self.file_names))

    @property
    def renamed(self) -> dict[str, str]:
        """The name in the input of each of ``columns`` that the labels gave another."""
        own = {new: old for old, new in self.labels.get("names", {}).items()}
        return {name: own[name] for name in self.columns if name in own}

    def changes_sets_of(self, stored: "Manifest") -> bool:
        """Whether this run has labels whose sets, or their order, are not the stored run's."""
        return bool(self.labels) and list(self.sets.items()) != list(stored.sets.items())

    def labelled_as(self, other: "Manifest") -> "Manifest":
        """A copy with the labels and sets of ``other``, and its notes on them."""
        kept = [note for note in self.notes if note not in self.labels.get("notes", ())]
        notes = [*other.labels.get("notes", ()), *kept]
        return replace(self, sets=other.sets, labels=other.labels, notes=notes)

    @property
    def last_lag(self) -> int:
        """The last lag tested. It is stored only if runs or skipped rows may cut the default."""
        stored: int | None = self.input.get("last_lag")
        rows, given = self.input["rows"], self.settings["max_lag"]
        return last_lag(rows, given, None) if stored is None else stored

    @property
    def min_effect(self) -> float:
        """The least effect of the links that a network shows; 0 if it shows all."""
        return float(self.settings.get("min_effect", 0))

    def with_settings(self, **settings: Any) -> "Manifest":
        """A copy with these settings in place of its own."""
        return replace(self, settings=self.settings | settings)

    @property
    def x_columns(self) -> list[int]:
        """The indices of the columns used as x: those in the setting "target", or else all."""
        targets = set(self.settings.get("target", self.columns))
        return [index for index, name in enumerate(self.columns) if name in targets]

    @property
    def oldest_version(self) -> int:
        """The oldest format version under which any of the run's pairs was computed."""
        return self.begun_as or self.format_version

    def continuing(self, stored: "Manifest") -> "Manifest":
        """This manifest in the current format, with the id and oldest version of ``stored``.

        The run can then use the pairs that ``stored`` saved. Without labels it keeps the stored.
        """
        own = self if self.labels else self.labelled_as(stored)
        begun_as = stored.oldest_version if stored.oldest_version < FORMAT_VERSION else None
        return replace(own, run_id=stored.run_id, format_version=FORMAT_VERSION, begun_as=begun_as)

    def advising(self, advice: list[str]) -> "Manifest":
        """A copy with ``advice`` in place of the notes that depend on the significance level."""
        notes = [note for note in self.notes if note not in self.level_notes]
        return replace(self, notes=notes + advice, level_notes=advice)

    def description(self) -> dict[str, Any]:
        """The manifest as the JSON object that is stored, with the warnings' messages added."""
        return asdict(self) | warning_fields(self.warning_records)

    @property
    def chosen(self) -> dict[str, Any]:
        """The settings without the ``unset`` options, or --min-effect, which changes no table."""
        ignored = {*self.unset, "min_effect"}
        return {name: value for name, value in self.settings.items() if name not in ignored}

    def known_ids(self) -> set[str]:
        """This run's id, and those that earlier releases gave the same run."""
        ids, chosen = {self.run_id}, self.chosen
        for version, names in OPTIONS_BY_VERSION.items():
            later = chosen.keys() - names - {"adaptive"}
            if later <= OPTIONS_BY_VERSION[4] and all(is_off(chosen[name]) for name in later):
                settings = {name: chosen[name] for name in names & chosen.keys()}
                read = self.input if version >= 4 else {"checksums": self.input["checksums"]}
                ids.add(run_id_for(replace(self, settings=settings, input=read).identity()))
        return ids

    def identity(self) -> dict[str, Any]:
        """The options, input checksums and columns that determine the tables, by readable name.

        Left out are --alpha and the sets, which change only summaries, and the paths, which may
        move.
        """
        options = {_flag(name): value for name, value in self.chosen.items()}
        del options["--alpha"]
        if options.pop("--adaptive", False):
            options["--permutations"] = None
        if renamed := self.renamed:  # other labels may give the same names to other columns
            options["the renaming by --labels"] = [
                f"{old} to {new}" for new, old in renamed.items()
            ]
        return options | {
            _CHECKSUMS: self.input.get("given", self.input["checksums"]),
            "the columns": self.columns,
            "--against": [self.columns[index] for index in self.against],
        }

    def differences(self, stored: "Manifest") -> list[str]:
        """A phrase for each way in which this run differs from a stored one; none if the same."""
        current, previous = self.identity(), stored.identity()
        # Version 1 did not tell a default from a choice.
        if "permutations" in self.settings and "adaptive" not in stored.settings:
            current["--permutations"] = self.settings["permutations"]
        if "given" not in self.input.keys() & stored.input.keys():  # before version 4
            current[_CHECKSUMS], previous[_CHECKSUMS] = (
                self.input["checksums"],
                stored.input["checksums"],
            )
        if current["the columns"] != previous["the columns"]:
            del current["--against"], previous["--against"]  # which follows the columns
        # A later release may read the same bytes better. Older versions counted rows otherwise.
        if (
            current == {name: previous.get(name, value) for name, value in current.items()}
            and stored.oldest_version >= 4
        ):
            for name, key in (("the count of rows", "rows"), ("the first time", "first_time")):
                current[name], previous[name] = self.input[key], stored.input[key]
        # An option that an older release lacked was at its default there.
        released = {_flag(name) for name in OPTIONS_BY_VERSION[4]}
        return [
            f"{name} was {_brief(previous.get(name))} and is now {_brief(current.get(name))}"
            for name in current | previous
            if (
                current[name] != previous[name]
                if name in current and name in previous
                else name not in released or not is_off(current.get(name))
            )
        ]

    def require_same(self, stored: "Manifest | None", folder: Path) -> None:
        """Raise InputError, listing the differences, if ``stored`` describes another run."""
        if stored is not None and (differences := self.differences(stored)):
            raise InputError(
                f"{folder} holds another run: {'; '.join(differences)}. Choose another folder with "
                "-o, or replace that run with --overwrite."
            )

    @cached_property
    def test_settings(self) -> Settings:
        """The ``Settings`` of a matrix run's test, rebuilt from the stored options."""
        names = self.settings.keys() & {field.name for field in fields(Settings)}
        if self.settings.get("adaptive"):
            names.remove("permutations")
        return Settings(**{name: self.settings[name] for name in names})

    def pairs(self) -> Flags:
        """A mask, columns (x) by columns (y), of every ordered pair that was asked for."""
        return self._pairs_of(self.x_columns, self.against)

    def shard_numbers(self, total: int) -> Ints:
        """Each pair's shard among ``total``, from 1, as columns by columns; 0 if not testable."""
        assign = shards_by_target if self.command == "network" else shard_numbers
        return assign(self.testable(), total)

    def testable(self) -> Flags:
        """The mask of ``pairs``, narrowed to those whose two columns both have status "ok"."""
        sides = self.x_columns, self.against
        return self._pairs_of(*([at for at in side if self.status[at] == "ok"] for side in sides))

    def _pairs_of(self, xs: list[int], ys: list[int]) -> Flags:
        """A mask, columns by columns, that pairs each of ``xs`` with each other one of ``ys``."""
        # Only the rows of xs are written, so the others take no memory.
        mask, row = np.zeros((len(self.columns),) * 2, bool), np.zeros(len(self.columns), bool)
        row[ys] = True
        mask[xs] = row
        mask[xs, xs] = False
        return mask


def _flag(name: str) -> str:
    """The command-line flag of an option's field."""
    return f"--{name.replace('_', '-')}"


def _brief(value: object) -> str:
    """An option's value as a message shows it, with long lists cut short."""
    if value is None or value == []:
        return "not given"
    if isinstance(value, list):
        shown = ", ".join(str(item)[:20] for item in value[:4])
        return shown + (f", ... ({len(value)} in all)" if len(value) > 4 else "")
    return str(value)
