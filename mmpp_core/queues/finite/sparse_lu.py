"""Sparse LU factors of sI - Q at many points s, which share one pattern.

Q is a subgenerator and Re s is above its Perron root, so Gaussian elimination needs no pivoting.
The order of elimination (reverse Cuthill-McKee) and its fill-in are therefore found once, and the
arithmetic is vectorized over s, which SciPy's sparse LU cannot do.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mmpp_core.checks import FloatArray, IntArray, Numbers

_SPARSE_SHARE = 1 / 10


@dataclass(frozen=True)
class SparseLU:
    """Each of `pivots` is a state, with the rows and the columns that its elimination changes.

    `steps` is the substitution, as pairs (i, j): y[i] -= factor y[j], or y[i] *= factor if i is j.
    """

    pivots: list[tuple[int, IntArray, IntArray]]
    steps: IntArray

    @classmethod
    def of(cls, links: Numbers) -> "SparseLU | None":
        """For matrices that are 0 outside `links`. None if the factors would not be sparse."""
        most, links = _SPARSE_SHARE * links.size, links.copy()
        pivots, down, up = [], list[tuple[int, int]](), list[tuple[int, int]]()
        for k in reverse_cuthill_mckee(csr_array(links)).tolist():
            links[k, k] = False
            rows, columns = np.flatnonzero(links[:, k]), np.flatnonzero(links[k])
            links[np.ix_(rows, columns)] = True
            links[k] = links[:, k] = False
            pivots.append((k, rows, columns))
            down += [(i, k) for i in rows.tolist()]
            up += [(k, j) for j in (k, *columns)]
            if len(down) + len(up) > most:
                return None
        return cls(pivots, np.array(down + up[::-1], np.intp))

    def factors(self, matrix: FloatArray, s: Numbers) -> Numbers:
        """The factor of each of `steps` at each point, as [step, s], for Q = `matrix`."""
        lu = np.zeros((*matrix.shape, len(s)), complex)
        lu[matrix != 0] = -matrix[matrix != 0, None]
        for k, rows, columns in self.pivots:
            lu[k, k] = 1 / (lu[k, k] + s)
            lu[rows, k] *= lu[k, k]
            lu[rows[:, None], columns] -= lu[rows, k, None] * lu[k, columns]
        return np.asarray(lu[self.steps[:, 0], self.steps[:, 1]])
