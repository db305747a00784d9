"""The compiled tabu search. Numba's cache watches one file, so every kernel is in this one.

The search never leaves S. It flips or swaps free variables, moves the 1 of a choose-one
group, and exchanges two rows of an assignment. Side constraints are priced by weights that
rise while a row is broken and fall while it holds, so the search crosses their boundary
again and again. Steering by the true L would freeze it once step 4 has made c large.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import njit

# The kernels allocate nothing, and reference counting would cost more than the search.
compiled = partial(njit, cache=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
# Inner kernels need no Python wrapper, which would be most of their compile time.
inner = compiled(no_cpython_wrapper=True, cache=False)
inlined = compiled(no_cpython_wrapper=True, cache=False, forceinline=True)

MARGINAL = 8  # free variables on each side that are tried in swaps
OSCILLATION = 1.05
PATIENCE = 60  # fruitless episodes for each region before a fresh start
NONE: Any = np.int64(-1)  # a plain −1 would be compiled as a type of its own

Index = Any  # Numba settles which kind of integer

SCALARS = np.dtype(
    [(name, "f8") for name in ("f0", "best", "lowest_L", "c", "score", "typical_loss")]
    + [(name, "f8") for name in ("kept_f0", "kept_excess", "round_f0", "round_excess")]
    + [(name, "i8") for name in ("moves", "work", "broken", "fruitless", "ties")]
    + [("random", "u8")]
)


class Model(NamedTuple):
    """Q by rows, the side constraints by columns, and the structure of S."""

    q_start: np.ndarray
    q_index: np.ndarray
    q_value: np.ndarray
    a_start: np.ndarray
    a_row: np.ndarray
    a_value: np.ndarray
    equality: np.ndarray
    tolerance: np.ndarray
    base_weight: np.ndarray
    free: np.ndarray
    members: np.ndarray
    group_start: np.ndarray
    group_of: np.ndarray
    slot_of: np.ndarray
    blocks: np.ndarray
    resolution: float


class State(NamedTuple):
    """`gain[j]` is what f0 gains if x[j] goes from 0 to 1. `now` is one record of SCALARS."""

    now: np.ndarray
    x: np.ndarray
    gain: np.ndarray
    slot: np.ndarray
    g: np.ndarray
    pending: np.ndarray
    weight: np.ndarray
    side: np.ndarray
    u: np.ndarray
    tabu_until: np.ndarray
    pair_term: np.ndarray
    marginal: np.ndarray
    marginal_score: np.ndarray
    move: np.ndarray
    best_x: np.ndarray
    lowest_L_x: np.ndarray
    walk_x: np.ndarray
    kept_x: np.ndarray


@inlined
def _below(s: State, n: Index) -> Index:
    now = s.now[0]
    now.random = now.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(((now.random >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32))


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@inlined
def _q(m: Model, i: int, j: int) -> float:
    low, size = np.int64(m.q_start[i]), np.int64(m.q_start[i + 1] - m.q_start[i])
    if size == 0:
        return 0.0
    while size > 1:
        half = size >> 1
        low += half * (m.q_index[low + half] <= j)
        size -= half
    return m.q_value[low] if m.q_index[low] == j else 0.0


@inlined
def _excess(m: Model, r: int, g: float) -> float:
    excess = abs(g) if m.equality[r] else g
    return excess if excess > m.tolerance[r] else 0.0


@inlined
def _member(m: Model, group: int, slot: int) -> Index:
    return np.int64(m.members[m.group_start[group] + slot])


@inlined
def _flip(m: Model, s: State, j: int) -> None:
    now, sign = s.now[0], 1.0 - 2.0 * s.x[j]
    now.f0 += sign * s.gain[j]
    s.x[j] = 1 - s.x[j]
    if s.x[j] and m.group_of[j] != NONE:
        s.slot[m.group_of[j]] = m.slot_of[j]
    for e in range(m.q_start[j], m.q_start[j + 1]):
        s.gain[m.q_index[e]] += sign * m.q_value[e]
    for e in range(m.a_start[j], m.a_start[j + 1]):
        r = m.a_row[e]
        now.broken -= _excess(m, r, s.g[r]) > 0
        s.g[r] += sign * m.a_value[e]
        now.broken += _excess(m, r, s.g[r]) > 0
    now.work += (m.q_start[j + 1] - m.q_start[j]) // 3 + 4


@inner
def _go_to(m: Model, s: State, x: np.ndarray) -> None:
    for j in range(len(x)):
        if s.x[j] != x[j]:
            _flip(m, s, j)
    s.now[0].work += len(x) // 4


@inner
def _assign(m: Model, s: State, group: int, slot: int) -> None:
    if s.slot[group] != slot:
        _flip(m, s, _member(m, group, s.slot[group]))
        _flip(m, s, _member(m, group, slot))


@inner
def _exchange(m: Model, s: State, a: int, b: int) -> None:
    slot_a, slot_b = s.slot[a], s.slot[b]
    _assign(m, s, a, slot_b)
    _assign(m, s, b, slot_a)


# Choosing a move ---------------------------------------------------------------------------


@inlined
def _propose(s: State, score: float, move: tuple) -> None:
    """Keep the lowest score, and among equals any one with equal chance."""
    now = s.now[0]
    now.ties = now.ties + 1 if score == now.score else 1
    if now.ties == 1 or _below(s, now.ties) == 0:
        now.score = score
        for i in range(4):
            s.move[i] = move[i]


@inlined
def _consider(m: Model, s: State, change: float, tabu: bool, move: tuple) -> None:
    """Price a move of up to four flips that changes f0 by `change`."""
    now, score, broken = s.now[0], change, s.now[0].broken
    for j in move:
        if j != NONE:
            for e in range(m.a_start[j], m.a_start[j + 1]):
                s.pending[m.a_row[e]] += (1.0 - 2.0 * s.x[j]) * m.a_value[e]
    for j in move:
        if j != NONE:
            for e in range(m.a_start[j], m.a_start[j + 1]):
                r = m.a_row[e]
                before, after = _excess(m, r, s.g[r]), _excess(m, r, s.g[r] + s.pending[r])
                score += s.weight[r] * (after - before)
                broken += np.int64(after > 0) - np.int64(before > 0)
                s.pending[r] = 0.0
                now.work += 2
    if broken == 0 and now.f0 + change < now.best - m.resolution:
        score = change - 1e3 * (abs(now.f0) + abs(change))  # a new best outranks tabu and all else
    elif tabu:
        return
    if score <= now.score:
        _propose(s, score, move)


@inlined
def _hopeless(m: Model, s: State, change: float, relief: float, tabu: bool) -> bool:
    """Whether a move cannot win even if it removed the whole penalty, `relief`."""
    now = s.now[0]
    return (tabu or change - relief > now.score) and now.f0 + change >= now.best - m.resolution


@inlined
def _scan_free(m: Model, s: State, relief: float) -> None:
    """Every flip, and the swaps among the variables that are nearest to paying their way."""
    now = s.now[0]
    for side in range(2):
        for i in range(MARGINAL):
            s.marginal[side, i], s.marginal_score[side, i] = NONE, np.inf
    for j in m.free:
        side, tabu = s.x[j], s.tabu_until[j] > now.moves
        sign = 1.0 - 2.0 * side
        change, score, priced, broken = sign * s.gain[j], 0.0, 0.0, now.broken
        for e in range(m.a_start[j], m.a_start[j + 1]):
            r, step = m.a_row[e], sign * m.a_value[e]
            before, after = _excess(m, r, s.g[r]), _excess(m, r, s.g[r] + step)
            score += s.weight[r] * (after - before)
            priced += s.weight[r] * s.side[r] * step
            broken += np.int64(after > 0) - np.int64(before > 0)
        if (not tabu and change + score <= now.score) or (
            broken == 0 and now.f0 + change < now.best - m.resolution
        ):
            _consider(m, s, change, tabu, (j, NONE, NONE, NONE))
        i = MARGINAL - 1
        if not tabu and change + priced < s.marginal_score[side, i]:
            while i and change + priced < s.marginal_score[side, i - 1]:
                s.marginal[side, i] = s.marginal[side, i - 1]
                s.marginal_score[side, i] = s.marginal_score[side, i - 1]
                i -= 1
            s.marginal[side, i], s.marginal_score[side, i] = j, change + priced
    now.work += 3 * len(m.free) + m.a_start[len(s.x)]
    if len(s.g):
        for i in s.marginal[0]:
            for j in s.marginal[1]:
                if i != NONE and j != NONE:
                    change = s.gain[i] - s.gain[j] - _q(m, i, j)
                    now.work += 4
                    if not _hopeless(m, s, change, relief, False):
                        _consider(m, s, change, False, (i, j, NONE, NONE))


@inlined
def _scan_groups(m: Model, s: State, relief: float) -> None:
    now = s.now[0]
    for group in range(m.blocks[0]):
        old = _member(m, group, s.slot[group])
        held = s.tabu_until[old] > now.moves
        for e in range(m.group_start[group], m.group_start[group + 1]):
            new = np.int64(m.members[e])
            change = s.gain[new] - s.gain[old]
            if not _hopeless(m, s, change, relief, held) and new != old:
                _consider(
                    m, s, change, held or s.tabu_until[new] > now.moves, (old, new, NONE, NONE)
                )
    now.work += m.group_start[m.blocks[0]] // 2


@inlined
def _price_pairs(m: Model, s: State, first: int, size: int, a: int) -> None:
    """The part of an exchange's effect that the gains miss, for each pair with row a."""
    for b in range(size):
        row_a, row_b = first + a, first + b
        slot_a, slot_b = s.slot[row_a], s.slot[row_b]
        old = _q(m, _member(m, row_a, slot_a), _member(m, row_b, slot_b))
        new = _q(m, _member(m, row_a, slot_b), _member(m, row_b, slot_a))
        s.pair_term[a, b] = s.pair_term[b, a] = old + new
    s.now[0].work += 10 * size


