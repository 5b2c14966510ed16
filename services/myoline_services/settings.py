"""Every setting of the platform. Each is a `MYOLINE_*` variable, and a flag of `myoline up` and `myoline serve`."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from myoline.errors import MyolineError
from myoline_services.topology import SERVICES, check_name

SIMULATOR = "sim"


def _split(value: Any, separator: str | None) -> Any:
    if not isinstance(value, str):
        return value
    if value.startswith('["') or value == "[]":
        return json.loads(value)
    return [part.strip() for part in value.split(separator) if part.strip()] if separator else [value]


Names = Annotated[list[str], NoDecode, BeforeValidator(lambda value: _split(value, ","))]
"""`a,b`, or a JSON list."""
Sources = Annotated[list[str], NoDecode, BeforeValidator(lambda value: _split(value, None))]
"""One, or a JSON list: a file's name may hold a comma."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="MYOLINE_", env_ignore_empty=True, allow_inf_nan=False)

    source: Sources = Field(
        [SIMULATOR],
        description="Files, recorded runs, sim[:SEED], serial:PORT, stdin (or -), lsl:NAME or brainflow:BOARD.",
    )
    fs: float | None = Field(None, gt=0, description="Sample rate in Hz, if the source does not state it.")
    channels: Names = Field([], description="Take only these channels.")
    stream: str | None = Field(None, description="Which stream, if the file has several.")
    pedal: str | None = Field(None, description="The pedal's channel; used only to score the decisions.")
    reference: Names = Field([], description="Noise reference channels, for LMS and RLS.")
    speed: float = Field(1, ge=0, description="Times real time; 0 replays as fast as possible.")
    duration: float | None = Field(None, gt=0, description="Stop after this many seconds of signal.")
    loop: bool = Field(False, description="Replay the files again and again, until stopped.")
    hold: bool = Field(False, description="When a replay ends, keep the live page up until Ctrl-C.")
    chunk_ms: float = Field(10, ge=1, le=1000, description="Length of a chunk.")
    shard: int = Field(0, ge=0, description="Take every SHARDS-th source, starting with this one.")
    shards: int = Field(1, ge=1, description="How many pipelines share the sources.")

    contaminate: Names = Field(
        [], description="Add noise: mains, mains60, motion, white, ecg, wander, switching, or a noise recording."
    )
    snr: float = Field(0, ge=-60, le=100, description="SNR in dB of the contaminated signal.")
    seed: int = Field(0, ge=0, description="Seed of the contamination.")

    method: str = Field("auto", description="Cleaning method.")
    protect: Names = Field(
        [], description="[LABEL:]START:STOP spans in seconds, where only hum, tones and drift may go."
    )
    learn: bool = Field(False, description="Let the supdqn agent learn; from the simulator, for this run only.")
    brake_model: Path | None = Field(None, description="A folder from `myoline train brake`, in place of the store's.")
    deadline_ms: float = Field(250, gt=0, description="Live input older than this gives the brake state unknown.")
    redis: str | None = Field(None, description="URL of the Redis that holds the models.")
    models_dir: Path | None = Field(None, description="Folder that holds the models when there is no Redis.")

    out: Path | None = Field(None, description="Record to this folder: run.mcap, events.csv and summary.json.")
    lsl_out: bool = Field(False, description="Publish the cleaned signal and the brake events as LSL streams.")
    port: int = Field(8600, ge=1, le=65535, description="Port of the live page and /metrics.")
    http_host: str = Field("127.0.0.1", description="Address that the live page and /metrics listen on.")

    services: Names = Field(
        [], description="The services that run. Default: the seven. `up` adds those that they or other flags need."
    )
    address: str = Field("tcp://127.0.0.1:{port}", description="Where a service is reached; may hold {service}.")
    bind: str | None = Field(None, description="Where this service listens, in the same form. Default: its address.")
    base_port: int = Field(7600, ge=1, le=65500, description="{port} of acquisition; the others follow it.")
    keys: Path | None = Field(None, description="Folder from `myoline keys`. Turns CURVE on.")
    insecure: bool = Field(False, description="Allow listening on a public address without CURVE.")
    max_streams: int = Field(64, ge=1, le=512, description="Streams beyond this number are refused.")
    idle_s: float = Field(300, gt=0, description="A stream that is silent for this long is forgotten.")

    @field_validator("services")
    @classmethod
    def _known_services(cls, names: list[str]) -> list[str]:
        return [check_name(name) for name in dict.fromkeys(names)]

    def running(self) -> list[str]:
        wanted = {"recorder": self.out is not None, "lsl-output": self.lsl_out}
        return self.services or [name for name in SERVICES if wanted.get(name, True)]

    def address_of(self, service: str, template: str | None = None) -> str:
        port = self.base_port + SERVICES[service].port_offset
        return (template or self.address).replace("{service}", service).replace("{port}", str(port))

    def as_environment(self) -> dict[str, str]:
        """The whole environment of a child process. Unlike its arguments, other users cannot read it."""
        values = self.model_dump(mode="json") | {"services": ",".join(self.running())}
        ours = {f"MYOLINE_{name.upper()}": value for name, value in values.items()}
        return {name: text for name, text in os.environ.items() if name not in ours} | {
            name: value if isinstance(value, str) else json.dumps(value)
            for name, value in ours.items()
            if value is not None
        }


def load_settings(**given: Any) -> Settings:
    """Settings from the environment, overridden by those of `given` that are not None."""
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        raise MyolineError(
            f"--{name.replace('_', '-')} (MYOLINE_{name.upper()}) cannot be {first['input']!r}. {first['msg']}."
        ) from error
