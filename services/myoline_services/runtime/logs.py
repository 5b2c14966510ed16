"""Structured logs, one JSON object a line, and the counters that a service reports in its status."""

import json
import logging
import warnings
from collections import Counter
from datetime import UTC, datetime

READY = "Ready on"
"""Starts the line that a service logs once it has accepted its settings."""

log = logging.getLogger("myoline")


class _JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "message": record.getMessage().strip(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["stack"] = self.formatException(record.exc_info)
        return json.dumps(line)


def log_as(service: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(service))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    warnings.showwarning = lambda message, *_, **__: log.warning(str(message))
    log.setLevel(logging.INFO)


class Tally:
    """Counts what went wrong. It logs the first few of each kind and then ever fewer, so a flood fills no disk."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self.counts: Counter[str] = Counter()
        self._times: Counter[str] = Counter()

    def note(self, event: str, message: str, amount: int = 1, error: BaseException | None = None) -> None:
        self.counts[event] += amount
        self._times[event] += 1
        times = self._times[event]
        if not self._quiet and (times <= 4 or times.bit_count() == 1):
            log.warning(message, exc_info=error, extra={"fields": {"event": event, "count": self.counts[event]}})
