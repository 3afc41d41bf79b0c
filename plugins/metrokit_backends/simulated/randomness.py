"""Random numbers that are a function of a name and an index, so that separate processes see one world."""

import functools
import hashlib
from typing import Any

import numpy as np


@functools.lru_cache(maxsize=4096)
def _key(name: tuple[object, ...]) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(repr(name).encode()).digest()[:8]))


def uniform(name: tuple[object, ...], index: Any = 0) -> Any:
    """Between 0 and 1, by the SplitMix64 mixing function."""
    with np.errstate(over="ignore"):
        x = _key(name) + np.asarray(index).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((x ^ (x >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53 + 2.0**-54


def normal(name: tuple[object, ...], index: Any = 0) -> Any:
    return np.sqrt(-2 * np.log(uniform((*name, "radius"), index))) * np.cos(
        2 * np.pi * uniform((*name, "angle"), index)
    )
