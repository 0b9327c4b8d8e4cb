"""One line an event on standard error: JSON for machines, `name=value` for people."""

import json
import logging
import sys
from datetime import UTC, datetime

_logger = logging.getLogger("overdin")


def log(
    event: str, level: int = logging.INFO, error: Exception | None = None, **fields: object
) -> None:
    """Log `event` with those `fields` that are not None, and with the traceback of `error`."""
    known = {name: value for name, value in fields.items() if value is not None}
    _logger.log(level, event, exc_info=error, extra={"fields": known})


def configure_logs(log_format: str) -> None:
    for_people = log_format == "text" or (log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_TextFormatter() if for_people else _JsonFormatter())
    # Below WARNING, uvicorn logs whole URLs, which may hold tokens.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    _logger.setLevel(logging.INFO)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            "pid": record.process,
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # JSON quoting keeps a client's text from forging a line or driving the terminal.
        fields = (
            f"{key}={json.dumps(item)}" for key, item in vars(record).get("fields", {}).items()
        )
        clock = self.formatTime(record, "%H:%M:%S")
        return " ".join([clock, f"{record.levelname.lower():7}", record.message, *fields])
