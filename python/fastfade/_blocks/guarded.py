# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of our Python blocks, and how a command learns of any block's failure."""

from typing import Any

from gnuradio import gr

from .. import _native

WORK_DONE = -1


class GuardedBlock(gr.sync_block):
    """An exception from `_process` is kept in `error` and ends the stream, as in our C++ blocks.

    Raised from `work`, it would leave the flowgraph hanging.
    """

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name, in_sig, out_sig)
        self.error: Exception | None = None

    def _process(self, inputs: Any, outputs: Any) -> int:
        """As `work`."""
        raise NotImplementedError

    def work(self, _inputs: Any, outputs: Any) -> int:
        try:
            return self._process(_inputs, outputs)
        except Exception as error:
            self.error = error
            self._report(error)
            return WORK_DONE

    def _report(self, error: Exception) -> None:
        gr.logger(self.alias()).error(f"stopped: {_reason(error)}")


class WatchedBlock(GuardedBlock):
    """One whose owner calls `raise_failure`, and so tells the user."""

    def _report(self, error: Exception) -> None:
        pass


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, OSError | ValueError) else repr(error)


def raise_failure(*blocks: Any) -> None:
    """Raises OSError or ValueError if one of these blocks, in C++ or Python, has failed."""
    for block in blocks:
        if isinstance(block, GuardedBlock):
            if isinstance(block.error, OSError | ValueError):
                raise block.error
            failure = block.error and _reason(block.error)
        else:
            failure = _native.failure(block.to_basic_block())
        if failure:
            raise OSError(f"{block.name()} stopped early: {failure}")
