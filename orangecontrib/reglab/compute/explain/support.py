"""Where two features have data, so that a model is not read where it extrapolates."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..runtime.arrays import Floats, Mask


@dataclass(frozen=True)
class Support:
    """A convex hull of the numbers, for each combination of levels that occurs."""

    is_factor: tuple[bool, bool]
    low: Floats
    extent: Floats
    # By levels: the hull's faces on the unit square, as rows (a, b, c) with ax + by + c ≤ 0 inside.
    faces: dict[tuple[float, ...], Floats]

    @classmethod
    def of(cls, x: Floats, y: Floats, *is_factor: bool) -> "Support":
        points = np.column_stack([x, y])
        factors = np.array(is_factor)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) == 0:
            return cls((is_factor[0], is_factor[1]), np.zeros(2), np.ones(2), {})
        low = points.min(axis=0)
        extent = np.ptp(points, axis=0)
        extent[extent == 0] = 1
        unit = (points - low) / extent
        levels, places = np.unique(np.where(factors, points, 0), axis=0, return_inverse=True)
        groups = np.split(unit[np.argsort(places)], np.cumsum(np.bincount(places))[:-1])
        faces = {
            tuple(key): _faces(own, any(is_factor)) for key, own in zip(levels, groups, strict=True)
        }
        return cls((is_factor[0], is_factor[1]), low, extent, faces)

    def holds(self, x: Floats, y: Floats, slack: float = 1e-9) -> Mask:
        points = np.column_stack([x, y])
        levels = np.where(self.is_factor, points.round(), 0)
        unit = (points - self.low) / self.extent
        inside = np.zeros(len(points), dtype=bool)
        for key, faces in self.faces.items():
            own = (levels == key).all(axis=1)
            inside[own] = (unit[own] @ faces[:, :2].T + faces[:, 2] <= slack).all(axis=1)
        return inside


def _faces(points: Floats, is_flat: bool) -> Floats:
    low, high = points.min(axis=0), points.max(axis=0)
    box = np.column_stack([np.vstack([-np.eye(2), np.eye(2)]), np.r_[low, -high]])
    if is_flat:
        return box
    try:
        return ConvexHull(points).equations
    except QhullError:  # They lie on a line.
        centre = points.mean(axis=0)
        normal = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]
        across = np.r_[normal, -normal @ centre]
        return np.vstack([box, across, -across])
