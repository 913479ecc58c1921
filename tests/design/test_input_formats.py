"""Offset-binary and PDM inputs: in the spec, the model, the sample files and the C model."""

import json
import shutil
import subprocess
import wave

import numpy as np
import pytest
from scipy import signal

import fwl
from hardware_cases import FILTERS
from support import designed, ideal_output, with_taps

TAPS = [3, -11, 45, 77, 45, -11, 3]
OFFSET = {"input_format": "offset-binary", "input_bits": 12}
PDM = {"input_format": "pdm"}
WORDS = [0, 1, 2047, 2048, 4095, 2748]
BITS = [1, 0, 0, 1, 1, 1, 0, 1, 0, 0, 0, 1]


def random_words(data, count):
    return np.random.default_rng(1).integers(0, 2 ** data.get("input_bits", 1), count)


def values_of(data, words):
    return 2 * np.array(words) - 1 if data["input_format"] == "pdm" else np.array(words) - 2 ** (data["input_bits"] - 1)


@pytest.mark.parametrize("data", [OFFSET, PDM, OFFSET | {"input_bits": 63}])
def test_the_past_and_an_interpolators_zeros_are_the_value_0(data):
    design = with_taps(TAPS, 0, {"interpolate": 3, "decimate": 2}, output_bits="full", **data)
    words = random_words(data, 40)
    stuffed = np.zeros(120, dtype=object)
    stuffed[::3] = values_of(data, words.astype(object))
    assert design.run(words).tolist() == np.convolve(stuffed, TAPS)[:120:2].tolist()


@pytest.mark.parametrize("name", ["cascade", "lwd"])
@pytest.mark.parametrize("data", [OFFSET, PDM])
def test_a_recursive_filter_keeps_its_bound_on_its_worst_input(name, data):
    design = designed(**FILTERS[name], data=data | {"output_bits": "full"})
    worst = ideal_output(design, signal.unit_impulse(500))[::-1] > 0
    top = 2 ** data.get("input_bits", 1) - 1
    words = np.concatenate([worst * top, ~worst * top, random_words(data, 500)])
    model = design.model()
    miss = np.abs(model.run(words) - ideal_output(design, values_of(data, words))).max()
    assert miss <= design.result.error_bound_lsb <= 1
    assert model.overflows == model.clipped == 0


@pytest.mark.parametrize(("data", "expected"), [({}, (1, 16, 15)), ({"output_bits": 12}, (1, 12, 11))])
def test_pdm_fills_the_outputs_range(data, expected):
    design = with_taps([1, 1, 1, 1], 2, **PDM, **data)
    assert (design.data.input_bits, design.data.output_bits, design.data.output_fraction_bits) == expected
    assert design.run(np.array([True, True, True, False] * 3))[-1] == 2 ** (expected[2] - 1)


@pytest.mark.parametrize("given", [{"taps": signal.firwin(31, 0.1)}, {"sos": signal.butter(3, 0.05, output="sos")}])
def test_given_values_follow_the_outputs_precision_for_pdm(given):
    keys = {"coefficients": given, "design": {"effort": "quick"}}
    pdm = designed(**keys, data=PDM | {"output_bits": 12})
    assert pdm.coefficients == designed(**keys, data={"input_bits": 12}).coefficients


def test_only_another_format_than_signed_is_stored(tmp_path):
    for data in ({}, OFFSET, PDM):
        design = with_taps(TAPS, 7, **data)
        design.save(tmp_path / "design.json")
        assert json.loads((tmp_path / "design.json").read_text())["data"].get("input_format") == data.get(
            "input_format"
        )
        assert fwl.load(tmp_path / "design.json") == design


@pytest.mark.parametrize(
    ("data", "says"),
    [
        (PDM | {"input_bits": 8}, "one bit.*remove input_bits"),
        ({"input_bits": 1}, "at least 2.*pdm"),
        (OFFSET | {"input_bits": 64}, "limit of 63"),
        ({"input_format": "unsigned"}, "input_format.*offset-binary"),
    ],
)
def test_a_width_that_the_format_cannot_have_is_refused(data, says):
    with pytest.raises(fwl.InputError, match=says):
        with_taps(TAPS, **data)


@pytest.mark.parametrize(
    ("data", "samples", "says"),
    [
        (OFFSET, [5, -1], r"sample 1 is -1.*0 to 4095.*\+ 2048"),
        (OFFSET, [5, 4096], "sample 1 is 4096.*0 to 4095"),
        (OFFSET, [0.5], r"not an.*integer.*\+ 2048"),
        (PDM, [1, -1], r"sample 1 is -1.*1 for \+1 and 0 for -1"),
        (PDM, [1, 2], "sample 1 is 2.*only 0 and 1"),
    ],
)
def test_a_sample_that_is_no_word_is_refused_with_the_cure(data, samples, says, tmp_path):
    design = with_taps(TAPS, **data)
    with pytest.raises(fwl.InputError, match=says):
        design.run(samples)
    np.savetxt(tmp_path / "x.txt", samples, fmt="%g")
    with pytest.raises(fwl.InputError, match=says):
        fwl.run(design, tmp_path / "x.txt", tmp_path / "y.txt")


