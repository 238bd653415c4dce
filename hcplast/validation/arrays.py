"""Checks of the shape and range of an array."""

from __future__ import annotations

from typing import Any

import numpy as np

from hcplast.errors import InputError


def require_array(key: str, value: Any, *shape: int | None, positive: bool = False) -> None:
    """Finite numbers of this shape, in which None stands for any length but zero."""
    found = np.shape(value)
    if len(found) != len(shape) or any(n == 0 if m is None else n != m for n, m in zip(found, shape, strict=True)):
        raise InputError(f"{key}: must have the shape {str(shape).replace('None', 'n')}, not {found}")
    if not np.isfinite(value).all():
        raise InputError(f"{key}: must be finite")
    if positive and np.min(value) <= 0:
        raise InputError(f"{key}: must be positive, not {np.min(value):g}")


def require_indices(key: str, value: Any, *shape: int | None, below: float = np.inf) -> None:
    require_array(key, value, *shape)
    if np.asarray(value).dtype.kind not in "iu" or np.min(value) < 0 or np.max(value) >= below:
        raise InputError(f"{key}: must be integers from 0" + (f" to {below - 1}" if below < np.inf else ""))
