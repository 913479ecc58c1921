"""Can the other sections, with real coefficients, still meet the mask once these are fixed?

ψ is the argument of the product of all S, conjugated in the second branch. An interval on ψ is a wedge that holds this
product, which is two linear inequalities on it. And every product of the sections that are still open lies in one
linear space: their product at the start, times x0 + Σ x · (∂S / ∂γ) / S. So the question is a small linear program,
with no approximation. A candidate is dropped only with a proof: non-negative multipliers that contradict each other.

A `basis` spans that space, by column, real or imaginary part, and frequency. It is turned so that each wedge lies about
the real axis, and `cotangents` are those of the wedges' half angles. Rows are numbered 2 · frequency + side.

The loops are spelled out because numpy's functions would double the time that this takes to compile.
"""

from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled, vectorized
from fwl_design.structures.lwd.candidates import Candidates

_DOUBT = 1e-6  # A candidate is dropped only if it is outside by more than rounding errors could explain.
_SMALLEST_PIVOT = 1e-11
_NO_ADDERS = 1 << 30  # The cost of a section that has no candidate.


class Sections(NamedTuple):
    """The sections at the start, conjugated in the second branch. Each array is by section, and last by frequency."""

    changes: Array  # (∂S / ∂γ) / S for both coefficients.
    free: Array  # Which of the two may differ from 0.
    reciprocals: Array  # 1 / S.
    circles: Array  # The cosine and the sine in S.


@compiled
def _pivot(inverse: Array, size: int, row: Array, place: int) -> None:
    """Updates the inverse for a new row in the place of an old one. The row is given in terms of the old ones."""
    for i in range(size):
        scaled = inverse[i, place] / row[place]
        for j in range(size):
            inverse[i, j] -= scaled * row[j]
        inverse[i, place] = scaled


@compiled
def _invert(matrix: Array, size: int, swaps: Array) -> None:
    """Inverts the matrix in place, by Gauss-Jordan elimination with partial pivoting."""
    for k in range(size):
        largest = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[largest, k]):
                largest = i
        swaps[k] = largest
        for j in range(size):
            matrix[k, j], matrix[largest, j] = matrix[largest, j], matrix[k, j]
        scale = 1 / matrix[k, k]
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] *= scale
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        for i in range(size):
            matrix[i, k], matrix[i, swaps[k]] = matrix[i, swaps[k]], matrix[i, k]


@vectorized
def _worst_row(
    basis: Array, size: int, inverse: Array, phasor: Array, cotangents: Array, scratch: Array
) -> tuple[int, float]:
    """The number and the value of the lowest row, at the solution in the inverse's last column."""
    count = len(cotangents)
    # The scratch rows first hold the real and the imaginary part of the other sections' product.
    for k in range(count):
        scratch[0, k] = 0.0
        scratch[1, k] = 0.0
    for j in range(size):
        x = inverse[j, size]
        for k in range(count):
            scratch[0, k] += x * basis[j, 0, k]
            scratch[1, k] += x * basis[j, 1, k]
    # Then they hold the lower row of each wedge, and a value whose sign says which side that is.
    for k in range(count):
        across = (scratch[0, k] * phasor[1, k] + scratch[1, k] * phasor[0, k]) * cotangents[k]
        scratch[0, k] = scratch[0, k] * phasor[0, k] - scratch[1, k] * phasor[1, k] - abs(across)
        scratch[1, k] = across
    worst = 0
    for k in range(count):
        if scratch[0, k] < scratch[0, worst]:
            worst = k
    side = 1 if scratch[1, worst] > 0 else 0
    return 2 * worst + side, scratch[0, worst]


@compiled
def _phasor_at(circle: Array, gamma_a: float, gamma_b: float, frequency: int) -> tuple[float, float]:
    """The real and the imaginary part of a candidate's S."""
    return (1 - gamma_a) * (circle[0, frequency] - gamma_b), (1 + gamma_a) * circle[1, frequency]


@compiled
def _tilt(cotangents: Array, row: int) -> float:
    """A row is the product's real part, less this times its imaginary part."""
    cotangent: float = cotangents[row >> 1]
    return cotangent if row & 1 else -cotangent


