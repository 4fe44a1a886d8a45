# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's samples and times, held against the computer's clock."""

import math

from ..recording.recording import Timestamp, later

#: September 2001. A radio's time below this counts from its own start, not from 1970.
_EARLIEST_DATE_S = 1e9
#: Long enough that, once in it, every queue on the way has run empty.
_WINDOW_S = 0.5
#: How far a radio's crystal and the computer's may differ.
_MAX_DRIFT = 200e-6
#: Above the scatter of the least delay in a window.
_LEAST_LOSS_S = 0.01


def dated(time: Timestamp, started_s: float) -> Timestamp:
    """A radio's `time` as a date. `started_s` is the date at which its stream began."""
    if time[0] >= _EARLIEST_DATE_S:
        return time
    return later((time[0] + int(started_s), time[1]), started_s % 1)


class LossWatch:
    """Notices lost samples where the driver does not tell, as a Pluto's and a Lime's do not.

    Queues delay samples and then catch up. A loss leaves their count behind the clock for good.
    """

    def __init__(self, sample_rate: float) -> None:
        self.lost_s = 0.0
        self._sample_rate = sample_rate
        self._window_start_s = 0.0
        self._least_lag_s = math.inf  # in this window
        self._usual_lag_s: float | None = None

    def note(self, now_s: float, sample_count: int) -> None:
        """So many samples have come by then, in all."""
        lag_s = now_s - sample_count / self._sample_rate
        if self._usual_lag_s is None:
            self._usual_lag_s, self._window_start_s = lag_s, now_s
        self._least_lag_s = min(self._least_lag_s, lag_s)
        if (elapsed_s := now_s - self._window_start_s) < _WINDOW_S:
            return
        step_s = self._least_lag_s - self._usual_lag_s
        if abs(step_s) > _LEAST_LOSS_S:  # a step back was a long delay, and no loss after all
            lost_s = self.lost_s + step_s
            self.lost_s = lost_s if lost_s > _LEAST_LOSS_S else 0.0
        else:
            step_s = math.copysign(min(abs(step_s), _MAX_DRIFT * elapsed_s), step_s)
        self._usual_lag_s += step_s
        self._window_start_s, self._least_lag_s = now_s, math.inf
