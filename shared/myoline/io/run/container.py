"""The MCAP file under a run. It only grows, one checksummed block a flush, so a crash costs at most the last block."""

import os
import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import zstandard
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from mcap import records
from mcap.data_stream import ReadDataStream, RecordBuilder
from mcap.opcode import Opcode
from mcap.stream_reader import breakup_chunk

from myoline import system
from myoline.errors import MyolineError
from myoline.wire import messages_pb2
from myoline.wire.messages_pb2 import Chunk

FORMAT_VERSION = 1
_MAGIC = b"\x89MCAP0\r\n"
_RECORD_HEAD = struct.Struct("<BQ")


class RunReader:
    """Iterates over (service, chunk) in the order recorded. It stops at a block that a crash cut short."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, str] = {}
        self.whole_bytes = 0
        """Where the last whole block ends."""
        self.closed = False
        """Whether the recorder shut down cleanly."""

    def __iter__(self) -> Iterator[tuple[str, Chunk]]:
        return self.chunks()

    def chunks(self, service: str | None = None) -> Iterator[tuple[str, Chunk]]:
        try:
            for record in self._records():
                if isinstance(record, records.Channel):
                    self.channels[record.id] = record.topic.strip("/")
                elif isinstance(record, records.Message) and service in (None, self.channels[record.channel_id]):
                    yield self.channels[record.channel_id], Chunk.FromString(record.data)
        except MyolineError:
            raise
        except OSError as error:
            raise MyolineError(f"Cannot read {self.path}: {error.strerror}. Check the path.") from error
        except Exception as error:  # mcap, zstandard and protobuf share no base class
            raise MyolineError(f"{self.path} is damaged after byte {self.whole_bytes}. Copy it again.") from error

    def _records(self) -> Iterator[records.McapRecord]:
        versioned = False
        with self.path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            is_mcap = file.read(len(_MAGIC)) == _MAGIC
            while is_mcap and len(head := file.read(_RECORD_HEAD.size)) == _RECORD_HEAD.size:
                opcode, length = _RECORD_HEAD.unpack(head)
                self.closed = opcode == Opcode.DATA_END
                if self.closed or not opcode or file.tell() + length > size:
                    break
                body = ReadDataStream(BytesIO(file.read(length)))
                if opcode == Opcode.METADATA and (metadata := records.Metadata.read(body)).name == "myoline":
                    self._check_version(int(metadata.metadata["format_version"]))
                    versioned = True
                elif opcode == Opcode.CHUNK and versioned:
                    yield from breakup_chunk(records.Chunk.read(body), validate_crc=True)
                self.whole_bytes = file.tell()
        if not versioned:
            raise MyolineError(f"{self.path} is not a Myoline run. Pass the run.mcap that `myoline up --out` wrote.")

    def _check_version(self, version: int) -> None:
        if version > FORMAT_VERSION:
            raise MyolineError(
                f"{self.path} has format version {version}, and this Myoline reads up to {FORMAT_VERSION}. "
                "Upgrade Myoline."
            )


class RunWriter:
    """Starts a run, or goes on with the one that `after` has read to its end. Raises OSError on a full disk."""

    def __init__(self, path: Path, after: RunReader | None = None) -> None:
        self._channels = {service: number for number, service in after.channels.items()} if after else {}
        self._block = RecordBuilder()
        self._times: list[int] = []
        self._size = after.whole_bytes if after else 0
        self._file = path.open("r+b" if after else "wb", buffering=0)
        self._file.truncate(self._size)
        if after is None:
            header = records.Header(profile="", library="myoline")
            version = records.Metadata(name="myoline", metadata={"format_version": str(FORMAT_VERSION)})
            self._append(_MAGIC + _serialise(header, version))

    def add(self, service: str, chunk: Chunk) -> None:
        if not self._channels:
            files = FileDescriptorSet()
            messages_pb2.DESCRIPTOR.CopyToProto(files.file.add())
            schema = records.Schema(id=1, name="myoline.v1.Chunk", encoding="protobuf", data=files.SerializeToString())
            schema.write(self._block)
        if service not in self._channels:
            self._channels[service] = len(self._channels) + 1
            records.Channel(
                id=self._channels[service], topic=f"/{service}", message_encoding="protobuf", metadata={}, schema_id=1
            ).write(self._block)
        time_ns = max(0, min(chunk.acquired_us * 1000, (1 << 63) - 1))
        self._times.append(time_ns)
        records.Message(
            channel_id=self._channels[service],
            sequence=chunk.seq % (1 << 32),
            log_time=time_ns,
            publish_time=time_ns,
            data=chunk.SerializeToString(),
        ).write(self._block)

    def flush(self) -> None:
        if not self._times:
            return
        content, times, self._times = self._block.end(), self._times, []
        block = records.Chunk(
            compression="zstd",
            data=zstandard.compress(content, 1),
            message_start_time=min(times),
            message_end_time=max(times),
            uncompressed_crc=zlib.crc32(content),
            uncompressed_size=len(content),
        )
        self._append(_serialise(block))

    def close(self) -> None:
        self.flush()
        footer = records.Footer(summary_start=0, summary_offset_start=0, summary_crc=0)
        self._append(_serialise(records.DataEnd(data_section_crc=0), footer) + _MAGIC)
        system.sync(self._file.fileno())
        self._file.close()

    def _append(self, data: bytes) -> None:
        self._file.seek(self._size)
        while data:
            written = self._file.write(data)
            self._size, data = self._size + written, data[written:]


def _serialise(*parts: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for part in parts:
        part.write(builder)
    return builder.end()