@inlined
def _scan_block(m: Model, s: State, first: int, size: int, relief: float) -> None:
    now = s.now[0]
    for a in range(size):
        slot_a = s.slot[first + a]
        old_a = _member(m, first + a, slot_a)
        for b in range(a):
            slot_b = s.slot[first + b]
            old_b = _member(m, first + b, slot_b)
            new_a, new_b = _member(m, first + a, slot_b), _member(m, first + b, slot_a)
            change = s.gain[new_a] + s.gain[new_b] - s.gain[old_a] - s.gain[old_b]
            change += s.pair_term[a, b]
            if not _hopeless(m, s, change, relief, False):
                tabu = min(s.tabu_until[new_a], s.tabu_until[new_b]) > now.moves
                _consider(m, s, change, tabu, (old_a, new_a, old_b, new_b))
    now.work += size * size // 2


# Walking -----------------------------------------------------------------------------------


@inlined
def _observe(m: Model, s: State) -> tuple[float, float]:
    """Note records, and let the weights oscillate. Returns the scaled excess and the penalty."""
    now, scaled, penalty, squares, linear = s.now[0], 0.0, 0.0, 0.0, 0.0
    for r in range(len(s.g)):
        excess = _excess(m, r, s.g[r])
        if excess > 0:
            s.side[r] = 1.0 if s.g[r] > 0 else -1.0
            s.weight[r] = min(s.weight[r] * OSCILLATION, 1e4 * m.base_weight[r])
            scaled += m.base_weight[r] * excess
            penalty += s.weight[r] * excess
            squares += excess * excess
            linear += s.u[r] * s.side[r] * excess
        else:
            fall = OSCILLATION if now.broken == 0 else 1 + (OSCILLATION - 1) / len(s.g)
            s.weight[r] = max(s.weight[r] / fall, 1e-3 * m.base_weight[r])
    if now.broken == 0 and now.f0 < now.best - m.resolution:
        now.best = now.f0
        _copy(s.x, s.best_x)
    L = now.f0 + now.c * np.sqrt(squares) - linear
    if now.broken and now.lowest_L > L:
        now.lowest_L = L
        _copy(s.x, s.lowest_L_x)
    now.work += 2 * len(s.g) + 20
    return scaled, penalty


