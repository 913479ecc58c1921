"""Can the other sections, with real coefficients, still meet the mask once these are fixed?

ψ is the argument of the product of all S, conjugated in the second branch. An interval on ψ is a wedge that holds this
product, which is two linear inequalities on it. And every product of the sections that are still open lies in one
linear space: their product at the start, times x0 + Σ x · (∂S / ∂γ) / S. So the question is a small linear program,
with no approximation. A candidate is dropped only with a proof: non-negative multipliers that contradict each other.
"""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled, vectorized

_DOUBT = 1e-6
_NO_ADDERS = 1 << 30  # The cost of a section that has no candidate.


@compiled
def _pivot(inverse: Array, size: int, row: Array, place: int) -> None:
    """Puts a row, given in terms of the present rows, in the place of one of them."""
    for i in range(size):
        scaled = inverse[i, place] / row[place]
        for j in range(size):
            inverse[i, j] -= scaled * row[j]
        inverse[i, place] = scaled


@compiled
def _invert(matrix: Array, size: int, swaps: Array) -> None:
    """Gauss-Jordan, in place."""
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(matrix[i, k]) > abs(matrix[best, k]) else best
        swaps[k] = best
        for j in range(size):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        scale, matrix[k, k] = 1 / matrix[k, k], 1.0
        for j in range(size):
            matrix[k, j] *= scale
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        for i in range(size):
            matrix[i, k], matrix[i, swaps[k]] = matrix[i, swaps[k]], matrix[i, k]


@vectorized
def _worst_row(basis: Array, size: int, inverse: Array, phasor: Array, steep: Array, sums: Array) -> tuple[int, float]:
    """Rows are numbered 2 · frequency + side."""
    count = len(steep)
    for k in range(count):
        sums[0, k] = sums[1, k] = 0.0
    for j in range(size):
        x = inverse[j, size]
        for k in range(count):
            sums[0, k] += x * basis[j, 0, k]
            sums[1, k] += x * basis[j, 1, k]
    for k in range(count):
        across = (sums[0, k] * phasor[1, k] + sums[1, k] * phasor[0, k]) * steep[k]
        sums[0, k] = sums[0, k] * phasor[0, k] - sums[1, k] * phasor[1, k] - abs(across)
        sums[1, k] = across
    worst = 0
    for k in range(count):
        worst = k if sums[0, k] < sums[0, worst] else worst
    return 2 * worst + (sums[1, worst] > 0), sums[0, worst]


@compiled
def margins(basis: Array, circle: Array, steep: Array, gammas: Array, found: Array) -> int:
    """For each candidate of one section: a bound on the room left in the wedges, negative if there is none.

    `basis` spans the other sections' product, by column, real or imaginary part, and frequency; it is turned so that
    each wedge lies about the real axis. `steep` is the cotangent of their half angles. Returns the work done.
    """
    size, count = len(basis), len(steep)
    inverse, row, coordinates = np.empty((size + 1, size + 1)), np.empty(size + 1), np.empty(size + 1)
    phasor, sums, swaps = np.empty((2, count)), np.empty((2, count)), np.empty(size + 1, np.int64)
    reference, work, lost = np.empty(size, np.int64), 0, True
    for candidate in range(len(gammas)):
        first, second = gammas[candidate, 0], gammas[candidate, 1]
        if lost:
            for i in range(size):
                reference[i] = 2 * int((i + 0.5) * count / size) + i % 2
        # The dual simplex method for the largest t with each row ≥ t, from the last candidate's rows. The scale of x
        # is set by one real part, which is positive in every filter that meets the mask.
        for i in range(size + 1):
            k = reference[i] >> 1 if i < size else count // 4
            tilt = (steep[k] if reference[i] & 1 else -steep[k]) if i < size else 0.0
            real, imaginary = (1 - first) * (circle[0, k] - second), (1 + first) * circle[1, k]
            for j in range(size):
                inverse[i, j] = basis[j, 0, k] * (real - tilt * imaginary) - basis[j, 1, k] * (imaginary + tilt * real)
            inverse[i, size] = -1.0 if i < size else 0.0
        _invert(inverse, size + 1, swaps)
        work += (size + 1) ** 3 + 40
        lost, has_phasor, found[candidate] = True, False, 0.0
        for _ in range(6 * size + 10):
            place, bound = 0, inverse[size, size]
            for i in range(size):
                place = i if inverse[size, i] > inverse[size, place] else place
            if not np.isfinite(bound):
                break
            is_proof = inverse[size, place] <= 0  # The multipliers are this row of the inverse, negated.
            if is_proof and bound < -_DOUBT:
                lost, found[candidate] = False, bound
                break
            entering = reference[place] ^ 1
            if is_proof:
                for k in range(0 if has_phasor else count):
                    phasor[0, k], phasor[1, k] = (1 - first) * (circle[0, k] - second), (1 + first) * circle[1, k]
                has_phasor = True
                entering, least = _worst_row(basis, size, inverse, phasor, steep, sums)
                work += count * (size + 4) // 2
                if least >= min(0.0, bound - 1e-9):
                    lost, found[candidate] = False, max(bound, 0.0)
                    break
            k = entering >> 1
            tilt = steep[k] if entering & 1 else -steep[k]
            real, imaginary = (1 - first) * (circle[0, k] - second), (1 + first) * circle[1, k]
            for j in range(size):
                row[j] = basis[j, 0, k] * (real - tilt * imaginary) - basis[j, 1, k] * (imaginary + tilt * real)
            row[size] = -1.0
            for j in range(size + 1):
                coordinates[j] = 0.0
                for i in range(size + 1):
                    coordinates[j] += row[i] * inverse[i, j]
            ratio = np.inf
            for i in range(size if is_proof else 0):
                if coordinates[i] > 1e-11 and -inverse[size, i] / coordinates[i] < ratio:
                    place, ratio = i, -inverse[size, i] / coordinates[i]
            _pivot(inverse, size + 1, coordinates, place)
            reference[place] = entering
            work += 3 * (size + 1) ** 2 + 20
    return work


