"""Our weights on the entries of f, and on the terms of Li's sum. The paper's are all 1."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fmsg.parameters import Parameters
from fmsg.program import Program, QuadraticProgram

LIGHTEST = 0.01  # a lighter term could stay fractional within ε1


class Weights(NamedTuple):
    """For each entry of f, and for each variable in Li's sum. A continuous one has 0."""

    rows: np.ndarray
    terms: np.ndarray


def weights(program: Program, p: Parameters) -> Weights:
    """With `li_power`, bulky variables settle first, and small ones fill the room that is left."""
    rows, terms = np.ones(len(program.equality)), program.integer * 1.0
    if len(rows) and (p.scale_rows or p.li_power):
        sizes = abs(_coefficients(program))
        scales = 1 / _largest(sizes, axis=1)
        rows = scales if p.scale_rows else rows
        bulk = _largest(sparse.diags_array(scales) @ sizes, axis=0)
        terms *= np.maximum(bulk**p.li_power, LIGHTEST)
    return Weights(np.append(rows, p.li_weight), terms)


def _coefficients(program: Program) -> sparse.csr_array:
    """The constraints' slopes in the middle of the box."""
    if isinstance(program, QuadraticProgram):
        return program.A
    gradient, m = program.linearised((program.lower + program.upper) / 2)[2], len(program.equality)
    of_f0 = gradient(np.zeros(m))
    rows = (
        np.nan_to_num(gradient(np.arange(m) == i) - of_f0, posinf=0, neginf=0) for i in range(m)
    )
    return sparse.vstack([sparse.csr_array(row[None]) for row in rows], format="csr")


def _largest(sizes: sparse.csr_array, axis: int) -> np.ndarray:
    largest = sizes.max(axis=axis).toarray().ravel()
    return np.where(largest > 0, largest, 1)
