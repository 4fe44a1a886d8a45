# SPDX-License-Identifier: GPL-3.0-or-later
"""An array of channel coefficients that knows its basis and its error."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Coefficients(np.ndarray):  # type: ignore[type-arg]
    """``[symbols, basis_size, fft_len]``, or that for each antenna.

    Indexing by antenna and symbol, copying, pickling and `numpy.concatenate` keep both attributes.
    Whatever else changes the shape or the values keeps only the basis.

    Attributes:
        basis: As `Equaliser.basis`.
        error: None, or for each received cell the variance of what the coefficients leave of it:
            its noise and their own error. It is 0 where a cell is of no use.
    """

    basis: NDArray[np.complex128] | None = None
    error: NDArray[np.float32] | None = None

    @classmethod
    def of(
        cls, values: NDArray[Any], basis: NDArray[Any] | None, error: NDArray[Any] | None
    ) -> Coefficients:
        array = np.asarray(values).view(cls)
        array.basis, array.error = basis, error
        return array

    def __array_finalize__(self, source: Any) -> None:
        self.basis = getattr(source, "basis", None)

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        if not isinstance(part, Coefficients):
            return part
        if part.shape[-2:] != self.shape[-2:]:
            return np.asarray(part)
        if self.error is not None:  # spread over the basis, so that the same index suits it
            spread = np.broadcast_to(self.error[..., None, :], self.shape)
            part.error = spread[index][..., 0, :]
        return part

    def copy(self, order: Any = "C") -> Coefficients:
        return self.of(np.array(self, order=order), self.basis, self.error)

    def astype(self, *arguments: Any, **options: Any) -> Any:
        return self.of(np.asarray(self).astype(*arguments, **options), self.basis, self.error)

    def __copy__(self) -> Coefficients:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Coefficients:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (np.asarray(self), self.basis, self.error)

    def __array_wrap__(self, array: Any, *context: Any) -> Any:
        """A sum or a magnitude is a plain number or array."""
        if array.shape == self.shape and np.iscomplexobj(array):
            return array if isinstance(array, Coefficients) else self.of(array, self.basis, None)
        return np.asarray(array)[()]

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        result = super().__array_function__(function, types, arguments, options)
        if function is not np.concatenate or not all(
            isinstance(each, Coefficients) for each in arguments[0]
        ):
            return result
        parts = arguments[0]
        if result.shape[-2:] != parts[0].shape[-2:]:
            return np.asarray(result)
        if not all(np.array_equal(each.basis, parts[0].basis) for each in parts):
            raise ValueError("coefficients in different bases cannot be joined")
        errors = [each.error for each in parts]
        if any(each is None for each in errors):
            return self.of(result, parts[0].basis, None)
        axis = (arguments[1] if len(arguments) > 1 else options.get("axis", 0)) % result.ndim
        return self.of(result, parts[0].basis, np.concatenate(errors, axis))
