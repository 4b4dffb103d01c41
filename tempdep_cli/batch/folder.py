"""The output folder: whose run it holds, and its finished files."""

import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from tempdep_cli.atomic import PARTIAL_PATTERN, atomic_write, require_writable
from tempdep_cli.batch.checkpoints import checkpoint_files, run_of
from tempdep_cli.batch.manifest import FORMAT_VERSION, Manifest
from tempdep_cli.batch.results import MatrixResult
from tempdep_cli.errors import InputError

_MATRICES = ("pvalues", "optimal_lags", "statistics", "adjusted_pvalues")
_TABLES = (*_MATRICES, "pairs", "lags")
_WAY_OUT = "Choose another folder with -o, or replace that run with --overwrite."


def _read_manifest(path: Path) -> Manifest | None:
    """None if the file is absent or damaged."""
    try:
        content = json.loads(path.read_bytes())
        version = int(content["format_version"])
        if version <= FORMAT_VERSION:
            manifest = Manifest(**{field.name: content[field.name] for field in fields(Manifest)})
            manifest.identity()
            return manifest
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise InputError(
        f"{path} has format version {version}, from a newer tempdep; this one reads up to "
        f"{FORMAT_VERSION}. Upgrade tempdep, or choose another folder."
    )


@dataclass(frozen=True)
class Folder:
    path: Path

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
        return [self._run_file, *map(self._table_file, _TABLES)]

    def finished(self) -> Manifest | None:
        return _read_manifest(self._run_file)

    def started(self) -> Manifest | None:
        return _read_manifest(self._manifest_file)

    def shard_total(self) -> int | None:
        try:
            return int(self._shards_file.read_bytes()) or None
        except (FileNotFoundError, ValueError):
            return None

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

    def require_free(self, manifest: Manifest) -> None:
        """Refuse an unfinished folder that holds anything but this run."""
        stored = self.started()
        self.require_same(manifest, stored)
        self.require_one_run((stored or manifest).run_id)
        if stored is None and (found := [path for path in self.result_files() if path.exists()]):
            raise InputError(
                f"{found[0]} is there already, and not from a run that can be read. {_WAY_OUT}"
            )

    def clear(self, keeping: Manifest | None) -> None:
        """Remove earlier results, but nothing that another shard of ``keeping`` wrote."""
        for path in self.result_files():
            path.unlink(missing_ok=True)
        stored = self.started()
        if keeping is None:
            shutil.rmtree(self.checkpoints, ignore_errors=True)
        elif stored is None or keeping.differences(stored):
            for path in checkpoint_files(self.checkpoints):
                if run_of(path) != keeping.run_id:
                    path.unlink(missing_ok=True)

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
        for name in _TABLES:
            if (table := getattr(result, name)) is not None:
                with atomic_write(self._table_file(name)) as stream:
                    table.to_parquet(stream, index=name in _MATRICES)
        with atomic_write(self._run_file) as stream:
            stream.write(result.manifest.to_json())
        shutil.rmtree(self.checkpoints, ignore_errors=True)
        for leftover in self.path.glob(PARTIAL_PATTERN):
            leftover.unlink(missing_ok=True)

    def read(self, manifest: Manifest) -> MatrixResult:
        names = [name for name in _TABLES if name != "lags" or manifest.settings["per_lag"]]
        tables = {}
        for name in names:
            try:
                tables[name] = pd.read_parquet(self._table_file(name))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"{self._table_file(name)} is missing or damaged, though run.json marks the "
                    "run as finished. Compute it again with matrix --overwrite."
                ) from error
        return MatrixResult(tables["pairs"], tables.get("lags"), manifest)
