# SPDX-License-Identifier: GPL-3.0-or-later
"""An array of channel coefficients that knows its basis and its error."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Coefficients(np.ndarray):  # type: ignore[type-arg]
    """``[symbols, basis_size, fft_len]``, or that for each antenna.

    Indexing by antenna and symbol, copying, pickling and `numpy.concatenate` keep all attributes.
    Whatever else changes the shape or the values keeps only the basis.

    Attributes:
        basis: As `Equaliser.basis`.
        error: None, or for each received cell the variance of what the coefficients leave of it:
            its noise and their own error. It is 0 where a cell is of no use.
        correction: None, or for each received cell what to subtract from it first, since no basis
            holds it: the leak between symbols, say, or interference from one direction.
    """

    basis: NDArray[np.complex128] | None = None
    cell_wise: tuple[NDArray[Any], ...] = ()  # the error and the correction, or neither

    @classmethod
    def of(
        cls, values: NDArray[Any], basis: NDArray[Any] | None, *cell_wise: NDArray[Any]
    ) -> Coefficients:
        array = np.asarray(values).view(cls)
        array.basis, array.cell_wise = basis, cell_wise
        return array

    @property
    def error(self) -> NDArray[np.float32] | None:
        return self.cell_wise[0] if self.cell_wise else None

    @property
    def correction(self) -> NDArray[np.complex64] | None:
        return self.cell_wise[1] if self.cell_wise else None

    def __array_finalize__(self, source: Any) -> None:
        self.basis = getattr(source, "basis", None)

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        if not isinstance(part, Coefficients):
            return part
        if part.shape[-2:] != self.shape[-2:]:
            return np.asarray(part)
        part.cell_wise = tuple(  # each spread over the basis, so that the same index suits it
            np.broadcast_to(each[..., None, :], self.shape)[index][..., 0, :]
            for each in self.cell_wise
        )
        return part

    def copy(self, order: Any = "C") -> Coefficients:
        return self.of(np.array(self, order=order), self.basis, *self.cell_wise)

    def astype(self, *arguments: Any, **options: Any) -> Any:
        return self.of(np.asarray(self).astype(*arguments, **options), self.basis, *self.cell_wise)

    def __copy__(self) -> Coefficients:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Coefficients:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (np.asarray(self), self.basis, *self.cell_wise)

    def __array_wrap__(self, array: Any, *context: Any) -> Any:
        """A sum or a magnitude is a plain number or array."""
        if array.shape == self.shape and np.iscomplexobj(array):
            return array if isinstance(array, Coefficients) else self.of(array, self.basis)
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
        if not all(each.cell_wise for each in parts):
            return self.of(result, parts[0].basis)
        axis = (arguments[1] if len(arguments) > 1 else options.get("axis", 0)) % result.ndim
        kinds = zip(*(each.cell_wise for each in parts), strict=True)
        return self.of(result, parts[0].basis, *(np.concatenate(each, axis) for each in kinds))
