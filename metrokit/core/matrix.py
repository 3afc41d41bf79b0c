"""A correlation matrix that is checked whole, and the inputs joined by it."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from metrokit.core.inputs import Floats, Input, identity_of
from metrokit.errors import MetrokitError


@attrs.frozen(eq=False)
class CorrelationMatrix:
    id: str
    r: Floats

    def correlate(self, rows: Sequence[Input], columns: Sequence[Input], vector: Floats) -> Floats:
        return self.r[np.ix_([x.place for x in rows], [x.place for x in columns])] @ vector


def checked_matrix(matrix: Any, names: Sequence[str]) -> Floats:
    """A read-only copy, if some joint distribution can have these correlations."""
    n = len(names)
    try:
        r = np.array(matrix, dtype=float)
    except (TypeError, ValueError, OverflowError):
        r = np.empty(0)
    if r.shape != (n, n) or not n:
        raise MetrokitError(f"the correlations of {n} inputs need a {n} by {n} matrix of numbers. Give one.")
    for i, j in np.argwhere(~(np.abs(r) <= 1 + 1e-12)):
        raise MetrokitError(
            f"r({names[i]}, {names[j]}) = {r[i, j]:g} is impossible. Give a coefficient from -1 to 1."
        )
    if np.abs(r - r.T).max() > 1e-12 or np.abs(np.diag(r) - 1).max() > 1e-12:
        raise MetrokitError("a correlation matrix is symmetric, with 1 on its diagonal. Correct this one.")
    r = np.clip((r + r.T) / 2, -1, 1)
    np.fill_diagonal(r, 1.0)
    eigenvalues, vectors = np.linalg.eigh(r)
    if eigenvalues[0] < -1e-12 * n:
        involved = ", ".join(
            name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 1e-6
        )
        raise MetrokitError(
            f"the correlations of {involved} are impossible together: some combination of them would have a "
            "negative variance. Check the signs, and give r for every pair that is correlated."
        )
    r.flags.writeable = False
    return r


def join(inputs: Sequence[Input], matrix: Any) -> list[Input]:
    """The same inputs, correlated by `matrix`."""
    r = checked_matrix(matrix, [x.name for x in inputs])
    block = CorrelationMatrix(identity_of([x.id for x in inputs]), r)
    return [x._replace(block=block, place=i) for i, x in enumerate(inputs)]


def correlation_matrix(inputs: Sequence[Input]) -> Floats:
    """Of inputs that are all of one block."""
    block = inputs[0].block
    assert block
    return np.array([block.correlate(inputs, [x], np.ones(1)) for x in inputs])


def square_root(r: Floats) -> Floats:
    """L with L L^T = r and rows of unit length. A singular matrix gives fewer columns."""
    eigenvalues, vectors = np.linalg.eigh(r)
    keep = eigenvalues > 1e-14 * len(r)
    root = vectors[:, keep] * np.sqrt(eigenvalues[keep])
    return root / np.linalg.norm(root, axis=1, keepdims=True)
