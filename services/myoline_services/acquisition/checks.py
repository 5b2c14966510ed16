"""What can be found wrong with the sources without playing them. The launcher asks before it starts anything."""

import re
import warnings
from pathlib import Path

from myoline.errors import MyolineError, MyolineWarning
from myoline.wire.messages_pb2 import Stream
from myoline.wire.validation import MAX_CHUNK_BYTES, stream_fault
from myoline_services.acquisition.kinds import STDIN_NAMES, is_whole_run, kind_of, own_sources, path_of
from myoline_services.acquisition.source import chunk_length
from myoline_services.settings import Settings

_READ_IN_PART = ("text", "edf")  # the readers that open a file by its first rows alone
_PORT = re.compile(r"(COM\d+|/dev/(tty|cu\.|serial/|rfcomm|pts/)\S+?)(\?.*)?", re.IGNORECASE)
_LARGE_BYTES = 32 << 20  # a larger file of another format is left to the service, so that it is read only once


def check_sources(settings: Settings) -> None:
    """Raise a `MyolineError` for a source that cannot work. No device is opened, and standard input is not read."""
    check_settings(settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MyolineWarning)  # the service gives them
        for name in own_sources(settings):
            if not kind_of(name):
                _check_file(path_of(name), settings)


def reads_stdin(settings: Settings) -> bool:
    return any(name in STDIN_NAMES for name in own_sources(settings))


def check_settings(settings: Settings) -> None:
    """The checks that read no file."""
    if settings.shard >= settings.shards:
        raise MyolineError(f"--shard counts from 0, so it must be below --shards ({settings.shards}).")
    names = own_sources(settings)
    check_stream_count(len(names), settings)
    if sum(name in STDIN_NAMES for name in names) > 1:
        raise MyolineError("Standard input is named twice, but can be read only once. Name it once.")
    for name in names:
        if _PORT.fullmatch(name):
            raise MyolineError(f"{name} is the name of a serial port, not of a file. Write serial:{name}, with --fs.")
        if kind := kind_of(name):
            check_not_a_file(name, settings)
            if kind.module_name != "simulated":
                kind.module.check(kind.target, settings)
            elif kind.target and not kind.target.isdecimal():  # here, since its module is slow to import
                raise MyolineError(f"The simulator's seed must be a whole number, as in sim:2, not {kind.target!r}.")


def check_not_a_file(name: str, settings: Settings) -> None:
    """Refuse the settings that only a file or a run can follow."""
    if settings.loop:
        raise MyolineError(f"--loop plays files and recorded runs again, and {name!r} is neither. Leave --loop out.")
    if settings.protect:
        from myoline.methods.spans import parse_protection

        parse_protection(settings.protect).check_labels([], name)


def check_stream_count(count: int, settings: Settings) -> None:
    if count > settings.max_streams:
        raise MyolineError(f"There are {count} streams. Raise --max-streams ({settings.max_streams}), or shard.")


def check_stream(stream: Stream, settings: Settings) -> None:
    """Refuse a stream if the next stage would."""
    if fault := stream_fault(stream):
        raise MyolineError(f"Cannot stream {stream.id!r}: {fault}. Check --fs and --channels.")
    n_values = chunk_length(settings, stream.fs) * (len(stream.channels) + stream.n_references)
    if 16 * n_values > MAX_CHUNK_BYTES:  # later stages add to it
        raise MyolineError(f"Chunks of {stream.id!r} would be too large. Lower --chunk-ms.")


def stated_rate(name: str, settings: Settings) -> float:
    """For a source that cannot state its own."""
    if not settings.fs:
        raise MyolineError(f"{name} does not state its sample rate. Pass it with --fs, for example --fs 1000.")
    check_stream(Stream(id=printable(name), fs=settings.fs, channels=["any"]), settings)
    return settings.fs


def printable(name: str) -> str:
    """As the id of a stream."""
    return "".join(letter if letter.isprintable() else "_" for letter in name[:100]) or "stream"


def _check_file(path: Path, settings: Settings) -> None:
    from myoline.io.contents import Role
    from myoline.io.formats.table import FORMATS, reading, suffix_of
    from myoline.io.run.timeline import denoised_chunks
    from myoline.io.selection import full_name, select
    from myoline.io.survey import first_rate

    if is_whole_run(path, settings):
        next(denoised_chunks(path), None)
        return
    with reading(path):
        if path.is_file() and FORMATS.get(suffix_of(path)) not in _READ_IN_PART and _size(path) > _LARGE_BYTES:
            return
    selection = select(path, settings.fs, settings.channels or None, settings.stream)
    selection.check_emg()
    fs = selection.fs or selection.table.fs or first_rate(selection).fs
    names = [column.name for column in selection.table.columns if column.role is not Role.TEXT]
    for name in filter(None, (settings.pedal, *settings.reference)):
        full_name(name, names, path.name)
    check_stream(Stream(id=printable(path.stem), fs=fs, channels=["any"]), settings)


def _size(path: Path) -> int:
    """With any file of samples that this is the header of."""
    parts = {path, *(path.with_suffix(suffix) for suffix in (".dat", ".eeg", ".fdt"))}
    return sum(part.stat().st_size for part in parts if part.is_file())
