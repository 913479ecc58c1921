"""`fwl compare` on the captures of a core with several samples in a beat."""

from pathlib import Path

import numpy as np
import pytest

import fwl
from support import random_samples, with_taps

LANES = 4
INPUTS = random_samples(400, 12)
DESIGN = with_taps([3, -11, 45, 77, 45, -11, 3], 7, {"samples_per_clock": LANES}, input_bits=12)
BEATS = DESIGN.run(INPUTS).reshape(-1, LANES)


def compared(text, **options):
    np.savetxt("x.txt", INPUTS, fmt="%d")
    Path("y.txt").write_text(text)
    return fwl.compare(DESIGN, "x.txt", "y.txt", **options)


def words(beats, lane_bits=16):
    return [
        sum(sample % 2**lane_bits << lane * lane_bits for lane, sample in enumerate(beat)) for beat in beats.tolist()
    ]


def analyser(beats, lane_bits=16, radix="HEX"):
    bits = LANES * lane_bits
    spell = {
        "HEX": lambda word: f"{word:0{bits // 4}x}",
        "UNSIGNED": str,
        "SIGNED": lambda word: word - (word >> bits - 1 << bits),
    }
    lines = [f"Sample in Buffer,Sample in Window,TRIGGER,m_axis_tdata[{bits - 1}:0],m_axis_tvalid"]
    lines.append(f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radix},HEX")
    for number, word in enumerate(words(beats, lane_bits)):
        lines += [f"{2 * number},{2 * number},0,0,0", f"{2 * number + 1},{2 * number + 1},0,{spell[radix](word)},1"]
    return "\n".join(lines)


CAPTURES = {
    "analyser": analyser,
    "analyser, unsigned": lambda beats: analyser(beats, radix="UNSIGNED"),
    "analyser, signed": lambda beats: analyser(beats, radix="SIGNED"),
    "analyser inside the core": lambda beats: analyser(beats, lane_bits=12),
    "hexadecimal words": lambda beats: "\n".join(f"{word:016x}" for word in words(beats)),
    "decimal words": lambda beats: "\n".join(map(str, words(beats))),
    "a column for each lane": lambda beats: "\n".join(",".join(map(str, beat)) for beat in beats),
    "a sample in each line": lambda beats: "\n".join(map(str, beats.ravel())),
}


@pytest.mark.parametrize("capture", CAPTURES.values(), ids=CAPTURES)
def test_a_wide_capture_is_read_and_one_wrong_lane_is_found(in_tmp, capture):
    result = compared(capture(BEATS[5:]))
    assert (result.bit_true, result.latency, result.compared) == (True, -20, 380)
    wrong = BEATS.copy()
    wrong[30, 2] += 1
    result = compared(capture(wrong))
    assert (result.bit_true, result.first_mismatch, result.mismatches) == (False, 122, 1)


@pytest.mark.parametrize("capture", CAPTURES.values(), ids=CAPTURES)
def test_lanes_in_reverse_order_are_named_as_the_cause(in_tmp, capture):
    result = compared(capture(BEATS[5:, ::-1]))
    assert not result.bit_true
    assert "reverse order" in result.cause


def test_one_wild_sample_does_not_make_whole_beats_of_the_others(in_tmp):
    samples = BEATS.ravel().copy()
    samples[77] = 1_000_000
    result = compared("\n".join(map(str, samples)))
    assert (result.first_mismatch, result.mismatches) == (77, 1)


def test_part_of_a_beat_is_refused(in_tmp):
    with pytest.raises(fwl.InputError, match=r"y\.txt: .*40 bits.*4 lanes has 64; capture the whole bus"):
        compared(analyser(BEATS, lane_bits=10))


def test_a_simulators_waveform_gives_every_lane(in_tmp):
    np.savetxt("x.txt", INPUTS, fmt="%d")
    waves = fwl.verify(fwl.generate(DESIGN, "ip"), input="x.txt", waves=True).waves
    result = fwl.compare(DESIGN, "x.txt", waves)
    assert (result.bit_true, result.compared) == (True, 400)


@pytest.mark.parametrize("lanes", [1, LANES])
@pytest.mark.parametrize(
    ("capture", "cure"),
    [
        ("0.5\n-0.25\n", "as integers"),
        ("0010\n0123\n", "--captured-radix 16 or 10"),
        ("1\n" * 300_000 + "ff\n", "--captured-radix 16"),
        ("a,b,c\n5,1,3\n-7,2,0\n9,0,4\n", "with --data"),
        ("index,value\n3,5\n2,-7\n1,9\n0,4\n", "give --data"),
    ],
    ids=["fractions", "radix in doubt", "a late hexadecimal word", "several columns", "a falling index"],
)
def test_the_cure_for_a_bad_capture_names_no_flag_of_the_input(in_tmp, lanes, capture, cure):
    design = with_taps([3, -11, 3], 7, {"samples_per_clock": lanes}, input_bits=12)
    np.savetxt("x.txt", INPUTS, fmt="%d")
    Path("y.txt").write_text(capture)
    with pytest.raises(fwl.InputError, match=rf"y\.txt: .*{cure}"):
        fwl.compare(design, "x.txt", "y.txt")
