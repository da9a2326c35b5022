"""Telling a person who waits that code is being compiled. A log or a pipe hears nothing."""

import sys
from typing import Any

from numba.core import event

_NOTICE = (
    "cfbench: compiling for first use, which can take half a minute. The result is kept, and "
    "`cfbench compile` does all of it ahead of time."
)


class Notice(event.Listener):
    is_due = True  # once in a process

    def on_start(self, started: Any) -> None:
        module = getattr(started.data["dispatcher"].py_func, "__module__", None) or ""
        if self.is_due and module.startswith(("cfbench.connectivity.", "cfbench.library.")):
            self.is_due = False
            if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
                print(_NOTICE, file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Required by Numba's interface."""


notice = Notice()