@inlined
def _is_better(m: Model, excess: float, f0: float, than_excess: float, than_f0: float) -> bool:
    return excess < than_excess or (excess == than_excess and f0 < than_f0 - m.resolution)


@inner
def _walk(m: Model, s: State, block: int, stop_at: int) -> float:
    """Tabu search in one assignment, or in all else if `block` is NONE.

    It ends on the best point that it met, and returns that point's excess.
    """
    now = s.now[0]
    if block == NONE:
        first, size = 0, len(m.free) + m.blocks[0]
        tenure, stall = 2 + min(size // 4, 4 + size // 40), 20 + min(size, 200)
    else:
        first, size = m.blocks[block], m.blocks[block + 1] - m.blocks[block]
        tenure, stall = size, size if len(m.blocks) > 2 else 20 * size
        for a in range(size):
            _price_pairs(m, s, first, size, a)
    best_excess, best_f0, idle = np.inf, np.inf, 0
    while True:
        excess, relief = _observe(m, s)
        if _is_better(m, excess, now.f0, best_excess, best_f0):
            best_excess, best_f0, idle = excess, now.f0, 0
            _copy(s.x, s.walk_x)
        idle += 1
        if idle > stall or now.work > stop_at:
            break
        now.moves += 1
        now.score, now.ties, s.move[0] = np.inf, 0, NONE
        if block == NONE:
            _scan_free(m, s, relief)
            _scan_groups(m, s, relief)
        else:
            _scan_block(m, s, first, size, relief)
        if s.move[0] != NONE:
            for j in s.move:
                if j != NONE:
                    _flip(m, s, j)
                    s.tabu_until[j] = now.moves + 2 + _below(s, tenure)
            for i in range(0 if block == NONE else 2):
                _price_pairs(m, s, first, size, m.group_of[s.move[2 * i]] - first)
    _go_to(m, s, s.walk_x)
    now.moves += tenure + 2  # lets every tabu lapse
    return best_excess


@inner
def _shake(m: Model, s: State, block: int, share: float) -> None:
    """Random moves on a share of one region."""
    if block != NONE:
        first, size = m.blocks[block], m.blocks[block + 1] - m.blocks[block]
        for _ in range(2 + int(share * size)):
            _exchange(m, s, first + _below(s, size), first + _below(s, size))
        return
    size = len(m.free) + m.blocks[0]
    for _ in range(2 + int(share * size)):
        i = _below(s, size)
        if i < m.blocks[0]:
            _assign(m, s, i, _below(s, m.group_start[i + 1] - m.group_start[i]))
        else:
            _flip(m, s, m.free[i - m.blocks[0]])


@inner
def _shake_together(m: Model, s: State, block: int) -> tuple[int, int]:
    """Change a run of neighbouring assignments alike, and return the run.

    Where assignments are coupled, as periods are by shifting costs, none can change alone.
    They all copy one of them, or all exchange the same two columns.
    """
    count, size = len(m.blocks) - 1, m.blocks[block + 1] - m.blocks[block]
    other = _below(s, count)
    low, high = min(block, other), max(block, other)
    copy, a, b = _below(s, 2), _below(s, size), _below(s, size)
    for each in range(low, high + 1):
        first = m.blocks[each]
        if m.blocks[each + 1] - first == size:
            for i in range(size):
                slot = s.slot[first + i]
                swapped = a + b - slot if slot in (a, b) else slot
                _assign(m, s, first + i, s.slot[m.blocks[block] + i] if copy else swapped)
    return low, high


@compiled
def search(m: Model, s: State, work: int, at_most: int) -> None:
    """Shake, walk, and keep or undo the result, until about `work` more work is done."""
    now, blocks = s.now[0], len(m.blocks) - 1
    lowest = NONE if len(m.free) + m.blocks[0] else 0
    regions, enough, stop_at = blocks - lowest, now.work + work, now.work + at_most
    while now.work < enough:
        low = high = lowest + _below(s, regions)
        if now.fruitless > regions * PATIENCE:
            low, high, now.fruitless = lowest, blocks - 1, 0
            now.kept_excess = now.round_excess = np.inf
            for block in range(low, high + 1):
                _shake(m, s, block, 2.0)
        elif low != NONE and blocks > 1 and _below(s, 3) == 0:
            low, high = _shake_together(m, s, low)
        else:
            _shake(m, s, low, 0.004 * _below(s, 100) * (1 if low == NONE else 2))
        excess = np.inf
        for block in range(low, high + 1):
            excess = _walk(m, s, block, stop_at)

        now.fruitless += 1
        if _is_better(m, excess, now.f0, now.round_excess, now.round_f0):
            now.round_excess, now.round_f0, now.fruitless = excess, now.f0, 0
        loss = now.f0 - now.kept_f0
        if loss > 0 and excess == now.kept_excess:
            now.typical_loss += 0.05 * (loss - now.typical_loss)
        allowed = now.typical_loss * _below(s, 100) * 0.005
        if excess < now.kept_excess or (excess == now.kept_excess and loss <= allowed):
            now.kept_excess, now.kept_f0 = excess, now.f0
            _copy(s.x, s.kept_x)
        else:
            _go_to(m, s, s.kept_x)


@compiled
def drop_exclusive_pairs(m: Model) -> None:
    """Zero the diagonal of Q, and its entries for two variables that are never both 1."""
    for i in range(len(m.group_of)):
        group, first, last = m.group_of[i], 0, 0
        for block in range(len(m.blocks) - 1):
            if m.blocks[block] <= group < m.blocks[block + 1]:
                first, last = m.blocks[block], m.blocks[block + 1]
        for e in range(m.q_start[i], m.q_start[i + 1]):
            j = m.q_index[e]
            same_column = first <= m.group_of[j] < last and m.slot_of[i] == m.slot_of[j]
            if i == j or same_column or group == m.group_of[j] != NONE:
                m.q_value[e] = 0.0
