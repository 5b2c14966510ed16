"""The checks of `myoline check-service`. They run in order on one service, and each builds on those before."""

from collections.abc import Callable

from myoline.wire.messages_pb2 import Chunk, Delivery, Request
from myoline.wire.validation import PROTOCOL_VERSION
from myoline_services.harness import trial
from myoline_services.harness.inputs import made_up
from myoline_services.harness.meaning.answers import Answers, Remark
from myoline_services.harness.meaning.table import findings
from myoline_services.harness.rig import Breach, Rig, StandInConsumer
from myoline_services.topology import SERVICES

STREAMS = ("first", "second")
_STARTUP_S = 60.0
_SETTLE_S = 0.7
_GARBAGE = b"\xff\xff\xff not protobuf"


class Contract:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self.remarks: list[str] = []
        """What the checks found that is allowed, but may be a mistake."""
        self._offered = 0
        self._gap_seqs: list[int] = []
        self._is_source = not rig.producers
        # The last consumer is the one that holds back. A service must not take the others' word for it.
        self._laggard_name = next(reversed(rig.consumers), "")
        for consumer in rig.consumers.values():
            consumer.total_credit = 5
        if rig.consumers:
            self._laggard.acknowledging = False

    def checks(self) -> list[Callable[[], None]]:
        outputs = [self.credit, self.order, self.resending] if self._rig.consumers else []
        faults = [self.acknowledgement, self.restart, self.bad_messages]
        return [self.health, *outputs, *faults, self.end, *[self.meaning] * bool(outputs), self.shutdown]

    def health(self) -> None:
        """answers a probe with its name"""
        rig = self._rig
        rig.until(lambda: rig.status, f"No answer at {rig.settings.address_of(rig.service)}.", _STARTUP_S)
        if rig.status and rig.status.service != rig.service:
            raise Breach(f"It calls itself {rig.status.service!r}, not {rig.service!r}.")

    def credit(self) -> None:
        """sends no more than it has credit for"""
        self._offer(100)
        self._rig.until(lambda: self._laggard.n_chunks >= 5, "It sent fewer than the 5 chunks that it had credit for.")
        self._rig.idle(_SETTLE_S)
        for name, consumer in self._rig.consumers.items():
            if consumer.n_chunks > 5:
                raise Breach(f"It sent {name} {consumer.n_chunks} chunks on a credit of 5.")
            consumer.total_credit = None

    def order(self) -> None:
        """sends one valid chunk for each, in order, for two streams at once"""
        self._await_outputs()

    def resending(self) -> None:
        """sends a restarted consumer all that it had not acknowledged"""
        self._laggard.socket.close()
        self._rig.consumers[self._laggard_name] = StandInConsumer(
            self._laggard_name, self._rig.service, self._rig.settings
        )
        self._laggard.acknowledging = False
        self._await_outputs()

    def acknowledgement(self) -> None:
        """acknowledges a chunk when all its required consumers have, and no sooner"""
        rig = self._rig
        if rig.consumers:
            rig.idle(_SETTLE_S)
            if any(log.watermark for producer in rig.producers.values() for log in producer.logs.values()):
                raise Breach(f"It acknowledged chunks that {self._laggard_name} had not. A crash would lose them.")
            if rig.status and rig.status.finished:
                raise Breach(f"It says that it has finished, though {self._laggard_name} has acknowledged nothing.")
            self._laggard.acknowledging = not self._is_source  # a source must still be in mid-stream when it crashes
        else:
            self._offer(100)
        rig.until(rig.acknowledged, "It did not acknowledge chunks that nobody needs any more.")

    def restart(self) -> None:
        """goes on after kill -9, with no chunk lost or repeated"""
        self._offer(100)
        self._rig.step()
        self._rig.crash_and_restart()
        self._rig.until(lambda: self._rig.status, "It did not answer after its restart.", _STARTUP_S)
        for consumer in self._rig.consumers.values():
            consumer.acknowledging = True
        self._offer(50)
        self._await_outputs()

    def bad_messages(self) -> None:
        """refuses and counts garbage, duplicate, early and future messages, and turns a bad chunk into a gap"""
        rig, seq = self._rig, self._offered
        future = PROTOCOL_VERSION + 1
        for consumer in rig.consumers.values():
            consumer.socket.send(_GARBAGE)
            consumer.socket.send(Request(version=future, consumer="future", session=1).SerializeToString())
        for name, producer in rig.producers.items():
            producer.inject_message(_GARBAGE)
            producer.inject_message(Delivery(version=future).SerializeToString())
            producer.inject(_GARBAGE, *(made_up(name, STREAMS[0], n).SerializeToString() for n in (seq - 1, seq + 3)))
            short = made_up(name, STREAMS[0], seq)
            short.samples, short.truth.pedal = short.samples[:-4], short.truth.pedal[:-4]
            producer.offer(short)
            producer.offer(made_up(name, STREAMS[1], seq, Chunk.GAP))
        self._offered += 1
        self._gap_seqs.append(seq)
        self._offer(100)
        self._await_outputs()
        expected = ["garbage", "version", *([] if self._is_source else ["duplicate", "out_of_order", "invalid"])]
        for counter in (f"refused_{kind}" for kind in expected):
            rig.until(lambda: rig.status and rig.status.counters[counter], f"Its status counts no {counter}.")  # noqa: B023

    def end(self) -> None:
        """passes on the end of a stream"""
        self._offer(1, Chunk.END)
        self._await_outputs()
        for consumer in self._rig.consumers.values():
            self._rig.until(
                lambda: all(c[-1].kind == Chunk.END or c[-1].stream.live for c in consumer.chunks.values()),  # noqa: B023
                "A stream did not end.",
            )

    def meaning(self) -> None:
        """fills in its own field with what the field means, in and around gaps too"""
        rig, outputs = self._rig, self._laggard.chunks
        if self._is_source:
            streams = [Answers([], chunks, rig.settings.method) for chunks in outputs.values()]
        else:
            [(name, producer)] = rig.producers.items()
            sent, key = trial.drive(name), (trial.STREAM_ID, 1)
            for chunk in sent:
                producer.offer(chunk)
            rig.until(lambda: len(outputs[key]) >= len(sent), "It did not answer every chunk of a stream with gaps.")
            streams = [Answers(sent, outputs[key], rig.settings.method)]
        for finding in (finding for answers in streams for finding in findings(rig.service, answers)):
            if not isinstance(finding, Remark):
                raise Breach(finding)
            if finding not in self.remarks:
                self.remarks.append(finding)

    def shutdown(self) -> None:
        """exits with 0 when it is told to stop"""
        self._rig.process.ask_to_stop()
        if code := self._rig.process.wait(15):
            raise Breach(f"Its exit code was {code}.")

    @property
    def _laggard(self) -> StandInConsumer:
        return self._rig.consumers[self._laggard_name]

    def _offer(self, count: int, kind: "Chunk.Kind" = Chunk.DATA) -> None:
        for seq in range(self._offered, self._offered + count):
            for name, producer in self._rig.producers.items():
                for stream_id in STREAMS:
                    producer.offer(made_up(name, stream_id, seq, kind))
        self._offered += count

    def _await_outputs(self) -> None:
        rig = self._rig
        if not rig.consumers:
            rig.until(rig.acknowledged, f"It did not acknowledge all {self._offered} chunks of each stream.")
        for name, consumer in rig.consumers.items():
            wanted = 8 if self._is_source else len(STREAMS) * self._offered
            rig.until(lambda: consumer.n_chunks >= wanted, f"{name} got fewer than {wanted} chunks.")  # noqa: B023
            for (stream_id, _), chunks in consumer.chunks.items():
                if chunks[0].seq and not chunks[0].stream.live:
                    raise Breach(f"{name} got stream {stream_id!r} from chunk {chunks[0].seq} on, not from 0.")
                if not self._is_source:
                    self._compare(stream_id, chunks)

    def _compare(self, stream_id: str, chunks: list[Chunk]) -> None:
        service = self._rig.service
        if stream_id not in STREAMS or len(chunks) != self._offered:
            raise Breach(f"It sent {len(chunks)} chunks of stream {stream_id!r} for {self._offered} of {STREAMS}.")
        keeps_samples = SERVICES[service].adds in ("choice", "cleaned")
        for chunk in chunks:
            name = f"chunk {chunk.seq} of {stream_id!r}"
            if chunk.kind == Chunk.GAP and chunk.seq not in self._gap_seqs:
                raise Breach(f"It turned the good {name} into a gap: {chunk.gap_reason}")
            if chunk.kind != Chunk.GAP and chunk.seq in self._gap_seqs:
                raise Breach(f"It was sent a bad chunk or a gap as {name}, and did not answer with a gap.")
            sent = made_up("acquisition", stream_id, chunk.seq)
            if chunk.kind == Chunk.DATA and (
                (chunk.stream, chunk.first_sample, chunk.truth.pedal)
                != (sent.stream, sent.first_sample, sent.truth.pedal)
                or (keeps_samples and chunk.samples != sent.samples)
            ):
                raise Breach(f"It changed a field of {name} that is not its own.")
