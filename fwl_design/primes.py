"""The prime factors of a change of rate."""

from math import isqrt


def prime_factors(number: int) -> list[int]:
    """Each as often as it divides the number, the smallest first. 1 has none."""
    if number == 1:
        return []
    smallest = next((divisor for divisor in range(2, isqrt(number) + 1) if number % divisor == 0), number)
    return [smallest, *prime_factors(number // smallest)]