@compiled
def _span(known: Array, sections: tuple[Array, Array, Array, Array], counts: Array, section: int, basis: Array) -> int:
    """Fills the basis for one section's candidates, and returns its size. Sections with a count are open."""
    (changes, free, reciprocals, _), size = sections, 1
    for k in range(len(known)):
        value = known[k] * reciprocals[section, k]
        basis[0, 0, k], basis[0, 1, k], size = value.real, value.imag, 1
        for other in range(len(free)):
            for coefficient in range(2):
                if counts[other] > 0 and other != section and free[other, coefficient]:
                    column = value * changes[other, coefficient, k]
                    basis[size, 0, k], basis[size, 1, k] = column.real, column.imag
                    size += 1
    return size


@compiled
def narrowed(
    known: Array,
    sections: tuple[Array, Array, Array, Array],
    steep: Array,
    candidates: tuple[Array, Array, Array],
    alive: Array,
    spare: int,
    room: Array,
) -> tuple[Array, int]:
    """The candidates of all open sections that can be completed within `spare` adders; none if a section has none.

    `known` is the turned product with the fixed sections in it. Writes each one's margin into `room`. The loops are
    spelled out because numpy's functions would double the time that this takes to compile.
    """
    (gammas, owners, costs), circles = candidates, sections[3]
    number, work = len(circles), 0
    counts, cheapest, waiting = np.empty(number, np.int64), np.empty(number, np.int64), np.empty(number, np.int64)
    basis, own, found = np.empty((2 * number + 1, 2, len(known))), np.empty((len(alive), 2)), np.empty(len(alive))
    kept = np.empty(len(alive), np.int64)
    for section in range(number):
        counts[section] = cheapest[section] = waiting[section] = 0
    for index in alive:
        section, room[index] = owners[index], -1.0
        cheapest[section] = min(cheapest[section], costs[index]) if counts[section] else costs[index]
        counts[section] = waiting[section] = counts[section] + 1
    while True:
        section, left, total = -1, spare, 0
        for other in range(number):
            left -= cheapest[other]
            if waiting[other] and (section < 0 or waiting[other] < waiting[section]):
                section = other  # The shortest list is the likeliest to run out.
        if section < 0:
            break
        for index in alive:
            if owners[index] == section and costs[index] - cheapest[section] <= left:
                kept[total], own[total, 0], own[total, 1] = index, gammas[index, 0], gammas[index, 1]
                total += 1
        size = _span(known, sections, counts, section, basis)
        work += margins(basis[:size], circles[section], steep, own[:total], found) + 4 * size * len(known)
        waiting[section], cheapest[section] = 0, _NO_ADDERS
        for k in range(total):
            room[kept[k]] = found[k]
            cheapest[section] = min(cheapest[section], costs[kept[k]] if found[k] >= 0 else _NO_ADDERS)
        if cheapest[section] == _NO_ADDERS:
            return kept[:0], work
    total = 0
    for index in alive:
        kept[total] = index
        total += room[index] >= 0
    return kept[:total], work
