# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's soundings to a file, and to the plots of a flowgraph."""

from __future__ import annotations

import os
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import number_within
from .._io.output import check_outputs
from .._sounding.batches import Batch, Batches, Recorder
from .._sounding.live import PICTURES, LivePictures

_REDRAW_S = 0.2
_PAUSE_S = 0.3  # after which what is still waiting goes to the file


class sounding_sink(gr.basic_block):
    """Takes a receiver's port `sounding`, writes it to a file, and draws it.

    The ports `response`, `delay_doppler` and `doppler` each give a picture five times a second,
    for a QT GUI Time Raster Sink: 64 rows of 128 values, in dB below the peak.

    Args:
        path: Of the file, which `Sounding.load` reads. "" for none.
        max_delay_s: The map spans so much to either side of the mean delay.
        max_doppler_hz: The pictures span so much to either side of the first shift that is seen.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] = "",
        *,
        max_delay_s: float = 5e-6,
        max_doppler_hz: float = 2000.0,
    ) -> None:
        super().__init__("sounding_sink", None, None)
        if path:
            check_outputs([], [Path(path)])
        self._recorder = Recorder(Path(path)) if path else None
        self._pictures = LivePictures(
            number_within("max_delay_s", max_delay_s, 1e-12, 1e3),
            number_within("max_doppler_hz", max_doppler_hz, 1e-6, 1e9),
        )
        self._batches = Batches()
        self._drawn_at_s = -np.inf
        self._symbols = 0
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None
        self.message_port_register_in(pmt.intern("sounding"))
        self.set_msg_handler(pmt.intern("sounding"), self._take)
        for port in PICTURES:
            self.message_port_register_out(pmt.intern(port))

    def symbols(self) -> int:
        """How many it has been given."""
        return self._symbols

    def stop(self) -> bool:
        """Completes the file. A flowgraph that is started again only draws."""
        with self._lock:
            recorder, self._recorder = self._recorder, None
            if self._timer:
                self._timer.cancel()
            try:
                if recorder:
                    recorder.close()
            except OSError as error:
                self._tell(f"cannot complete the file: {error}")
        return True

    def _take(self, message: Any) -> None:
        try:
            batch = _batch_of(message)
            parts = self._batches.rows([batch])
        except (AttributeError, KeyError, TypeError, ValueError):
            self._tell("dropped a message that is not from a receiver's port sounding")
            return
        self._record([batch])
        for rows in parts:
            self._pictures.add(rows)
        is_shown = any(not pmt.is_null(self.message_subscribers(pmt.intern(x))) for x in PICTURES)
        if is_shown and self._batches.band and time.monotonic() - self._drawn_at_s > _REDRAW_S:
            for port, image in self._pictures.draw(self._batches.band).items():
                values = pmt.init_f32vector(image.size, image.ravel().tolist())
                self.message_port_pub(pmt.intern(port), pmt.cons(pmt.make_dict(), values))
            self._drawn_at_s = time.monotonic()
        self._symbols += len(batch["times_s"])

    def _record(self, batches: list[Batch]) -> None:
        with self._lock:
            if not self._recorder:
                return
            try:
                self._recorder.write(batches)
            except OSError as error:
                self._tell(f"stopped writing: {error}")
                self._recorder.abandon()
                self._recorder = None
            if not batches:
                self._timer = None
            elif not self._timer:
                self._timer = threading.Timer(_PAUSE_S, self._record, [[]])
                self._timer.daemon = True
                self._timer.start()

    def _tell(self, text: str) -> None:
        gr.logger(self.alias()).error(text)


def _batch_of(message: Any) -> Batch:
    fields = pmt.to_python(pmt.car(message))
    return dict(fields) | {"response": pmt.to_python(pmt.cdr(message))}
