"""The frequencies that a change of rate folds onto a passband, or that are images of one."""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.spec.band import Band, gain_of
from fwl_design.spec.model import FilterSpec


def rate_factor(spec: FilterSpec) -> int:
    """The sample rate over the lower of the input's rate and the output's."""
    return max(spec.hardware.interpolate, spec.hardware.decimate)


def passbands(spec: FilterSpec) -> list[Band]:
    return [band for band in spec.band if gain_of(band)]


def aliases(spec: FilterSpec, low: float, high: float) -> Array:
    """The parts of k · the lower rate ± a passband, for k from 1, that lie between two frequencies.

    Each row is a lower and an upper edge, in the spec's units. They are sorted, and those that touch are joined.
    """
    factor = rate_factor(spec)
    centres = spec.sample_rate / factor * np.arange(1, factor // 2 + 2)
    edges = np.array([band.edges for band in passbands(spec)])
    offsets = np.concatenate([edges, -edges[:, ::-1]])
    spans = np.clip((centres[:, None, None] + offsets).reshape(-1, 2), low, high)
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return np.zeros((0, 2))
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reached = np.maximum.accumulate(spans[:, 1])
    is_apart = spans[1:, 0] > reached[:-1]
    return np.column_stack([spans[np.append(True, is_apart), 0], reached[np.append(is_apart, True)]])
