"""A layout's model as numbers, in the Kronecker form of its objective."""

import numpy as np
from scipy import sparse

from fmsg.program import QuadraticProgram


class LayoutProgram(QuadraticProgram):
    """Q has TN⁴ entries, but Qx takes only TN³ steps: a period's block is flows ⊗ distances."""

    def __init__(self, flows: np.ndarray, distances: np.ndarray, shifts: np.ndarray) -> None:
        T, N, _ = flows.shape
        self.flows, self.distances, self.shifts = flows * (1 - np.eye(N)), distances, shifts
        linear = np.einsum("tii,jj->tij", flows, distances).ravel()
        ones, eye = np.ones((1, N)), sparse.eye_array
        rows = [sparse.kron(eye(T * N), ones), sparse.kron(eye(T), sparse.kron(ones, eye(N)))]
        b = np.ones(2 * T * N)
        super().__init__(linear, self._matrix, sparse.vstack(rows), b, b.astype(bool))

    def product(self, x: np.ndarray) -> np.ndarray:
        f, d, X = self.flows, self.distances, x.reshape(self.flows.shape)
        result = f @ X @ d.T + f.transpose(0, 2, 1) @ X @ d
        if len(X) > 1:
            result[:-1] += (self.shifts @ X[1:, :, :, None])[:, :, :, 0]
            result[1:] += (X[:-1, :, None, :] @ self.shifts)[:, :, 0, :]
        return result.ravel()

    def _matrix(self) -> sparse.csr_array:
        T, N, _ = self.flows.shape
        blocks = [[sparse.csr_array((N * N, N * N))] * T for _ in range(T)]
        for t, flow in enumerate(self.flows):
            cost = sparse.kron(flow, self.distances, format="csr")
            blocks[t][t] = sparse.csr_array(cost + cost.T)
            if t:
                blocks[t - 1][t] = sparse.csr_array(sparse.block_diag(list(self.shifts[t - 1])))
                blocks[t][t - 1] = blocks[t - 1][t].T.tocsr()
        return sparse.vstack([sparse.hstack(row, format="csr") for row in blocks], format="csr")
