"""The latest word on each topic, which pages wait for."""

import threading
from collections.abc import Collection
from typing import Any

from ambient_net.report.records import as_json


class News:
    """Each topic has one value, held as JSON, and the number of the update that gave it."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._topics: dict[str, tuple[int, str]] = {}
        self._updates = 0
        self._closed = False

    def publish(self, **values: Any) -> None:
        """Topics that are published together arrive together."""
        texts = {topic: as_json(value, indent=None) for topic, value in values.items()}
        with self._changed:
            self._updates += 1
            for topic, text in texts.items():
                if topic not in self._topics or self._topics[topic][1] != text:
                    self._topics[topic] = (self._updates, text)
            self._changed.notify_all()

    def since(self, update: int, timeout: float = 0.0, only: Collection[str] | None = None) -> str:
        """A JSON object with `[update, value]` for each topic that is newer. It waits so many seconds for one."""

        def newer() -> list[str]:
            wanted = (item for item in self._topics.items() if only is None or item[0] in only)
            return [f'"{topic}": [{number}, {text}]' for topic, (number, text) in wanted if number > update]

        with self._changed:
            self._changed.wait_for(lambda: self._closed or newer(), timeout)
            return f"{{{', '.join(newer())}}}"

    def close(self) -> None:
        """Let everyone who waits go."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
