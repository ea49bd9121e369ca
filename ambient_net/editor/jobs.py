"""Runs one long task at a time, with progress, and lets it be cancelled."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from ambient_net.editor.failures import failure_in_words
from ambient_net.editor.news import News
from ambient_net.editor.project.checking import collecting_warnings
from ambient_net.errors import InputError
from ambient_net.runtime.parallel import cancelled_by
from ambient_net.runtime.progress import reporting_to, time_left

_REPORT_EVERY = 0.1  # seconds


class Jobs:
    """Publishes the topic `job`: the task's title, and its progress or how it ended."""

    def __init__(self, news: News) -> None:
        self._news = news
        self._thread: threading.Thread | None = None
        self._cancelled = threading.Event()
        self._busy = False

    def start(self, title: str, work: Callable[[], Any], finish: Callable[[Any, list[str]], None]) -> None:
        """Run `work` on a thread, and then `finish` with what it returned and with its warnings."""
        self.require_idle()
        self._busy = True
        self._cancelled = threading.Event()
        self._news.publish(job={"title": title, "state": "running"})
        self._thread = threading.Thread(target=self._run, args=(title, work, finish), name="job", daemon=True)
        self._thread.start()

    def require_idle(self) -> None:
        if self._busy:
            raise InputError("another task is running", "Wait for it, or cancel it.")

    def cancel(self) -> None:
        self._cancelled.set()

    def close(self) -> None:
        self.cancel()
        if self._thread:
            self._thread.join(timeout=15)

    def _run(self, title: str, work: Callable[[], Any], finish: Callable[[Any, list[str]], None]) -> None:
        began: dict[str, float] = {}
        last = 0.0

        def progress(step: str, done: int, total: int) -> None:
            nonlocal last
            now = time.monotonic()
            if not done or step not in began:
                began[step] = now
            if done < total and (not done or now - last > _REPORT_EVERY):
                last = now
                details = {"step": step, "share": done / total, "left": time_left(now - began[step], done, total)}
                self._news.publish(job={"title": title, "state": "running"} | details)

        try:
            with cancelled_by(self._cancelled), reporting_to(progress), collecting_warnings() as messages:
                result = work()
            finish(result, messages)
            ending = {"state": "done"}
        except CancelledError:
            ending = {"state": "cancelled"}
        except Exception as error:
            ending = {"state": "failed", "error": failure_in_words(error)}
        self._busy = False
        self._news.publish(job={"title": title} | ending)
