"""Between cell means, which cases and results hold, and the point values that WENO advances.

Both directions move vehicles between neighbours, so the total stays the same, and only where the
data are smooth, so a jump stays a jump. On smooth data they are sixth-order accurate.
"""

import numpy as np

from roadwave.grid.mesh import Layout


def _exchange(mesh: Layout, values: np.ndarray, second: float, fourth: float) -> np.ndarray:
    """values + second * d^2 values + fourth * d^4 values, on slots whose ghosts are filled."""
    steps = np.diff(values)
    behind, across, ahead = steps[..., :-2], steps[..., 1:-1], steps[..., 2:]
    third = behind - 2 * across + ahead
    smooth = abs(third) <= 0.25 * np.maximum(abs(across), np.maximum(abs(behind), abs(ahead)))
    moved = np.zeros(values.shape)
    moved[..., 2:-1] = np.where(smooth, second * across + fourth * third, 0.0)
    # What leaves by one end may only come back by the other.
    first, stop = mesh.first.array, mesh.stop.array
    joined = moved[..., first] == moved[..., stop]
    moved[..., first] *= joined
    moved[..., stop] *= joined
    return values[..., mesh.cells] + np.diff(moved, append=0.0)[..., mesh.cells]


def to_points(mesh: Layout, means: np.ndarray) -> np.ndarray:
    return _exchange(mesh, means, -1 / 24, 3 / 640)


def to_means(mesh: Layout, points: np.ndarray) -> np.ndarray:
    return _exchange(mesh, points, 1 / 24, -17 / 5760)
