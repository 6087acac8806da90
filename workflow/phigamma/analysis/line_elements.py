"""Quadratic elements along one line, which may be cut by joints. A rectangular plate is the product of two lines."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, ElementLineP2, MeshLine

from phigamma.foundation.arrays import Array

COINCIDENT = 1e-4  # m; stations nearer than this are one node
_OVERSIZE = 0.3  # by which an element may exceed its size before it is split
GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)

_VALUES = BilinearForm(lambda u, v, _: u * v)
_SLOPES = BilinearForm(lambda u, v, _: u.grad[0] * v.grad[0])
_MIXED = BilinearForm(lambda u, v, _: u * v.grad[0])


def graded_nodes(stations: Array, focus: tuple[float, float], size: float, growth: float) -> Array:
    """Nodes at every station and between them: `size` apart within the focus, plus `growth` times the way from it."""
    stations = np.sort(stations)
    stations = stations[np.append(True, np.diff(stations) > COINCIDENT)]
    low, high = focus

    def outside(distance: Array) -> Array:
        return np.log1p(growth * np.maximum(distance, 0) / size) / growth

    def distance(count: Array) -> Array:
        return np.expm1(growth * np.maximum(count, 0)) * size / growth

    counts = (np.clip(stations, low, high) - low) / size + outside(stations - high) - outside(low - stations)
    steps = [np.linspace(a, b, max(int(np.ceil(b - a - _OVERSIZE)), 1) + 1)[1:] for a, b in pairwise(counts)]
    count, inside = np.concatenate([counts[:1], *steps]), (high - low) / size
    return low + np.clip(count, 0, inside) * size + distance(count - inside) - distance(-count)


@dataclass(frozen=True)
class Line:
    """The integrals of the shape functions N, and what is needed to load them and read them."""

    nodes: Array
    element_dofs: Array  # 3 by elements
    positions: Array  # of each degree of freedom
    joined: Array  # each degree of freedom's number on the same line without its joints
    values: sparse.csr_array  # N N
    shear_values: sparse.csr_array  # N N by two Gauss points, without which thin members lock in shear
    slopes: sparse.csr_array  # N' N'
    mixed: sparse.csr_array  # N' N

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.positions)

    @property
    def gauss_points(self) -> Array:
        """Where curvatures are most accurate."""
        return (self.nodes[:-1, None] + np.diff(self.nodes)[:, None] * GAUSS).ravel()

    def at(self, position: float) -> Array:
        """The degrees of freedom at a node: two at a joint."""
        return np.flatnonzero(np.abs(self.positions - position) <= COINCIDENT * 1.01)

    def sample(self, points: Array, slope: bool = False) -> Array:
        """N, or N', at each point: a row a point."""
        element, local = self._locate(points)
        rows = np.zeros((len(element), self.size))
        for i, dofs in enumerate(self.element_dofs):
            value, gradient = ElementLineP2().lbasis(local[None], i)
            rows[np.arange(len(element)), dofs[element]] = (
                gradient[0] / np.diff(self.nodes)[element] if slope else value
            )
        return rows

    def mean(self, starts: Array, ends: Array) -> Array:
        """The mean of N over each stretch, exactly; what lies off the line counts as zero."""
        return (self._integral(ends) - self._integral(starts)) / (ends - starts)[:, None]

    def _locate(self, points: Array) -> tuple[Array, Array]:
        element = np.clip(np.searchsorted(self.nodes, points, side="right") - 1, 0, len(self.nodes) - 2)
        return element, np.clip((points - self.nodes[element]) / np.diff(self.nodes)[element], 0, 1)

    def _integral(self, points: Array) -> Array:
        """N integrated from the start of the line to each point."""
        element, local = self._locate(points)
        lengths = np.diff(self.nodes)
        before = np.zeros((len(self.nodes), self.size))
        partial = np.zeros((len(element), self.size))
        for i, dofs in enumerate(self.element_dofs):
            before[np.arange(1, len(self.nodes)), dofs] = lengths * _integrated(np.ones(1), i)
            partial[np.arange(len(element)), dofs[element]] = lengths[element] * _integrated(local, i)
        return np.cumsum(before, axis=0)[element] + partial


def _integrated(local: Array, i: int) -> Array:
    return local * sum(ElementLineP2().lbasis(point * local[None], i)[0] for point in GAUSS) / 2


def line(nodes: Array, joints: Array | tuple[float, ...] = ()) -> Line:
    """Elements between the nodes. At a node that is a joint, the two elements share nothing."""
    cut = (np.abs(nodes[:, None] - np.asarray(joints)) <= COINCIDENT * 1.01).any(axis=1)
    cut[[0, -1]] = False
    starts = (np.cumsum(1 + cut) - 1)[:-1]
    mesh = MeshLine(np.repeat(nodes, 1 + cut)[None], np.array([starts, starts + 1]))
    full, reduced = Basis(mesh, ElementLineP2(), intorder=4), Basis(mesh, ElementLineP2(), intorder=3)
    joined = np.empty(full.N, dtype=int)
    joined[full.element_dofs] = 2 * np.arange(len(starts)) + np.array([[0], [2], [1]])
    forms = ((_VALUES, full), (_VALUES, reduced), (_SLOPES, reduced), (_MIXED, reduced))
    matrices = (sparse.csr_array(form.assemble(basis)) for form, basis in forms)
    return Line(nodes, full.element_dofs, full.doflocs[0], joined, *matrices)
