"""Between the bytes in chunks and arrays."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from myoline.signals import Samples
from myoline.wire.kinds import DATA, END, GAP
from myoline.wire.messages_pb2 import Chunk

BRIDGED_GAP_S = 3.0
"""A gap up to this long is fed to a stage as missing samples. After a longer one the stage starts afresh."""
LATE = "the source is late"
"""The reason of a gap of no samples which only says that nothing is known for now."""
_kind_of = attrgetter("kind")


def pack(samples: ArrayLike) -> bytes:
    """Turn samples into the bytes that a chunk's fields hold: little-endian float32, one channel after another.

    Parameters
    ----------
    samples : array_like
        Channels x samples. NaN marks a missing sample.

    Returns
    -------
    bytes
        Four for each sample of each channel.

    Examples
    --------
    >>> from myoline_services.api import pack
    >>> len(pack([[1, 2, 3], [4, 5, 6]]))
    24
    """
    return np.asarray(samples, "<f4").tobytes()


def pack_each(samples: ArrayLike, lengths: Sequence[int]) -> list[bytes]:
    """Cut channels x samples into pieces of these lengths, each as on the wire."""
    rounded, start = np.asarray(samples, "<f4"), 0
    return [rounded[:, start : (start := start + length)].tobytes() for length in lengths]


def unpack(data: bytes, n_channels: int) -> Samples:
    """A read-only view, as channels x samples."""
    return np.frombuffer(data, "<f4").reshape(n_channels, len(data) // (4 * n_channels))


def is_loss(chunk: Chunk) -> bool:
    """Whether it is a gap in which samples were lost, or may have been."""
    return chunk.kind == GAP and not chunk.new_trial and (chunk.n_samples > 0 or chunk.gap_reason != LATE)


def bridged_length(chunk: Chunk) -> int:
    """How many samples a stage is fed for this chunk."""
    if chunk.kind == GAP:
        return min(chunk.n_samples, int(BRIDGED_GAP_S * chunk.stream.fs))
    return chunk.n_samples


def samples_of(chunks: Sequence[Chunk]) -> Samples:
    """Join the input samples of consecutive chunks.

    Parameters
    ----------
    chunks : sequence of Chunk
        One or more of one stream, in order.

    Returns
    -------
    numpy.ndarray
        Channels x samples, as float32. A gap gives NaN, for up to 3 s.

    Examples
    --------
    >>> from myoline_services.api import Chunk, pack, samples_of
    >>> chunk = Chunk(stream={"channels": ["biceps"]}, n_samples=2, samples=pack([[1, 2]]))
    >>> samples_of([chunk]).tolist()
    [[1.0, 2.0]]
    """
    return _joined(chunks, [chunk.samples for chunk in chunks], len(chunks[0].stream.channels))


def cleaned_of(chunks: Sequence[Chunk]) -> Samples:
    """Join the denoiser's samples of consecutive chunks. They are `chunk.cleaned.delay` samples late.

    Parameters
    ----------
    chunks : sequence of Chunk
        One or more of one stream, in order.

    Returns
    -------
    numpy.ndarray
        Channels x as many samples as `samples_of` gives. The tail that the end of a stream carries is left out.

    Examples
    --------
    >>> from myoline_services.api import Chunk, cleaned_of, pack
    >>> chunk = Chunk(stream={"channels": ["biceps"]}, n_samples=2, cleaned={"samples": pack([[1, 2]])})
    >>> cleaned_of([chunk]).tolist()
    [[1.0, 2.0]]
    """
    return _joined(chunks, [chunk.cleaned.samples for chunk in chunks], len(chunks[0].stream.channels))


def reference_of(chunks: Sequence[Chunk]) -> Samples | None:
    n_references = chunks[0].stream.n_references
    return _joined(chunks, [chunk.reference for chunk in chunks], n_references) if n_references else None


def _joined(chunks: Sequence[Chunk], fields: list[bytes], n_channels: int) -> Samples:
    if len(set(map(len, fields))) == 1 and fields[0] and not any(map(_kind_of, chunks)):  # the usual case
        blocks = np.frombuffer(bytearray().join(fields), "<f4").reshape(len(fields), n_channels, -1)
        return np.ascontiguousarray(blocks.swapaxes(0, 1)).reshape(n_channels, -1)
    parts = []
    for chunk, data in zip(chunks, fields, strict=True):
        part = unpack(data, n_channels)
        if chunk.kind != DATA:
            known, part = part, np.full((n_channels, bridged_length(chunk)), np.nan, np.float32)
            part[:, : known.shape[1]] = known[:, : part.shape[1]]
        parts.append(part)
    return np.concatenate(parts, axis=1)


def gap_like(chunk: Chunk, seq: int, first_sample: int, n_samples: int, reason: str) -> Chunk:
    """A gap in the stream of `chunk`."""
    return Chunk(
        stream=chunk.stream,
        seq=seq,
        kind=GAP,
        first_sample=first_sample,
        n_samples=n_samples,
        gap_reason=reason,
        acquired_us=chunk.acquired_us,
    )


def emptied(chunk: Chunk, first_sample: int, n_samples: int, reason: str) -> Chunk:
    """What stands in for a chunk that cannot be used: a gap, unless the chunk ended its stream."""
    gap = gap_like(chunk, chunk.seq, first_sample, n_samples, reason)
    if chunk.kind == END:
        gap.kind, gap.n_samples = END, 0
    return gap


def drop_samples(chunk: Chunk) -> None:
    """Make a classifier's output small. The denoiser's message has the samples for whoever needs them."""
    chunk.samples = chunk.reference = b""
    if chunk.HasField("truth"):
        chunk.truth.clean = b""
    chunk.cleaned.ClearField("samples")
