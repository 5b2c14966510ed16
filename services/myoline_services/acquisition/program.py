"""A program of the user's own, as the acquisition service."""

import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from myoline.errors import MyolineError
from myoline.io.contents import Column, Role, Table
from myoline.io.rate import check_any_rate
from myoline.signals import Signal
from myoline_services.acquisition.channels import choose_channels
from myoline_services.acquisition.checks import check_not_a_file
from myoline_services.acquisition.intake import Drawn, Intake, in_range
from myoline_services.acquisition.service import acquire
from myoline_services.acquisition.source import Source
from myoline_services.runtime.serving import serve
from myoline_services.settings import Settings, load_settings

_ROOM_S = 10.0  # of signal, that a live program may be ahead before it is left waiting


def run_source(
    blocks: Iterable[ArrayLike],
    fs: float,
    channels: Sequence[str],
    *,
    units: str | Sequence[str] = "",
    name: str = "source",
    live: bool = True,
) -> None:
    """Be the acquisition service, and send your own samples through the platform.

    Start the program with ``myoline up --replace acquisition="python mine.py"``. The first block is asked for once the
    platform is ready, and the next only while there is room, so no sample is dropped. When the blocks end, so does the
    stream, and ``myoline up`` finishes. If they raise an error, what came before it is kept and the error is reported.

    Parameters
    ----------
    blocks : iterable of array_like
        Usually a generator, which is run in a thread of its own and may wait for a device. Each block is channels x
        samples, of any length; for one channel it may be a plain list. Put NaN in the place of lost samples.
    fs : float
        The sample rate in Hz.
    channels : sequence of str
        The name of each row. ``--channels`` and ``--reference`` can choose among them.
    units : str or sequence of str, optional
        One unit for all the channels, such as ``"uV"``, or one for each.
    name : str, optional
        The name of the stream, on the live page and in a recorded run.
    live : bool, optional
        True if the blocks come as they are measured. Pass False for stored samples, which are played at ``--speed``.

    Returns
    -------
    None
        It returns when the platform stops the service. After an error it exits with a message instead.

    Examples
    --------
    >>> import numpy as np
    >>> from myoline_services.api import run_source
    >>> signal = np.random.default_rng(0).normal(0, 50, (2, 10_000))
    >>> run_source([signal], fs=1000, channels=["biceps", "triceps"], units="uV", live=False)  # doctest: +SKIP
    """
    try:
        settings = load_settings()
        source = program_source(blocks, fs, channels, units, name, live, settings)
        serve("acquisition", settings, lambda node: acquire(node, [source]))
    except MyolineError as error:
        sys.exit(f"Error: {error}")


def program_source(
    blocks: Iterable[ArrayLike],
    fs: float,
    channels: Sequence[str],
    units: str | Sequence[str],
    name: str,
    live: bool,
    settings: Settings,
) -> Source:
    fs, name, columns = check_any_rate(fs), str(name), _columns(channels, units)
    if isinstance(blocks, np.ndarray) and blocks.ndim < 3:
        raise MyolineError("run_source takes a series of blocks, not one array. For one array, pass [signal].")
    if not isinstance(blocks, Iterable):
        cure = "Call your generator, as in run_source(blocks(), ...)" if callable(blocks) else "Pass a generator"
        raise MyolineError(f"run_source takes a series of blocks, not a {type(blocks).__name__}. {cure}.")
    if settings.fs and settings.fs != fs:
        raise MyolineError(f"--fs says {settings.fs:g} Hz, but the program says {fs:g} Hz. Leave --fs out.")
    check_not_a_file(name, settings)
    chosen = choose_channels(Table(columns, lambda: iter(())), settings, name)
    chosen.report(name)
    room = round(_ROOM_S * fs) if live else round(fs)
    intake = Intake(_checked(blocks, len(columns)), lambda block: max(1, block.shape[1]), max(1, room))
    drawn = Drawn(intake, lambda block: [] if block is None else [block[chosen.rows]], chosen.stream(name, fs, live))
    drawn.rate_advice = "If they come from a device, pass its true rate as fs. If they are stored, pass live=False."
    return drawn.source(settings, intake.close)


def _columns(channels: Sequence[str], units: str | Sequence[str]) -> list[Column]:
    names = [channels] if isinstance(channels, str) else list(channels) if isinstance(channels, Iterable) else []
    if not names or not all(isinstance(name, str) and name for name in names) or len(set(names)) < len(names):
        raise MyolineError(f"channels must be names that differ, such as ['biceps', 'triceps'], not {channels!r}.")
    each = [units] * len(names) if isinstance(units, str) else list(units) if isinstance(units, Iterable) else []
    if len(each) != len(names):
        raise MyolineError(f"units must be one unit, such as 'uV', or one for each of the {len(names)} channels.")
    return [Column(name, str(unit), Role.EMG) for name, unit in zip(names, each, strict=True)]


def _checked(blocks: Iterable[ArrayLike], n_channels: int) -> Iterator[Signal]:
    """Copies, since a program may fill one buffer again and again."""
    try:
        given = iter(blocks)
        try:
            for number, block in enumerate(given, 1):
                yield _as_block(block, n_channels, number)
        finally:
            getattr(given, "close", lambda: None)()
    except (MyolineError, GeneratorExit):
        raise
    except BaseException as error:  # sys.exit too, which would otherwise end only this thread, and look like the end
        if not (isinstance(error, SystemExit) and not error.code):
            raise MyolineError(f"The source's program raised {error!r} {_place_of(error)}.") from error


def _place_of(error: BaseException) -> str:
    """The outermost line of the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((frame for frame in frames if frame.filename != __file__), frames[-1])
    return f"at line {frame.lineno} of {Path(frame.filename).name}"


def _as_block(block: ArrayLike, n_channels: int, number: int) -> Signal:
    try:
        values = np.ma.asarray(block) if np.ma.isMaskedArray(block) else np.asarray(block)
    except ValueError:
        values = None
    if values is None or values.dtype.kind not in "iuf":
        raise MyolineError(f"Block {number} is not an array of real numbers. Yield channels x samples.")
    if not values.size:
        return np.zeros((n_channels, 0))
    samples = np.ma.filled(values.astype(np.float64), np.nan)
    samples = samples.reshape(1, -1) if n_channels == 1 and samples.ndim < 2 else samples
    if samples.ndim != 2 or len(samples) != n_channels:
        cure = {(n_channels,): "For one sample, yield [[a], [b], ...]."}.get(samples.shape, "")
        cure = "Yield its transpose, block.T." if samples.shape[1:] == (n_channels,) else cure
        raise MyolineError(
            f"Block {number} has shape {samples.shape}, but must be {n_channels} channels x samples. "
            + (cure or "Name one channel for each row.")
        )
    return in_range(samples)
