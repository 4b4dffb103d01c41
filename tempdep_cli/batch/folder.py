"""The output folder: whose run it holds, and its finished files."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from tempdep_cli.batch.checkpoints import checkpoint_files, run_of
from tempdep_cli.batch.manifest import FORMAT_VERSION, Manifest
from tempdep_cli.batch.results import MatrixResult, with_methods
from tempdep_cli.errors import InputError
from tempdep_cli.runtime.atomic import atomic_write, partial_files, require_writable
from tempdep_cli.runtime.delimited import DELIMITERS, delimited

_MATRICES = ("pvalues", "optimal_lags", "statistics", "adjusted_pvalues")
_TABLES = (*_MATRICES, "pairs", "lags")
# A partial file that is younger may be another process's table or picture.
LONGEST_WRITE_SECONDS = 60
GROUP_RECORD = "group.json"
# There only while a group's files are being replaced, so that a run killed then can be repeated.
GROUP_UNFINISHED = "_group_unfinished.json"
_WAY_OUT = "Choose another folder with -o, or replace that run with --overwrite."


def _read_manifest(path: Path) -> Manifest | None:
    """None if the file is absent or damaged."""
    try:
        content = json.loads(path.read_bytes())
        version = int(content["format_version"])
        if version <= FORMAT_VERSION:
            names = content.keys() & {field.name for field in fields(Manifest)}
            manifest = Manifest(**{name: content[name] for name in names})
            manifest.identity()
            return manifest
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise InputError(
        f"{path} has format version {version}, from a newer tempdep; this one reads up to "
        f"{FORMAT_VERSION}. Upgrade tempdep, or choose another folder."
    )


def _is_of_group(path: Path) -> bool:
    try:
        return bool(json.loads(path.read_bytes())["command"] == "group")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _tables_of(manifest: Manifest) -> list[str]:
    return [name for name in _TABLES if name != "lags" or manifest.settings["per_lag"]]


def _is_table_of(manifest: Manifest, path: Path, finished: bool) -> bool:
    """Whether that run writes this file, and the file has the columns that it would give it."""
    if path.stem not in _tables_of(manifest):
        return False
    try:
        names = set(pq.read_schema(path).names)
    except (OSError, ValueError):
        return finished and path.is_file()  # damaged since run.json vouched for it
    if path.stem in _MATRICES:
        return names >= {manifest.columns[index] for index in manifest.against}
    return names >= {"x", "y", "statistic", "pvalue", "pvalue_adjusted"}


def _as_copy(path: Path) -> bytes:
    table = pd.read_parquet(path.with_suffix(".parquet"))
    return delimited(table, path.suffix[1:], index=path.stem in _MATRICES)


def _write_copies(paths: Iterable[Path]) -> None:
    for path in paths:
        content = _as_copy(path)
        with atomic_write(path) as stream:
            stream.write(content)


@dataclass(frozen=True)
class Folder:
    """With ``export``, the tables are also written as "csv" or "tsv"."""

    path: Path
    export: str | None = None

    @property
    def checkpoints(self) -> Path:
        return self.path / "_checkpoints"

    @property
    def _run_file(self) -> Path:
        return self.path / "run.json"

    @property
    def _manifest_file(self) -> Path:
        return self.checkpoints / "manifest.json"

    @property
    def _shards_file(self) -> Path:
        return self.checkpoints / "shards.txt"

    def _table_file(self, name: str) -> Path:
        return self.path / f"{name}.parquet"

    def result_files(self) -> list[Path]:
        return [self._run_file, *map(self._table_file, _TABLES), *self._copies(_TABLES)]

    def _copies(self, names: Iterable[str]) -> list[Path]:
        return [self.path / f"{name}.{self.export}" for name in names] if self.export else []

    def _own_copies(self) -> list[Path]:
        """The text files that are, byte for byte, what a table beside them exports."""
        copies = (t.with_suffix(f".{kind}") for t in self._own_tables() for kind in DELIMITERS)
        own = []
        for path in filter(Path.is_file, copies):
            with suppress(OSError, ValueError):
                own += [path] * (path.read_bytes() == _as_copy(path))
        return own

    def finished(self) -> Manifest | None:
        return _read_manifest(self._run_file)

    def started(self) -> Manifest | None:
        return _read_manifest(self._manifest_file)

    def shard_total(self) -> int | None:
        try:
            return int(self._shards_file.read_bytes()) or None
        except (FileNotFoundError, ValueError):
            return None

    def require_no_group(self, way_out: str) -> None:
        if any(_is_of_group(self.path / name) for name in (GROUP_RECORD, GROUP_UNFINISHED)):
            raise InputError(
                f"{self.path} holds the results of tempdep group, which were left as they are. "
                f"{way_out}"
            )

    def require_same(self, manifest: Manifest, stored: Manifest | None) -> None:
        if stored is not None and (differences := manifest.differences(stored)):
            raise InputError(f"{self.path} holds another run: {'; '.join(differences)}. {_WAY_OUT}")

    def require_one_run(self, run_id: str) -> None:
        if foreign := [
            path for path in checkpoint_files(self.checkpoints) if run_of(path) != run_id
        ]:
            raise InputError(
                f"{self.checkpoints} holds {len(foreign)} checkpoints of another run, such as "
                f"{foreign[0].name}. Remove those, or start afresh with matrix --overwrite."
            )

    def _own_tables(self) -> list[Path]:
        runs = (self.finished(), True), (self.started(), False)
        return [
            path
            for path in map(self._table_file, _TABLES)
            if any(run and _is_table_of(run, path, finished) for run, finished in runs)
        ]

    def _own_marks(self) -> list[Path]:
        """Checkpoints beside a damaged manifest show whose it was."""
        ours = self.started() or checkpoint_files(self.checkpoints)
        return [self._shards_file, self._manifest_file] if ours else []

    def _in_the_way(self, manifest: Manifest) -> list[Path]:
        needed = [self._table_file(name) for name in _tables_of(manifest)]
        needed += self._copies(_tables_of(manifest))
        present = [
            path
            for path in (*needed, self._run_file, self._manifest_file, self._shards_file)
            if path.exists()
        ]
        own = [*self._own_tables(), *self._own_marks(), *[self._run_file] * bool(self.finished())]
        own += self._own_copies() if self.export else []
        return [path for path in present if path not in own and path.exists()]

    def require_no_strangers(self, manifest: Manifest) -> None:
        """Not even --overwrite replaces a file that tempdep cannot show to be its own."""
        # A second look, since another task may be between two steps of its work.
        if self._in_the_way(manifest) and (found := self._in_the_way(manifest)):
            raise InputError(
                f"{found[0]} is there already, and not from a tempdep run that can be read. It "
                "was left as it is. Move it away, or choose another folder with -o."
            )

    def require_free(self, manifest: Manifest) -> None:
        """Refuse an unfinished folder that holds another run."""
        stored = self.started()
        self.require_same(manifest, stored)
        self.require_one_run((stored or manifest).run_id)

    def clear(self, keeping: Manifest | None) -> None:
        """Remove earlier results, but nothing that another shard of ``keeping`` wrote."""
        # run.json goes last, since it shows whose the tables are.
        results = *self._own_copies(), *self._own_tables()
        for path in (*results, *[self._run_file] * bool(self.finished())):
            path.unlink(missing_ok=True)
        stored = self.started()
        if keeping is None:
            self._remove_checkpoints()
        elif stored is None or keeping.differences(stored):
            for path in checkpoint_files(self.checkpoints):
                if run_of(path) != keeping.run_id:
                    path.unlink(missing_ok=True)

    def _remove_checkpoints(self) -> None:
        saved = checkpoint_files(self.checkpoints)
        for path in (*self._own_marks(), *saved):
            path.unlink(missing_ok=True)

    def tidy(self) -> None:
        """Once the run is finished, remove what its processes kept along the way."""
        self._remove_checkpoints()
        for path in (
            *partial_files(self.checkpoints),
            *partial_files(self.path, LONGEST_WRITE_SECONDS),
        ):
            path.unlink(missing_ok=True)
        with suppress(OSError):  # it holds something else too
            self.checkpoints.rmdir()

    def claim(self, manifest: Manifest, shards: int | None, overwrite: bool) -> Manifest:
        """Mark the folder as this run's. Of tasks that start together, the first to write wins."""
        require_writable(self.checkpoints)
        self._publish(self._manifest_file, manifest.to_json(), overwrite, self.started)
        stored = self.started()
        self.require_same(manifest, stored)
        if shards is not None:
            self._publish(self._shards_file, b"%d\n" % shards, overwrite, self.shard_total)
            if (total := self.shard_total()) != shards:
                raise InputError(
                    f"{self.path} holds a run cut into {total} shards, not {shards}. Use --shard "
                    f"K/{total}, or finish it without --shard."
                )
        return stored or manifest

    def _publish(
        self, path: Path, content: bytes, overwrite: bool, read: Callable[[], object]
    ) -> None:
        present = path.exists()
        if overwrite or not present or read() is None:
            with atomic_write(path, keep_existing=not (present or overwrite)) as stream:
                stream.write(content)

    def write(self, result: MatrixResult) -> None:
        """run.json goes last, since it marks a finished run."""
        self.require_no_strangers(result.manifest)
        earlier = self._own_copies()
        for path in earlier:
            path.unlink(missing_ok=True)
        for name in _tables_of(result.manifest):
            with atomic_write(self._table_file(name)) as stream:
                getattr(result, name).to_parquet(stream, index=name in _MATRICES)
        with atomic_write(self._run_file) as stream:
            stream.write(result.manifest.to_json())
        self.tidy()
        _write_copies({*earlier, *self._copies(_tables_of(result.manifest))})

    def add_copies(self, manifest: Manifest) -> None:
        """Export a run that is finished already."""
        if self.export:
            self.require_no_strangers(manifest)
            _write_copies(path for path in self._copies(_tables_of(manifest)) if not path.exists())

    def read(self, manifest: Manifest) -> MatrixResult:
        tables = {}
        for name in _tables_of(manifest):
            try:
                tables[name] = pd.read_parquet(self._table_file(name))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"{self._table_file(name)} is missing or damaged, though run.json marks the "
                    "run as finished. Compute it again with matrix --overwrite."
                ) from error
        return with_methods(MatrixResult(tables["pairs"], tables.get("lags"), manifest))
