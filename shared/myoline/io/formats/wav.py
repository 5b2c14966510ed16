"""WAV, as Backyard Brains and sound cards record it."""

from pathlib import Path

from scipy.io import wavfile

from myoline.io.contents import Column, Contents, Role, Table, array_blocks


def load(path: Path) -> Contents:
    fs, samples = wavfile.read(path)
    rows = samples[None] if samples.ndim == 1 else samples.T
    columns = [Column("", "" if rows.dtype.kind == "f" else "counts", Role.EMG) for _ in rows]
    return Contents("WAV", [Table(columns, array_blocks(rows), fs)])
