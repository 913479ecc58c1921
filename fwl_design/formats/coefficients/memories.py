"""Taps as the contents of a memory: Xilinx .coe, Intel .mif and .hex, and text for $readmemh and $readmemb."""

from dataclasses import replace

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats import memory
from fwl_design.formats.coefficients.found import BESIDE_FILE, Found, Row, Source
from fwl_design.formats.coefficients.matrices import LAYOUTS, from_matrix
from fwl_design.formats.memory import Memory
from fwl_design.formats.numbers import twos_complement


def signed_values(contents: Memory, source: Source) -> tuple[Row, str]:
    """And a remark on their width. Where none is stated, the digits give it, unless the top one is partly used."""
    if contents.is_signed:
        return contents.values, "radix 10"
    words = list(map(int, contents.values))
    bits = source.word_bits or contents.width or source.bits
    if bits is None:
        bits = max(contents.written_bits, 1)
        used = max(words, default=0).bit_length()
        if bits - contents.digit_bits < used < bits:
            raise InputError(
                f"does not state its width: {max(words):x} is negative in {used} bits, and positive in {bits}. "
                f"{BESIDE_FILE} word_bits"
            )
    if not 1 <= bits <= limits.INPUT_BITS:
        raise InputError(f"a width of {bits} bits is outside the limits of 1 and {limits.INPUT_BITS}")
    values = [twos_complement(word, bits, f"word {number}: ") for number, word in enumerate(words, 1)]
    return values, f"two's complement in {bits} bits"


def _filter(contents: Memory, source: Source) -> Found:
    values, remark = signed_values(contents, source)
    return replace(from_matrix([values], source.format if source.format in LAYOUTS else "taps"), remark=remark)


def coe(source: Source) -> Found:
    return _filter(memory.coe(source.text), source)


def mif(source: Source) -> Found:
    """Xilinx's .mif is bare binary words."""
    if source.format == "mif" and not memory.is_mif(source.text):
        return readmem(source, 2)
    return _filter(memory.mif(source.text, limits.GIVEN_TAPS), source)


def intel_hex(source: Source) -> Found:
    try:
        return _filter(memory.intel_hex(source.text, limits.GIVEN_TAPS, source.word_bits), source)
    except memory.WordSizeInDoubtError as doubt:
        raise InputError(f"{doubt}. {BESIDE_FILE} word_bits") from None


def readmem(source: Source, radix: int | None = None) -> Found:
    return _filter(memory.readmem(source.text, limits.GIVEN_TAPS, radix), source)