@compiled
def _entry(basis: Array, column: int, frequency: int, real: float, imaginary: float, tilt: float) -> float:
    """One entry of a row, for a candidate whose S has these parts."""
    from_real_part: float = basis[column, 0, frequency] * (real - tilt * imaginary)
    from_imaginary_part: float = basis[column, 1, frequency] * (imaginary + tilt * real)
    return from_real_part - from_imaginary_part


@compiled
def _fill_system(
    matrix: Array, basis: Array, circle: Array, cotangents: Array, gamma_a: float, gamma_b: float, active: Array
) -> None:
    """Writes the equations row = t for the active rows, and then the one that sets the scale of x.

    That is one real part, which is positive in every filter that meets the mask.
    """
    size = len(basis)
    for i in range(size + 1):
        is_row = i < size
        frequency = active[i] >> 1 if is_row else len(cotangents) // 4
        tilt = _tilt(cotangents, active[i]) if is_row else 0.0
        real, imaginary = _phasor_at(circle, gamma_a, gamma_b, frequency)
        for j in range(size):
            matrix[i, j] = _entry(basis, j, frequency, real, imaginary, tilt)
        matrix[i, size] = -1.0 if is_row else 0.0


@compiled
def _leaving_place(inverse: Array, size: int, coordinates: Array, default: int) -> int:
    """The ratio test: the active row whose multiplier first reaches 0 as the new row's grows."""
    place = default
    least_ratio = np.inf
    for i in range(size):
        if coordinates[i] > _SMALLEST_PIVOT and -inverse[size, i] / coordinates[i] < least_ratio:
            place = i
            least_ratio = -inverse[size, i] / coordinates[i]
    return place


@compiled
def _test(basis: Array, circle: Array, cotangents: Array, gammas: Array, margins: Array) -> int:
    """Writes a bound on the room that each candidate of one section leaves in the wedges, negative if there is none.

    The room is the largest t with each row ≥ t. The dual simplex method finds it, starting from the rows that were
    active for the candidate before. Returns the work done.
    """
    size = len(basis)
    count = len(cotangents)
    active = np.empty(size, np.int64)
    inverse = np.empty((size + 1, size + 1))  # Its last row has the multipliers, negated, and then t.
    row = np.empty(size + 1)
    coordinates = np.empty(size + 1)
    phasor = np.empty((2, count))
    scratch = np.empty((2, count))
    swaps = np.empty(size + 1, np.int64)
    work = 0
    is_solved = False
    for candidate in range(len(gammas)):
        gamma_a = gammas[candidate, 0]
        gamma_b = gammas[candidate, 1]
        if not is_solved:  # Start afresh, from evenly spread rows on alternate sides.
            for i in range(size):
                active[i] = 2 * int((i + 0.5) * count / size) + i % 2
        _fill_system(inverse, basis, circle, cotangents, gamma_a, gamma_b, active)
        _invert(inverse, size + 1, swaps)
        work += (size + 1) ** 3 + 40
        is_solved = False
        has_phasor = False
        margins[candidate] = 0.0  # A candidate whose program is not solved is kept.
        for _ in range(6 * size + 10):
            bound = inverse[size, size]
            if not np.isfinite(bound):
                break
            place = 0  # Of the lowest multiplier.
            for i in range(size):
                if inverse[size, i] > inverse[size, place]:
                    place = i
            is_proof = inverse[size, place] <= 0
            if is_proof and bound < -_DOUBT:
                margins[candidate] = bound
                is_solved = True
                break

            # A row with a negative multiplier gives way to its wedge's other side. Otherwise the lowest row enters.
            entering = active[place] ^ 1
            if is_proof:
                if not has_phasor:
                    for k in range(count):
                        phasor[0, k], phasor[1, k] = _phasor_at(circle, gamma_a, gamma_b, k)
                    has_phasor = True
                entering, lowest = _worst_row(basis, size, inverse, phasor, cotangents, scratch)
                work += count * (size + 4) // 2
                if lowest >= min(0.0, bound - 1e-9):
                    margins[candidate] = max(bound, 0.0)
                    is_solved = True
                    break

            tilt = _tilt(cotangents, entering)
            real, imaginary = _phasor_at(circle, gamma_a, gamma_b, entering >> 1)
            for j in range(size):
                row[j] = _entry(basis, j, entering >> 1, real, imaginary, tilt)
            row[size] = -1.0
            for j in range(size + 1):
                coordinates[j] = 0.0
                for i in range(size + 1):
                    coordinates[j] += row[i] * inverse[i, j]
            if is_proof:
                place = _leaving_place(inverse, size, coordinates, place)
            _pivot(inverse, size + 1, coordinates, place)
            active[place] = entering
            work += 3 * (size + 1) ** 2 + 20
    return work


