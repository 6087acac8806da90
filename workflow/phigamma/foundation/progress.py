"""Progress of long loops, as plain lines that suit a terminal and a cluster's log alike."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
log = logging.getLogger("phigamma")
_SECONDS = 5.0


def progress(items: Sequence[Item], doing: str) -> Iterator[Item]:
    """The items, with a line about how far it has come whenever some seconds have passed."""
    last = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last > _SECONDS:
            last = time.monotonic()
            log.info("%s: %d of %d parts done", doing, done, len(items))
        yield item
