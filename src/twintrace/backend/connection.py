"""A Dask client on an event loop of its own, so that no caller ever blocks on a scheduler that does not answer."""

import asyncio
import logging
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from twintrace.model.errors import InputError

_T = TypeVar("_T")
_LOGGING_PACKAGES = ("distributed", "tornado", "asyncio")
_CLOSE_SECONDS = 0.5


class Connection:
    """A connection to a Dask scheduler. `open` sets `client`, which only coroutines given to `start` may use.

    Dask's log messages about this client are dropped, since each failure is also raised. Other clients log as usual.
    """

    def __init__(self) -> None:
        self._client_class = _import_client()
        self.client: Any = None
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda *_: None)
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    async def open(self, address: str, seconds: float) -> None:
        self.client = self._client_class(address, timeout=seconds, set_as_default=False, asynchronous=True)
        await self.client

    def start(self, work: Coroutine[Any, Any, _T]) -> Future[_T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def close(self) -> None:
        with suppress(RuntimeError):  # The event loop may be closed already.
            self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(2 * _CLOSE_SECONDS)

    def _serve(self) -> None:
        def is_of_others(_: logging.LogRecord) -> bool:
            return threading.current_thread() is not self._thread

        loggers = _loggers()
        for logger in loggers:
            logger.addFilter(is_of_others)
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._until_closed())
        finally:
            for logger in loggers:
                logger.removeFilter(is_of_others)

    async def _until_closed(self) -> None:
        await self._closing.wait()
        if self.client is not None:
            with suppress(Exception):  # Closing fails if the cluster is lost.
                await asyncio.wait([asyncio.ensure_future(self.client.close())], timeout=_CLOSE_SECONDS)
            self.client.status = "closed"  # Otherwise the client would try to close again when it is garbage collected.


def _import_client() -> Any:
    """Import Dask's client. The import reconfigures Dask's loggers, so restore those that the caller had set up."""
    settings = [(logger, logger.level, logger.propagate, list(logger.handlers)) for logger in _loggers()]
    try:
        from distributed import Client
    except ImportError:
        hint = "install twintrace with its `cluster` extra: pip install '.[cluster]'"
        raise InputError("--scheduler needs Dask, which is not installed", hint=hint) from None
    for logger, level, propagate, handlers in settings:
        logger.setLevel(level)
        logger.propagate, logger.handlers = propagate, handlers
    return Client


def _loggers() -> list[logging.Logger]:
    return [
        logger
        for name, logger in list(logging.root.manager.loggerDict.items())
        if isinstance(logger, logging.Logger) and name.partition(".")[0] in _LOGGING_PACKAGES
    ]
