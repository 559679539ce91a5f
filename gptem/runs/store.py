"""A run on disk. docs/output.md describes the format.

Files only grow, and a chain's checkpoint says how much of each is valid. It is replaced in one
rename after the data are safely written, so a run survives a crash or a full disk at any moment,
and can be read while it is being written.
"""

import io
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import attrs
import numpy as np

from gptem.arrays import Array
from gptem.core import MoveStatistics, MoveTable
from gptem.errors import RunError
from gptem.runs import files
from gptem.runs.draws import Draws, StoredRun
from gptem.runs.job import Checkpoint, Stretch
from gptem.runs.lock import InUseError, Lease, exclusive
from gptem.runs.old_formats import upgraded_manifest, upgraded_move
from gptem.settings import Schedule

FORMAT_VERSION = 3

_BINARY = (".draws", ".snapshots")
_OUTPUT = r"\w+\.(csv|graphml)|plots/\w+\.(png|svg|pdf)"


class RunStore:
    """The folder of a run. With `durable=False`, writes are not forced out to the disk."""

    def __init__(self, directory: str | os.PathLike[str], *, durable: bool = True) -> None:
        self.directory = Path(directory)
        self.durable = durable
        self._store = self.directory / "store"
        self._manifest = self._store / "run.json"
        self._lease: Lease | None = None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the right to write. It lapses however the process ends."""
        try:
            self._store.mkdir(parents=True, exist_ok=True)
            with exclusive(self._store) as self._lease:
                yield
        except InUseError:
            raise RunError(f"Another process is writing to {self.directory}.") from None
        except OSError as error:
            advice = " Once that is mended, `gptem resume` goes on." if self.exists() else ""
            raise RunError(f"Cannot write to {self.directory}: {error}.{advice}") from error

    def exists(self) -> bool:
        return self._manifest.is_file()

    def clear(self, outputs: Sequence[str], overwrite: bool) -> None:
        """Make way for a new run, which will also write files that match `outputs`."""
        patterns = (
            "store/run.json",
            "chain-*.log",
            "chain-*.trees",
            *outputs,
            *self._old_outputs(),
        )
        found = [
            path for pattern in dict.fromkeys(patterns) for path in self.directory.glob(pattern)
        ]
        if found and not overwrite:
            raise RunError(
                f"{self.directory} already holds a run ({found[0].name}). Continue it with "
                "`gptem resume`, choose another --out, or replace it with --overwrite."
            )
        for path in (*found, *self._store.glob("chain-*")):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def _old_outputs(self) -> list[str]:
        """The tables, graphs and plots that the run in the folder may have written."""
        try:
            names = self.manifest()["outputs"]
        except RunError:
            return []
        return [name for name in names if re.fullmatch(_OUTPUT, name)]

    def write_manifest(self, manifest: Mapping[str, Any]) -> None:
        text = json.dumps({**manifest, "format": FORMAT_VERSION}, indent=1)
        self._replace(self._manifest, text.encode())

    def manifest(self) -> dict[str, Any]:
        if not self.exists():
            raise RunError(f"{self.directory} holds no run. Give the folder that --out named.")
        with self._reading(self._manifest):
            manifest = json.loads(files.patiently(self._manifest.read_bytes))
            version = manifest["format"]
        if version not in range(1, FORMAT_VERSION + 1):
            raise RunError(
                f"{self.directory} is in format {version}, from a later gptem. Upgrade to open it."
            )
        with self._reading(self._manifest):
            return upgraded_manifest(manifest)

    def schedule(self) -> Schedule:
        return Schedule(**self.manifest()["schedule"])

    def write_arrays(self, name: str, arrays: Mapping[str, Any]) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        self._replace(self._store / f"{name}.npz", buffer.getvalue())

    def arrays(self, name: str) -> dict[str, Array]:
        path = self._store / f"{name}.npz"
        with self._reading(path), np.load(io.BytesIO(files.patiently(path.read_bytes))) as archive:
            return dict(archive)

    def checkpoint(self, chain: int) -> tuple[Checkpoint, dict[str, int]]:
        """A chain's last checkpoint, and the valid length of each of its files."""
        if not (self._store / f"chain-{chain + 1}.npz").exists():
            return Checkpoint(), {}
        state = self.arrays(f"chain-{chain + 1}")
        progress = json.loads(state.pop("progress").item())
        sizes = progress.pop("sizes")
        for name in ("moves", "earlier_moves"):
            progress[name] = MoveTable(
                upgraded_move(MoveStatistics(**move)) for move in progress.get(name, ())
            )
        return Checkpoint(state, **progress), sizes

    def append(
        self,
        chain: int,
        stretch: Stretch,
        sizes: dict[str, int],
        frames: Mapping[str, tuple[bytes, bytes]],
    ) -> None:
        """Add a stretch, and update `sizes`. `frames` holds each text file's header and footer."""
        if self._lease and not self._lease.is_held():
            raise InUseError
        for suffix, data in stretch.output.items():
            header, footer = frames.get(suffix, (b"", b""))
            path, size = self._path(chain, suffix), sizes.get(suffix, 0)
            self._require_size(path, size)
            with path.open("ab") as file:
                file.truncate(size)
                sizes[suffix] = size + file.write(data if size else header + data)
                file.write(footer)
                self._flush(file)
        end = stretch.checkpoint
        progress = {
            "warmed": end.warmed,
            "drawn": end.drawn,
            "cpu_seconds": end.cpu_seconds,
            "moves": [attrs.asdict(move) for move in end.moves],
            "earlier_moves": [attrs.asdict(move) for move in end.earlier_moves],
            "sizes": sizes,
        }
        self.write_arrays(
            f"chain-{chain + 1}", {**(end.state or {}), "progress": json.dumps(progress)}
        )

    def read(self, *, in_memory: bool = False) -> StoredRun:
        """The draws so far, cut to the shortest chain that has any."""
        manifest = self.manifest()
        chains = range(manifest["schedule"]["chains"])
        checkpoints, sizes = zip(*map(self.checkpoint, chains), strict=True)
        started = [c for c in chains if checkpoints[c].drawn]
        if not started:
            raise RunError(f"The run in {self.directory} has no draws yet: it is still warming up.")
        n_draws = min(checkpoints[c].drawn for c in started)

        def records(chain: int, suffix: str) -> Array:
            dtype = _dtype(manifest["fields"][suffix])
            count = sizes[chain][suffix] // dtype.itemsize
            return self._records(self._path(chain, suffix), dtype, count, in_memory)

        snapshots = [records(c, ".snapshots") for c in started]
        earlier = [checkpoints[c].earlier_moves for c in started]
        return StoredRun(
            manifest=manifest,
            draws=Draws(
                [records(c, ".draws")[:n_draws] for c in started],
                MoveTable.pooled([*(checkpoints[c].moves for c in started), *earlier]),
            ),
            snapshots=[taken[: np.searchsorted(taken["draw"], n_draws)] for taken in snapshots],
            cpu_seconds=sum(checkpoint.cpu_seconds for checkpoint in checkpoints),
            moves_changed=any(earlier),
            directory=None if in_memory else self.directory.absolute(),
        )

    def _records(self, path: Path, dtype: np.dtype[Any], count: int, in_memory: bool) -> Array:
        if count == 0:
            return np.empty(0, dtype)
        self._require_size(path, count * dtype.itemsize)
        if in_memory or files.OPEN_FILES_ARE_FIXED:
            return np.fromfile(path, dtype, count)
        return np.asarray(np.memmap(path, dtype, mode="r", shape=(count,)))

    def _path(self, chain: int, suffix: str) -> Path:
        return (self._store if suffix in _BINARY else self.directory) / f"chain-{chain + 1}{suffix}"

    def _require_size(self, path: Path, size: int) -> None:
        if size and (not path.exists() or path.stat().st_size < size):
            raise RunError(f"{path} is missing or has been cut short. Restore it from a copy.")

    def _replace(self, path: Path, data: bytes) -> None:
        partial = path.with_suffix(".partial")
        with partial.open("wb") as file:
            file.write(data)
            self._flush(file)
        files.patiently(lambda: partial.replace(path))

    def _flush(self, file: io.BufferedWriter) -> None:
        file.flush()
        if self.durable:
            os.fsync(file.fileno())

    @contextmanager
    def _reading(self, path: Path) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
            raise RunError(f"{path} is damaged ({error}). Restore it from a copy.") from error


def describe_fields(draws: np.dtype[Any], snapshots: np.dtype[Any]) -> dict[str, list[Any]]:
    """The layout of both kinds of record, as the manifest holds it."""
    return {
        suffix: [
            [name, dtype[name].base.str, list(dtype[name].shape)] for name in dtype.names or ()
        ]
        for suffix, dtype in zip(_BINARY, (draws, snapshots), strict=True)
    }


def _dtype(fields: list[Any]) -> np.dtype[Any]:
    dtype = np.dtype([(name, kind, tuple(shape)) for name, kind, shape in fields])
    if dtype.hasobject:
        raise RunError("The run's manifest is damaged: draws can only be numbers.")
    return dtype