@compiled
def _fill_basis(basis: Array, known: Array, sections: Sections, counts: Array, section: int) -> int:
    """Writes the basis for one section's candidates, and returns its size. Sections with a count are open."""
    changes, free, reciprocals, _ = sections
    size = 1
    for k in range(len(known)):
        others = known[k] * reciprocals[section, k]
        basis[0, 0, k] = others.real
        basis[0, 1, k] = others.imag
        size = 1
        for other in range(len(free)):
            for coefficient in range(2):
                if counts[other] > 0 and other != section and free[other, coefficient]:
                    column = others * changes[other, coefficient, k]
                    basis[size, 0, k] = column.real
                    basis[size, 1, k] = column.imag
                    size += 1
    return size


@compiled
def _shortest_list(counts: Array) -> int:
    """The section with the fewest candidates, among those that have any; or −1. It is the likeliest to run out."""
    shortest = -1
    for section in range(len(counts)):
        if counts[section] and (shortest < 0 or counts[section] < counts[shortest]):
            shortest = section
    return shortest


@compiled
def narrowed(
    known: Array,
    sections: Sections,
    cotangents: Array,
    listed: Candidates,
    alive: Array,
    spare_adders: int,
    margins: Array,
) -> tuple[Array, int]:
    """The candidates of all open sections that can be completed within the spare adders, and the work done.

    There are none if a section has none. Each one's margin is written into `margins`.
    """
    gammas, owners, adders, _ = listed
    section_count = len(sections.circles)
    counts = np.empty(section_count, np.int64)
    untested = np.empty(section_count, np.int64)
    cheapest = np.empty(section_count, np.int64)
    for section in range(section_count):
        counts[section] = 0
        untested[section] = 0
        cheapest[section] = 0
    for index in alive:
        margins[index] = -1.0
        section = owners[index]
        cheapest[section] = min(cheapest[section], adders[index]) if counts[section] else adders[index]
        counts[section] += 1
        untested[section] += 1

    basis = np.empty((2 * section_count + 1, 2, len(known)))
    tested = np.empty(len(alive), np.int64)
    tested_gammas = np.empty((len(alive), 2))
    tested_margins = np.empty(len(alive))
    work = 0
    while True:
        section = _shortest_list(untested)
        if section < 0:
            break
        untested[section] = 0
        most_adders = spare_adders
        for other in range(section_count):
            if other != section:
                most_adders -= cheapest[other]
        count = 0
        for index in alive:
            if owners[index] == section and adders[index] <= most_adders:
                tested[count] = index
                tested_gammas[count, 0] = gammas[index, 0]
                tested_gammas[count, 1] = gammas[index, 1]
                count += 1
        size = _fill_basis(basis, known, sections, counts, section)
        work += 4 * size * len(known)
        work += _test(basis[:size], sections.circles[section], cotangents, tested_gammas[:count], tested_margins)
        cheapest[section] = _NO_ADDERS
        for k in range(count):
            margins[tested[k]] = tested_margins[k]
            if tested_margins[k] >= 0:
                cheapest[section] = min(cheapest[section], adders[tested[k]])
        if cheapest[section] == _NO_ADDERS:
            return tested[:0], work

    survivors = tested  # Its room is free again.
    count = 0
    for index in alive:
        if margins[index] >= 0:
            survivors[count] = index
            count += 1
    return survivors[:count], work
