"""What makes a stream or a chunk invalid. Each check returns the fault in words, or None."""

from myoline.signals import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from myoline.wire.kinds import DATA, END, GAP
from myoline.wire.messages_pb2 import Brake, BrakeStep, Chunk, Stream

PROTOCOL_VERSION = 1
MAX_CHUNK_BYTES = 16 << 20
MAX_CREDIT = 4096
MAX_NAME_LENGTH = 128
MAX_VALUES_PER_S = 8_000_000
MAX_DELAY_S = 30
MAX_SAMPLE_INDEX = 1 << 53  # the largest whole number that every language holds exactly
_DELAY_AT_ANY_RATE = MAX_DELAY_S * MIN_RATE_HZ


def stream_fault(stream: Stream) -> str | None:
    n_channels = len(stream.channels)
    if not 0 < len(stream.id) <= MAX_NAME_LENGTH or not stream.id.isprintable():
        return f"its id must have 1 to {MAX_NAME_LENGTH} printable characters"
    if not MIN_RATE_HZ <= stream.fs <= MAX_RATE_HZ:
        return f"its rate, {stream.fs:g} Hz, must be from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
    if not 0 < n_channels <= MAX_CHANNELS or stream.n_references > MAX_CHANNELS:
        return f"it must have 1 to {MAX_CHANNELS} channels"
    if (n_channels + stream.n_references) * stream.fs > MAX_VALUES_PER_S:
        return f"its channels times its rate must be at most {MAX_VALUES_PER_S:,}"
    if any(len(name) > MAX_NAME_LENGTH for name in (*stream.channels, *stream.units)):
        return f"its channel names and units must have at most {MAX_NAME_LENGTH} characters"
    if len(stream.units) not in (0, n_channels) or len(stream.rms) not in (0, n_channels):
        return "it must have one unit and one level a channel, or none"
    return None


def chunk_fault(chunk: Chunk, n_channels: int, n_references: int, adds: str | None) -> str | None:
    """`adds` is the field that the chunk's producer fills in. Each field is read once, since reading is the cost."""
    kind, n = chunk.kind, chunk.n_samples
    if kind != DATA and kind != GAP and (kind != END or n):
        return "it is of an unknown kind, or an end with samples"
    if adds == "reward" or adds == "brake":
        return _verdict_fault(chunk, kind, n, n_channels, adds)
    row_bytes = 4 * n if kind == DATA else 0
    if len(chunk.samples) != n_channels * row_bytes or len(chunk.reference) != n_references * row_bytes:
        return "its samples do not match its size"
    if chunk.HasField("truth"):
        truth = chunk.truth
        if len(truth.clean) not in (0, n_channels * row_bytes) or len(truth.pedal) not in (0, row_bytes):
            return "its truth does not match its size"
    if adds is None:
        return None
    if decisions := chunk.choice.decisions:
        for decision in decisions[:]:  # a slice of a repeated field iterates in half the time
            if len(decision.actions) != n_channels or len(decision.found) not in (0, n_channels):
                return "a decision does not have one action a channel"
    if adds != "cleaned":
        return None
    cleaned = chunk.cleaned
    delay = cleaned.delay
    if delay > _DELAY_AT_ANY_RATE and delay > MAX_DELAY_S * chunk.stream.fs:
        return f"its delay is over {MAX_DELAY_S} s"
    if len(cleaned.samples) != 4 * n_channels * (n if kind == DATA else delay if kind == END else min(n, delay)):
        return "its cleaned samples do not match its size"
    return None


def _verdict_fault(chunk: Chunk, kind: int, n_samples: int, n_channels: int, adds: str) -> str | None:
    has_reward, has_brake = chunk.HasField("reward"), chunk.HasField("brake")
    if kind == DATA and not (has_brake if adds == "brake" else has_reward):
        return f"it has no {adds} field"
    if chunk.HasField("truth") and len(chunk.truth.pedal) not in (0, 4 * n_samples):
        return "its truth does not match its size"
    if has_reward and (verdicts := chunk.reward.verdicts):
        for verdict in verdicts[:]:
            if not len(verdict.rewards) == len(verdict.clean_probability) == n_channels:
                return "a verdict does not have one reward a channel"
            if len(verdict.actions) not in (0, n_channels):
                return "a verdict does not have one action a channel"
            if (len(verdict.snr_in_db), len(verdict.snr_out_db)) not in ((0, 0), (n_channels, n_channels)):
                return "a verdict does not have both estimates of the SNR for each channel, or none"
    if has_brake:
        brake = chunk.brake
        decisions: list[Brake | BrakeStep] = [brake, *brake.steps[:]]
        for decided in decisions:
            probability = decided.probability
            if not 0 <= decided.state <= 2 or probability < 0 or probability > 1:
                return "its brake state or probability is out of range"
    return None