def values_read(data, path):
    fwl.run(with_taps([1], output_bits="full", **data), path, path.with_name("y.txt"))
    return np.loadtxt(path.with_name("y.txt"), dtype=int).tolist()


def lines(pattern, words):
    return "".join(pattern.format(word, index) for index, word in enumerate(words))


TEXTS = {
    "decimal.txt": lambda words, bits: lines("{0}\n", words),
    "one row.txt": lambda words, bits: lines("{0} ", words),
    "list.txt": lambda words, bits: str(words),
    "indexed.csv": lambda words, bits: "n,x\r\n" + lines("{1},{0}\r\n", words),
    "words.hex": lambda words, bits: lines(f"{{0:0{-(-bits // 4)}x}}\n", words),
    "prefixed.txt": lambda words, bits: lines("{0:#x}\n", words),
    "binary.txt": lambda words, bits: lines(f"{{0:0{bits}b}}\n", words),
    "named.csv": lambda words, bits: f"x[{bits - 1}:0] (hex)\n" + lines("{0:x}\n", words),
    "addressed.mem": lambda words, bits: "@0\n" + lines("{0:x}\n", words),
    "words.coe": lambda words, bits: (
        "memory_initialization_radix=16;\nmemory_initialization_vector=\n"
        + ",".join(f"{word:x}" for word in words)
        + ";\n"
    ),
    "words.mif": lambda words, bits: (
        f"DEPTH={len(words)};\nWIDTH={bits};\nADDRESS_RADIX=UNS;\nDATA_RADIX=UNS;\n"
        + "CONTENT BEGIN\n"
        + lines("{1} : {0};\n", words)
        + "END;\n"
    ),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("data", "words"), [(OFFSET, WORDS), (PDM, BITS)])
def test_a_text_file_holds_unsigned_words(name, data, words, tmp_path):
    (tmp_path / name).write_text(TEXTS[name](words, data.get("input_bits", 1)))
    assert values_read(data, tmp_path / name) == values_of(data, words).tolist()


@pytest.mark.parametrize(("data", "words"), [(OFFSET, np.uint16(WORDS)), (PDM, np.array(BITS, dtype=bool))])
def test_an_array_file_holds_words(data, words, tmp_path):
    np.save(tmp_path / "x.npy", words)
    assert values_read(data, tmp_path / "x.npy") == values_of(data, words.astype(int)).tolist()


@pytest.mark.parametrize(
    ("data", "stored"),
    [(OFFSET, np.int16(WORDS)), (OFFSET | {"input_bits": 8}, np.uint8([0, 128, 255])), (PDM, np.int16(BITS))],
)
def test_a_wav_file_holds_words_as_it_stores_them(data, stored, tmp_path):
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((1, stored.itemsize, 8000, 0, "NONE", ""))
        file.writeframes(stored.tobytes())
    assert values_read(data, tmp_path / "x.wav") == values_of(data, stored.astype(int)).tolist()


@pytest.mark.parametrize(
    ("data", "misread", "says"),
    [
        (OFFSET, lambda words: (words + 2048) % 4096 - 2048, "taken as signed, where it is offset binary"),
        (OFFSET, lambda words: words, "taken as unsigned, where it is offset binary"),
        (PDM, lambda words: words, "taken as unsigned, where it is PDM"),
    ],
)
def test_compare_names_an_input_that_was_misread(data, misread, says, tmp_path):
    output = {"output_bits": 24, "output_fraction_bits": 7}
    words = random_words(data, 300)
    np.savetxt(tmp_path / "x.txt", words, fmt="%d")
    np.savetxt(tmp_path / "y.txt", with_taps(TAPS, 7, **output).run(misread(words)), fmt="%d")
    result = fwl.compare(with_taps(TAPS, 7, **data, **output), tmp_path / "x.txt", tmp_path / "y.txt", latency=0)
    assert says in result.cause


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("data", [OFFSET, PDM])
def test_the_c_model_takes_words(data, tmp_path):
    design = designed(name="dut", coefficients={"taps": TAPS}, data=data)
    words = random_words(data, 50)
    fwl.export(design, "c-header", tmp_path / "dut.h")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "dut.h"\n'
        "int main(void) { dut_state state = {0}; int word;\n"
        '  while (scanf("%d", &word) == 1) printf("%d ", (int)dut_step(&state, word)); }\n'
    )
    subprocess.run(["cc", "-o", "main", "main.c"], cwd=tmp_path, check=True)
    done = subprocess.run([tmp_path / "main"], input=lines("{0} ", words), capture_output=True, text=True, check=True)
    assert list(map(int, done.stdout.split())) == design.run(words).tolist()
