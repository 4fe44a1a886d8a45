# SPDX-License-Identifier: GPL-3.0-or-later
"""Points of a sweep whose estimator or equaliser is a user's Python function."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.coefficients import Coefficients
from .._arrays.prior import ChannelPrior
from .._arrays.receiver import METHODS
from .._arrays.stages import Equaliser, Estimate, Estimator
from .._channel.cells import Complexes
from .fingerprint import fingerprint
from .links import Counts, GridLink
from .transmission import REFERENCES, Transmission

Functions = Mapping[str, Callable[..., Any]]

TRUE = "true"
#: Ours, which may be joined to a user's stage.
_ESTIMATORS = ("auto", "pilot-kalman", TRUE)
_EQUALISERS = ("qr", "sis", "one-tap")
#: Polynomials to a symbol: they leave less than -60 dB of a channel at fdT 0.5.
_BASIS_SIZE = 5


@dataclasses.dataclass(frozen=True)
class Stage:
    """One of ours by its name, or a user's."""

    name: str
    function: Callable[..., Any] | None = None
    version: str = ""  #: changes with the function


class OwnStages:
    def __init__(self, estimators: Functions | None, equalisers: Functions | None) -> None:
        self._estimators = _stages("estimators", estimators or {})
        self._equalisers = _stages("equalisers", equalisers or {})
        if shared := self._estimators.keys() & self._equalisers.keys():
            raise ValueError(f"{min(shared)!r} names both an estimator and an equaliser")

    def unused_by(self, methods: list[str]) -> list[str]:
        """The names that no method has."""
        named = {part for method in methods for part in method.partition(":")[0].split("+")}
        return [name for name in self._estimators | self._equalisers if name not in named]

    def pair(self, name: str) -> tuple[Stage, Stage] | None:
        """For ESTIMATOR+EQUALISER, or a user's stage alone. None for one of our whole methods."""
        if name in self._estimators:
            return self._estimators[name], Stage("")
        if name in self._equalisers:
            return Stage("auto"), self._equalisers[name]
        first, plus, second = name.partition("+")
        if not plus:
            return None
        stages = []
        for part, own, ours in (
            (first, self._estimators, _ESTIMATORS),
            (second, self._equalisers, _EQUALISERS),
        ):
            if part not in (*own, *ours):
                raise ValueError(f"in {name!r}, {part!r} must be among {', '.join([*own, *ours])}")
            stages.append(own.get(part, Stage(part)))
        return stages[0], stages[1]


def _stages(argument: str, functions: Functions) -> dict[str, Stage]:
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise ValueError(f"{argument} must be a dict of names and functions, not {functions!r:.60}")
    for name in functions:
        is_text = isinstance(name, str) and name and not set(name) & set("+:")
        if not is_text or name in (*METHODS, *REFERENCES, *_ESTIMATORS, *_EQUALISERS):
            raise ValueError(f"a name in {argument} must be new, and have no + or :, not {name!r}")
    return {name: Stage(name, each, fingerprint(each)) for name, each in functions.items()}


@dataclasses.dataclass(frozen=True)
class StagedLink(GridLink):
    """An estimator and then an equaliser, once."""

    stages: tuple[Stage, Stage]

    @property
    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in super().settings.items() if name != "stages"}

    @property
    def stated(self) -> dict[str, Any]:
        """Trials of a function that has since been edited must not count."""
        return super().stated | {"stages": [(each.name, each.version) for each in self.stages]}

    def run(self, trial: int) -> Counts:
        run = self.transmission(trial)
        prior = run.prior if self.prior == "true" else None
        estimate = self._estimate(run, prior)
        cells = self._equalise(run, estimate, prior)
        return self.counts(run, cells, None if self.stages[0].name == TRUE else estimate.channel)

    def check(self) -> None:
        """A user's function may need a whole trial."""
        self.run(0)

    def _estimate(self, run: Transmission, prior: ChannelPrior | None) -> Estimate:
        stage, grid = self.stages[0], run.grid
        if stage.name == TRUE:
            basis = Equaliser(grid, basis_size=_BASIS_SIZE).basis
            by_path = run.gains[..., -basis.shape[1] :] @ basis.conj().T / basis.shape[1]
            values = (np.moveaxis(by_path, -3, -1) @ run.turns).astype(np.complex64)
            return Estimate(Coefficients.of(values, basis), run.response.astype(np.complex64))
        if stage.function is None:
            settings = {"basis_size": _BASIS_SIZE} if stage.name == "auto" else {}
            return Estimator(grid, prior, method=stage.name, **settings).process(run.received)
        found = stage.function(run.received.copy(), grid, prior)
        if isinstance(found, Estimate):
            return Estimate(found.coefficients, _checked(stage, found.channel, run.received.shape))
        if np.ndim(found) == run.received.ndim + 1 and (size := np.shape(found)[-2]) > 0:
            shape = (*run.received.shape[:-1], size, grid.fft_len)
            values, basis = _checked(stage, found, shape), Equaliser(grid, basis_size=size).basis
        else:
            values = _checked(stage, found, run.received.shape)[..., None, :]
            basis = Equaliser(grid, basis_size=1).basis
        means = basis[:, -grid.fft_len :].mean(axis=1).astype(np.complex64)
        return Estimate(Coefficients.of(values, basis), means @ values)

    def _equalise(
        self, run: Transmission, estimate: Estimate, prior: ChannelPrior | None
    ) -> Complexes:
        stage = self.stages[1]
        if stage.function is None:
            equaliser = Equaliser(run.grid, detector=stage.name or "qr")
            return equaliser.process(run.received, estimate.coefficients).symbols
        own_copy = Estimate(estimate.coefficients, estimate.channel.copy())
        cells = stage.function(run.received.copy(), own_copy, run.grid, prior)
        return np.asarray(_checked(stage, cells, run.labels.shape))


def _checked(stage: Stage, values: ArrayLike, shape: tuple[int, ...]) -> Any:
    array = np.asarray(values)
    if array.shape != shape or array.dtype.kind not in "iufc":
        raise ValueError(
            f"{stage.name} must return numbers of shape {shape}, not {array.dtype} {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{stage.name} returned NaN or infinity")
    return array.astype(np.complex64)
