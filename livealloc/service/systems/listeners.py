"""Those who want to hear that there is news."""

import asyncio
from collections.abc import Callable


class Listeners(set[Callable[[], None]]):
    """They hear on the loop's next turn, and once for all the news of this one."""

    _due = False

    def notify(self) -> None:
        if self and not self._due:
            self._due = True
            asyncio.get_running_loop().call_soon(self._call_all)

    def _call_all(self) -> None:
        self._due = False
        for listener in tuple(self):
            listener()
