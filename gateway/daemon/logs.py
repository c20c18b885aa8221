"""The daemon's log: one line to an event, on standard error."""

import logging
import sys
from typing import Any

import structlog


class _Libraries(logging.Handler):
    """What libraries log becomes one line of ours, with any traceback inside it."""

    def emit(self, record: logging.LogRecord) -> None:
        crashed = record.exc_info if record.name.startswith("uvicorn") else None
        report = structlog.get_logger().error if record.levelno >= logging.ERROR else structlog.get_logger().warning
        report(record.name, detail=record.getMessage().partition("\n")[0][:300], exc_info=crashed)


_LIBRARIES = _Libraries(logging.WARNING)


def configure_logging(*, quiet: bool = False, as_json: bool = False) -> None:
    logging.getLogger("apscheduler").setLevel(logging.ERROR)  # it warns whenever a task outlasts its interval
    logging.getLogger().addHandler(_LIBRARIES)
    renderer: Any = structlog.processors.LogfmtRenderer(key_order=["timestamp", "level", "event"], drop_missing=True)
    if as_json:
        renderer = structlog.processors.JSONRenderer(ensure_ascii=False)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,  # a plain traceback: local variables may hold secrets
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger("error" if quiet else "info"),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )
