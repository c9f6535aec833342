"""Finished chunks of replicates on disk: zip files of NumPy arrays, with no pickles.

Yearly counts are stored in blocks of years, so that all replicates can be summarised a block at a
time, in little memory.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hiv2sim.data.arrays import AnyArray
from hiv2sim.scenarios.model import Batch
from hiv2sim.scenarios.storage.atomic import write_atomically

try:
    from isal import isal_zlib
except ImportError:  # It is not built for every processor.
    isal_zlib = None  # type: ignore[assignment]

BLOCK_YEARS = 16

_NAME = re.compile(r"(\d+)-(\d+)\.npz")


def encode(batch: Batch, fingerprint: str) -> bytes:
    """A chunk file's contents. `fingerprint` ties it to one job."""
    layout = [(name, column.dtype) for name, column in batch.columns.items()]
    arrays = {
        "columns": np.rec.fromarrays(list(batch.columns.values()), dtype=layout),
        "years_run": batch.years_run,
        "count_names": np.array(list(batch.counts)),
        **{f"total_{name}": _narrow(total) for name, total in batch.totals.items()},
    }
    years = int(batch.years_run.max())
    for block, start in enumerate(range(0, years, BLOCK_YEARS)):
        counts = np.stack(
            [count[:, start : start + BLOCK_YEARS] for count in batch.counts.values()]
        )
        arrays[f"block_{block}"] = np.ascontiguousarray(_narrow(counts).transpose(2, 0, 3, 1))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = fingerprint.encode()
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _use_faster_deflate(member)
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def _use_faster_deflate(member: Any) -> None:
    """ISA-L writes the same format five times as fast. `zipfile` has no argument for it."""
    if isal_zlib:
        member._compressor = isal_zlib.compressobj(1, wbits=-zlib.MAX_WBITS)


def _narrow(array: AnyArray) -> AnyArray:
    if array.dtype.kind not in "iu" or array.min() < 0:
        return array
    return array.astype(np.min_scalar_type(array.max()))


@dataclass(frozen=True)
class ChunkStore:
    """The chunks of one job."""

    folder: Path
    fingerprint: str

    def path(self, chunk: range) -> Path:
        return self.folder / f"{chunk.start:08d}-{chunk.stop:08d}.npz"

    def save(self, chunk: range, content: bytes) -> None:
        write_atomically(self.path(chunk), content)

    def stamp(self, chunk: range) -> str:
        return f"{self.fingerprint}:{chunk.start}-{chunk.stop}"

    def divide(self, replicates: int, size: int) -> tuple[list[range], list[range]]:
        """Chunks that cover the replicates in order, and those of them still to compute."""
        ends = {chunk.start: chunk.stop for chunk in self._named() if chunk.stop <= replicates}
        chunks, missing, start = [], [], 0
        while start < replicates:
            chunk = range(start, ends.get(start, min((start // size + 1) * size, replicates)))
            chunks.append(chunk)
            if start not in ends or not self._is_sound(chunk):
                missing.append(chunk)
            start = chunk.stop
        return chunks, missing

    def kept(self) -> list[range]:
        """Every whole chunk of this job, in order."""
        return [chunk for chunk in self._named() if self._is_sound(chunk)]

    def _named(self) -> list[range]:
        names = (_NAME.fullmatch(path.name) for path in self.folder.iterdir())
        ends = sorted((int(name[1]), int(name[2])) for name in names if name)
        return [range(start, end) for start, end in ends if start < end]

    def _is_sound(self, chunk: range) -> bool:
        try:
            with zipfile.ZipFile(self.path(chunk)) as archive:
                ours = archive.comment == self.stamp(chunk).encode()
                members = archive.namelist()
                last_block = (int(_read(archive, "years_run").max()) - 1) // BLOCK_YEARS
                return ours and f"block_{last_block}.npy" in members and archive.testzip() is None
        except (
            OSError,
            ValueError,
            KeyError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ):
            return False

    def heads(self, chunks: list[range]) -> Iterator[dict[str, AnyArray]]:
        """All of each chunk but its yearly counts."""
        for chunk in chunks:
            with zipfile.ZipFile(self.path(chunk)) as archive:
                names = (name.removesuffix(".npy") for name in archive.namelist())
                yield {name: _read(archive, name) for name in names if "block_" not in name}

    def block(self, chunks: list[range], block: int) -> AnyArray:
        """Counts by (year of the block, count, part, replicate), 0 after a replicate's end."""
        counts: AnyArray = np.zeros(0)
        for chunk in chunks:
            with zipfile.ZipFile(self.path(chunk)) as archive:
                if f"block_{block}.npy" not in archive.NameToInfo:
                    continue
                piece = _read(archive, f"block_{block}")
            if not counts.size:
                counts = np.zeros((BLOCK_YEARS, *piece.shape[1:3], chunks[-1].stop), piece.dtype)
            # Each chunk has the narrowest type that holds its own counts.
            counts = counts.astype(np.result_type(counts, piece), copy=False)
            counts[: len(piece), ..., chunk.start : chunk.stop] = piece
        return counts


def members(chunk: Path | io.BytesIO) -> dict[str, AnyArray]:
    """Every array of a chunk file."""
    with zipfile.ZipFile(chunk) as archive:
        names = (name.removesuffix(".npy") for name in archive.namelist())
        return {name: _read(archive, name) for name in names}


def _read(archive: zipfile.ZipFile, name: str) -> AnyArray:
    with archive.open(f"{name}.npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)
