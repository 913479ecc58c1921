"""Taps as the contents of a memory: Xilinx .coe, Intel .mif and .hex, and text for $readmemh and $readmemb."""

from dataclasses import replace

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import BESIDE_FILE
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
)
from fwl_design.formats.coefficients.matrices import LAYOUTS, from_matrix
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.memory.coe import read_coe
from fwl_design.formats.memory.intel_hex import WordSizeInDoubtError, read_intel_hex
from fwl_design.formats.memory.mif import is_mif, read_mif
from fwl_design.formats.memory.readmem import read_readmem
from fwl_design.formats.memory.words import Memory
from fwl_design.formats.numbers import twos_complement


def coe(source: Source) -> Imported:
    """The filter in a Xilinx .coe file."""
    return _filter_in(read_coe(source.text), source)


def mif(source: Source) -> Imported:
    """The filter in Intel's .mif file, or in Xilinx's, which is bare binary words."""
    if source.format == "mif" and not is_mif(source.text):
        return readmem(source, radix=2)
    return _filter_in(read_mif(source.text, limits.GIVEN_TAPS), source)


def intel_hex(source: Source) -> Imported:
    """The filter in an Intel HEX file."""
    try:
        memory = read_intel_hex(source.text, limits.GIVEN_TAPS, source.word_bits)
    except WordSizeInDoubtError as doubt:
        raise InputError(f"{doubt}. {BESIDE_FILE} word_bits") from None
    return _filter_in(memory, source)


def readmem(source: Source, radix: int | None = None) -> Imported:
    """The filter in text for $readmemh or $readmemb."""
    return _filter_in(read_readmem(source.text, limits.GIVEN_TAPS, radix), source)


def signed_values(memory: Memory, source: Source) -> tuple[Row, str]:
    """The signed values in a memory, and a remark on the width in which its words were read."""
    if memory.is_signed:
        return memory.values, "radix 10"
    words = list(map(int, memory.values))
    bits = source.word_bits or memory.width or source.bits
    if bits is None:
        bits = _width_by_digits(memory, largest_word=max(words, default=0))
    if not 1 <= bits <= limits.INPUT_BITS:
        raise InputError(f"a width of {bits} bits is outside the limits of 1 and {limits.INPUT_BITS}")
    values = [twos_complement(word, bits, f"word {number}: ") for number, word in enumerate(words, 1)]
    return values, f"two's complement in {bits} bits"


def _width_by_digits(memory: Memory, largest_word: int) -> int:
    """The width that the words' digits can hold. That is in doubt if the top digit is only partly used."""
    bits = max(memory.written_bits, 1)
    used_bits = largest_word.bit_length()
    if bits - memory.digit_bits < used_bits < bits:
        raise InputError(
            f"does not state its width: {largest_word:x} is negative in {used_bits} bits, and positive in {bits}. "
            f"{BESIDE_FILE} word_bits"
        )
    return bits


def _filter_in(memory: Memory, source: Source) -> Imported:
    """The words as taps, unless `format` gives another layout."""
    if not memory.values:
        raise InputError("holds no coefficients")
    values, remark = signed_values(memory, source)
    layout = source.format if source.format in LAYOUTS else "taps"
    return replace(from_matrix([values], layout), remark=remark)
