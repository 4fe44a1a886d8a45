# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's decoder, as the engine's loop calls it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Decoder = Callable[[NDArray[np.float32]], Any]


def checked_decoder(decoder: Decoder | None) -> Decoder | None:
    """One that always returns its verdict, its extrinsic LLRs and its payload."""
    if decoder is None:
        return None
    if not callable(decoder):
        raise ValueError(f"decoder must be a function of the LLRs, not {decoder!r:.60}")

    def decode(llrs: NDArray[np.float32]) -> tuple[bool, NDArray[np.float32], bytes]:
        result = decoder(llrs)
        if not isinstance(result, tuple) or len(result) not in (2, 3):
            raise ValueError(
                "a decoder must return (ok, extrinsic) or (ok, extrinsic, payload), "
                f"not {result!r:.60}"
            )
        ok, extrinsic, payload = (*result, None)[:3]
        return (
            bool(ok),
            np.asarray([] if extrinsic is None else extrinsic, np.float32).ravel(),
            b"" if payload is None else bytes(payload),
        )

    return decode
