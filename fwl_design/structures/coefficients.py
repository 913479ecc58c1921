"""What the integers of every structure have in common.

A design's coefficients are public, and their only public attributes are the keys of design.json. So their methods are
private, and the rest of fwl calls them through the functions here.
"""

from abc import abstractmethod
from functools import lru_cache

from fwl_design.fixed.word import Fixed, signed_bits
from fwl_design.record import Record
from fwl_design.response.transfer import Transfer


class Coefficients(Record):
    """The integers of one filter, as design.json stores them. Each structure has a subclass, with keys of its own."""

    @abstractmethod
    def _transfer(self) -> Transfer: ...

    @abstractmethod
    def _words(self) -> list[Fixed]: ...


def transfer_of(coefficients: Coefficients) -> Transfer:
    """The transfer function that the integers stand for."""
    return coefficients._transfer()


@lru_cache(maxsize=4)
def peak_of(coefficients: Coefficients) -> float:
    """The highest |H|. It is cached, since it takes seconds for a long filter and every description asks for it."""
    return transfer_of(coefficients).peak()


def words_of(coefficients: Coefficients) -> list[Fixed]:
    """The vectors that a word length applies to."""
    return coefficients._words()


def bits_of(coefficients: Coefficients) -> int:
    """The word length: the width that holds every coefficient."""
    return signed_bits(*(value for word in words_of(coefficients) for value in word.values))
