"""A series' independent noise, and the scalars that are drawn from it."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from metrokit.core.inputs import Floats, Input
from metrokit.core.units import Unit


class Loading(NamedTuple):
    """A unit vector over some of the noise's points."""

    points: NDArray[Any]
    weights: Floats


@attrs.frozen
class Noise:
    """`size` independent standard normal variables. A point or a mean is one input: a combination of them."""

    id: str
    name: str
    size: int

    def combination(self, points: NDArray[Any], weights: Floats, unit: Unit) -> Input | None:
        if len(points) == self.size and (points[1:] < points[:-1]).any():
            points, weights = np.sort(points), weights[np.argsort(points)]
        largest = np.abs(weights).max(initial=0.0)
        if not largest:
            return None
        u = float(largest * np.sqrt(np.square(weights / largest).sum()))
        name = f"{self.name}[{points[0]}]" if len(points) == 1 else self.name
        # The same combination, made twice, is one input.
        digest = hashlib.sha256(f"{self.id} {unit.text}".encode())
        digest.update(np.ascontiguousarray(weights).data)
        digest.update(b"" if len(points) == self.size else np.asarray(points, np.int64).tobytes())
        return Input(
            digest.hexdigest()[:32],
            name,
            0.0,
            unit,
            u,
            type="A",
            block=self,
            place=Loading(points, weights / u),
        )

    def spread_out(self, inputs: Sequence[Input], factors: Any) -> Floats:
        """The sum of the inputs' loadings times `factors`, over all points."""
        total = np.zeros(self.size)
        for x, factor in zip(inputs, factors, strict=True):
            total[x.place.points] += factor * x.place.weights
        return total

    def correlate(self, rows: Sequence[Input], columns: Sequence[Input], vector: Floats) -> Floats:
        if len(rows) == len(columns) == 1 and rows[0] is columns[0]:
            return vector
        total = self.spread_out(columns, vector)
        return np.array([total[x.place.points] @ x.place.weights for x in rows])
