"""Polynomials in bounded integers, written out in 0-1 variables for the compiled search."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, reduce
from itertools import chain
from math import isfinite, prod
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import expr as ex
from scipy import sparse

from fmsg.program import Program, QuadraticProgram
from fmsg_solver.modelling.graph import is_constant, is_named, is_variable, value_of
from fmsg_solver.modelling.statement import Statement
from fmsg_solver.modelling.terms import Terms

MOST_VALUES = 1024  # of one integer
MOST_PRODUCTS = 2_000_000  # formed in multiplying out, beyond those that the model states
WIDEST_RANGE = 1e10  # between the coefficients of one sum, or rounding would hide the small ones

Polynomial = dict[frozenset[int], float]  # since x² = x, a monomial is a set of bits
ONE: frozenset[int] = frozenset()


class Bits(NamedTuple):
    """The model in 0-1 variables z, with x = lower + place @ z.

    `quadratic` has what fits a QuadraticProgram. Each of the other `terms` is a row (−1 for the
    objective), the bits that it multiplies, and a coefficient.
    """

    quadratic: QuadraticProgram
    terms: list[tuple[int, frozenset[int], float]]
    lower: np.ndarray
    place: sparse.csr_array


class PolynomialProgram(Program):
    """`bits` is for the compiled search, and `smooth()` is the model with its derivatives."""

    def __init__(self, s: Statement, bits: Bits, smooth: Callable[[], Program]) -> None:
        self.bits, self.smooth = bits, cache(smooth)
        self.lower, self.upper, self.integer, self.equality = (
            s.lower,
            s.upper,
            s.integer,
            s.equality,
        )

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return self.smooth().values(x)

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.smooth().gradient(x, weights)

    def symbolic(self, x: Any) -> tuple[Any, Any]:
        return self.smooth().symbolic(x)

    def hessian(self, x: Any, scale: Any, weights: Any) -> Any:
        return self.smooth().hessian(x, scale, weights)


class _UnsuitableError(Exception):
    """An expression is no polynomial, or too large a one."""


def polynomial_program(
    s: Statement, smooth: Callable[[Statement], Program]
) -> PolynomialProgram | None:
    """The model for the compiled search, or None. `smooth` builds a program with derivatives."""
    low, high = np.ceil(s.lower), np.floor(s.upper)
    if not np.all((low <= high) & (high < low + MOST_VALUES)) or np.all(low == high):
        return None
    if not (s.integer.all() or _favours_corners(s)):
        return None
    place = _place_values((high - low).astype(int).tolist())
    try:
        sums = _Expansion(s.variables, low, place).sums(s.terms)
    except (_UnsuitableError, RecursionError, ArithmeticError):
        return None
    if not all(isfinite(value) for polynomial in sums for value in polynomial.values()):
        return None
    if np.any(high - low > 1) and any(map(_is_ill_scaled, sums)):
        return None
    bits = Bits(*_split(sums, s.equality, place.nnz), low, place)
    if any(is_variable(node) and node.fixed for node in s.terms.graph.nodes):
        program = smooth(s)  # while they are still fixed
        return PolynomialProgram(s, bits, lambda: program)
    return PolynomialProgram(s, bits, lambda: smooth(_restated(s)))


def _favours_corners(s: Statement) -> bool:
    """Whether the continuous variables look like 0-1 ones that were relaxed.

    They lie in [0, 1], the objective is linear in each, and rows only add or subtract them.
    """
    real, terms = ~s.integer, s.terms
    if real.all() or terms.others or np.any(real & ((s.lower != 0) | (s.upper != 1))):
        return False
    linear, constant = terms.linear()
    squared = any(real[j] and at.count(j) > 1 for _, _, at in _monomials(terms) for j in at)
    coupled = any(row and len(at) > 1 and real[at].any() for row, _, at in _monomials(terms))
    plain = np.all(abs(linear[1:][:, real].data) == 1) and not coupled
    return bool(plain and not squared and np.all(constant[1:] % 1 == 0))


def _monomials(terms: Terms) -> Iterator[tuple[int, float, list[int]]]:
    """The expression, coefficient and variables of each."""
    factors, columns = (
        terms.factors.tolist(),
        (terms.row, terms.coefficient, terms.first, terms.degree),
    )
    for row, value, first, degree in zip(*(column.tolist() for column in columns), strict=True):
        yield row, value, factors[first : first + degree]


def _restated(s: Statement) -> Statement:
    """The statement from its table, which still holds if variables have since been set free."""
    sums: list[Any] = [0.0] * s.terms.count
    for row, value, at in _monomials(s.terms):
        sums[row] += prod((s.variables[j] for j in at), start=value)
    for row, weight, expression in s.terms.others:
        sums[row] += weight * expression
    rows = [row._replace(g=g) for row, g in zip(s.rows, sums[1:], strict=True)]
    restated = Statement(sums[0], rows, s.variables)
    restated.lower, restated.upper = s.lower, s.upper
    return restated


def _place_values(ranges: list[int]) -> sparse.csr_array:
    """For each variable 1, 2, 4, ... and a last value that completes its range."""
    places = [[min(2**k, size + 1 - 2**k) for k in range(size.bit_length())] for size in ranges]
    values, starts = list(chain(*places)), np.cumsum([0, *map(len, places)])
    shape = len(ranges), len(values)
    return sparse.csr_array((values, np.arange(len(values)), starts), shape, dtype=float)


def _is_ill_scaled(polynomial: Polynomial) -> bool:
    sizes = [abs(value) for bits, value in polynomial.items() if bits]
    return sum(sizes) > WIDEST_RANGE * min(sizes, default=0)


class _Expansion:
    """Multiplies Pyomo expressions out."""

    def __init__(self, variables: list[Any], low: np.ndarray, place: sparse.csr_array) -> None:
        self.products = 0
        self.known: dict[int, Polynomial] = {}
        for j, v in enumerate(variables):
            bits = range(place.indptr[j], place.indptr[j + 1])
            self.known[id(v)] = {frozenset([k]): float(place.data[k]) for k in bits}
            if low[j]:
                self.known[id(v)][ONE] = float(low[j])

    def sums(self, terms: Terms) -> list[Polynomial]:
        """The objective and each row."""
        parts: list[list] = [[] for _ in range(terms.count)]
        variables = [self.known[id(v)] for v in terms.variables]
        for row, value, at in _monomials(terms):
            parts[row] += reduce(self._times, (variables[j] for j in at), {ONE: value}).items()
        for row, weight, expression in terms.others:
            parts[row] += self._times({ONE: weight}, self.of(expression)).items()
        return [{bits: value for bits, value in _collect(p).items() if value} for p in parts]

    def of(self, node: Any) -> Polynomial:
        if id(node) not in self.known:
            self.known[id(node)] = self._expanded(node)
        return self.known[id(node)]

    def _expanded(self, node: Any) -> Polynomial:
        if isinstance(node, ex.ProductExpression):
            return self._times(*map(self.of, node.args))
        if isinstance(node, ex.SumExpression):
            return _collect(term for part in node.args for term in self.of(part).items())
        if isinstance(node, ex.NegationExpression):
            return self._times(self.of(node.args[0]), {ONE: -1.0})
        if is_named(node):
            return self.of(node.args[0])
        if isinstance(node, ex.DivisionExpression | ex.PowExpression) and is_constant(node.arg(1)):
            base, number = node.arg(0), value_of(node.arg(1))
            if np.isfinite(number) and isinstance(node, ex.DivisionExpression):
                return self._times(self.of(base), {ONE: 1 / number})
            if number in range(20):
                return reduce(self._times, [self.of(base)] * int(number), {ONE: 1.0})
        if is_constant(node):
            return {ONE: value_of(node)}
        raise _UnsuitableError

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.products += max(0, len(a) * len(b) - len(a) - len(b))
        if self.products > MOST_PRODUCTS:
            raise _UnsuitableError
        return _collect((i | j, v * w) for i, v in a.items() for j, w in b.items())


def _collect(terms: Iterable[tuple[frozenset[int], float]]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for bits, value in terms:
        total[bits] += value
    return total


def _split(sums: list[Polynomial], equality: np.ndarray, n: int) -> tuple[QuadraticProgram, list]:
    """The objective up to degree 2 with the rows up to degree 1, and the terms left over."""
    constants, linear, pairs, terms = np.zeros(len(sums)), [], [], []
    for r, polynomial in enumerate(sums):
        for bits, value in polynomial.items():
            if not bits:
                constants[r] = value
            elif len(bits) == 1:
                linear.append((value, r, *bits))
            elif len(bits) == 2 and r == 0:
                pairs.append((value, *bits))
            else:
                terms.append((r - 1, bits, value))
    A, Q = _matrix(linear, (len(sums), n)), _matrix(pairs, (n, n))
    first = A[[0]].toarray()[0]
    rows = A[1:], -constants[1:], equality
    return QuadraticProgram(first, Q + Q.T, *rows, constants[0], is_symmetric=True), terms


def _matrix(entries: list[tuple], shape: tuple[int, int]) -> sparse.csr_array:
    values, *at = np.reshape(entries, (-1, 3)).T
    return sparse.csr_array((values, np.array(at, dtype=np.int32)), shape)
