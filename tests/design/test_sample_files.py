import io
import struct
import wave
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

import fwl
from fwl_design.samples.read import read_samples
from fwl_design.samples.reading import Reading
from support import random_samples, with_taps

SAMPLES = [100, -7, 2047, -2048, 0, 15]


def wire(bits=12, channels=1):
    return with_taps([1], hardware={"channels": channels}, input_bits=bits)


def as_bytes(save, *values):
    save(file := io.BytesIO(), *values)
    return file.getvalue()


FILES = [
    "100\n-7\n\n2047\n-2048\n0\n15",
    "Aufnahme für Kanal 1\r\n\r\nWert\r\n100\r\n−7\r\n+2047\r\n-2048\r\n0\r\n15\r\n".encode("utf-16"),
    "# a note\r100;\r-7;\r2047;\r-2048;\r0;\r15;\r;\r".encode("utf-8-sig"),
    "n,x\n0,100\n1,-7\n2,2047\n3,-2048\n4,0\n5,15\n",
    "time;x\n0,0;100,0\n0,1;-7,0\n0,2;2047,0\n0,3;-2048,0\n0,4;0,0\n0,5;15,0\n",
    "1\t100\n2\t-7\n3\t2047\n4\t-2048\n5\t0\n6\t15\n",
    "100, -7, 2047, -2048, 0, 15,",
    "[ 100   -7 2047 -2048\n 0 15]",
    "1.0e+02\n-7.0e+00\n2.047e+03\n-2.048e+03\n0.0\n1.5e+01\n",
    "064\nFF9\n7ff\n800\n000\n00f\n",
    "0064\nfff9\n07ff\nf800\n0000\n000f\n",
    "0x64\n0xff9\n0X7FF\n0x800\n0x0\n0xf\n",
    "".join(f"{value % 4096:012b}\n" for value in SAMPLES),
    as_bytes(np.save, np.array(SAMPLES, dtype=">i2")),
    as_bytes(np.save, np.array([SAMPLES], dtype=float)),
    as_bytes(wavfile.write, 8000, np.array(SAMPLES, dtype=np.int16)),
]


def extensible_wav(words, valid_bits):
    pcm = bytes.fromhex("0100000000001000800000aa00389b71")
    format = struct.pack("<HHIIHHHHI", 0xFFFE, 1, 8000, 16000, 2, 16, 22, valid_bits, 4) + pcm
    chunks = [(b"fmt ", format), (b"data", np.array(words, dtype="<i2").tobytes())]
    body = b"WAVE" + b"".join(name + struct.pack("<I", len(data)) + data for name, data in chunks)
    return b"RIFF" + struct.pack("<I", len(body)) + body


def read(folder, content, channels=1, **reading):
    (folder / "x.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return np.concatenate(list(read_samples(folder / "x.dat", wire(12, channels), Reading(**reading)))).tolist()


@pytest.mark.parametrize("content", FILES, ids=range(len(FILES)))
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == SAMPLES


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("adc\n512\n530\n498\n", {}, [512, 530, 498]),
        ("DAC\n-512\n530\n", {}, [-512, 530]),
        ("a\n1\n2\n7\n", {}, [1, 2, 7]),
        ("d0\n12\n34\n", {}, [12, 34]),
        ("adc,dac\n512,100\n530,200\n", {"column": "dac"}, [100, 200]),
        ("fed\n" + "".join(f"{k}\n" for k in range(100, 130)), {}, list(range(100, 130))),
        ("fed\n100\n200\n", {"column": "fed"}, [100, 200]),
        ("adc\n00ff\n07a3\n", {}, [255, 1955]),
        ("adc\n0100\n0200\n", {"radix": 16}, [256, 512]),
        ("ffe\n001\n002\n", {}, [-2, 1, 2]),
        ("x (hex)\n100\n200\n", {}, [256, 512]),
        ("# radix = 16\n100\n20\n", {}, [256, 32]),
        ("// format=hex addressradix=h dataradix=h\n100\n200\n", {}, [256, 512]),
        ("# decimal\n010\n020\n", {}, [10, 20]),
        ("n,x[7:0],y\nRadix - UNSIGNED,HEX,SIGNED\n0,80,10\n1,10,11\n", {"column": "2"}, [-128, 16]),
        ("n,x[7:0],y\nRadix - UNSIGNED,HEX,SIGNED\n0,8f,10\n1,1f,11\n", {"column": "y"}, [10, 11]),
        ("memory_initialization_radix=16;\nmemory_initialization_vector=\n100,\n200,\nfff;\n", {}, [256, 512, -1]),
        ("memory_initialization_radix=10;\nmemory_initialization_vector=5,\n-6,\n7;\n", {}, [5, -6, 7]),
        ("WIDTH=8; DEPTH=3; DATA_RADIX=HEX;\nCONTENT BEGIN\n0 : 10;\n2 : FF;\nEND;\n", {}, [16, 0, -1]),
        (":020000000010EE\n:020001000FFFEF\n:00000001FF\n", {}, [16, -1]),
        ("@0\n100\n@2\n200\n", {}, [256, 0, 512]),
        ("* IR\n2 // Response length\n* Data start\n0.5\n-0.25\n", {"scale": 100}, [50, -25]),
        ("x[7..0]\nfd\n0c\n", {}, [-3, 12]),
        ("n,top/x[7:0],top/y\nRadix - UNSIGNED,HEX,SIGNED\n0,80,10\n1,10,11\n", {"column": "x"}, [-128, 16]),
        ("x,word\n-3,ffd\n12,00c\n", {"column": "x"}, [-3, 12]),
        ("x,word\n-3,ffd\n12,00c\n", {"column": "word"}, [-3, 12]),
        ("x,word\n3,ffd\n12,00c\n", {"column": "x"}, [3, 12]),
        (as_bytes(wavfile.write, 8000, np.array([[1, 2], [3, 4]], dtype=np.int16)), {"column": "right"}, [2, 4]),
        ("5 # time 0\n6 # time 1\n7 # time 2\n", {}, [5, 6, 7]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_header_is_never_data_and_what_a_file_states_binds(tmp_path, content, options, expected):
    assert read(tmp_path, content, **options) == expected


def test_a_wav_file_has_only_its_valid_bits(tmp_path):
    assert read(tmp_path, extensible_wav([value << 4 for value in SAMPLES], 12)) == SAMPLES
    with pytest.raises(fwl.InputError, match="12 bits of a sample are valid"):
        read(tmp_path, extensible_wav(SAMPLES, 12))


def test_columns_are_channels(tmp_path):
    frames = np.reshape(SAMPLES, (-1, 2))
    files = [
        "l,r\n100,-7\n2047,-2048\n0,15",
        as_bytes(np.save, np.asfortranarray(frames)),
        as_bytes(wavfile.write, 8000, frames.astype(np.int16)),
    ]
    for content in files:
        assert read(tmp_path, content, 2) == SAMPLES
        assert read(tmp_path, content, column="2") == SAMPLES[1::2]
        with pytest.raises(fwl.InputError, match="--column"):
            read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("0.5\n-0.25\n", "--scale 2047"),
        ("0,5\n-0,25\n", "--scale 2047"),
        ("1\n30000\n", r"sample 1 is 30000.*--scale 0\.06.*input_bits = 16"),
        ("1\n4000\n", "unsigned"),
        ("0010\n0123\n", "--radix"),
        ("1\n2\n3 4\n", "line 3"),
        ("n,x\n0,5\n1,-6\nTotal,-1\n", "line 4"),
        ("x\nx\n5\n", "undefined"),
        ("0064\nfff9\n07ff\nxxxx\n", "line 4"),
        ("1O\n2\n3\n", "line 1"),
        ("n,x\n0,5\n1,6o\n2,7\n", r"line 3 \(row 2, column 2\)"),
        ("fed\n512\n530\n", "header or a hexadecimal word"),
        ("adc\n0ff\n7a3\n", "header or a hexadecimal word"),
        ("I,Q\n5,1\n-7,2\n9,0\n", "--column"),
        ("n,x\n2,5\n1,-7\n0,9\n", "counts down"),
        ("# converted from hex\n10\n20\n", "--radix"),
        ("1e3\n2e2\n", "--radix"),
        ("# from a hex dump\n100\n20\n", "--radix"),
        ("1000 // sample rate\n5\n6\n", "line 1.*no sample"),
        ("# Sampling frequency\n1000\n# Data\n5\n6\n", "line 2.*no sample"),
        ("x = 1,\n2,\n3\n", "line 1"),
        ("1\n" * 300_000 + "ff\n", "line 300001.*--radix 16"),
        ("ffff\n1fff\n", "does not fit"),
        ("".join(f"{k},5\n" for k in range(3000) if k != 2500).replace(",5", ",-5"), "rows are missing"),
        (FILES[-1][:-3], "cut off"),
        (FILES[-3][:-3], "not a readable"),
        (as_bytes(wavfile.write, 8000, np.array([0.5], dtype=np.float32)), "--scale"),
        ("\n", "empty"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_what_does_not_fit_says_how_to_mend_it(tmp_path, content, says):
    with pytest.raises(fwl.InputError, match=rf"x\.dat: .*{says}"):
        read(tmp_path, content)


def test_options_settle_the_doubt(tmp_path):
    assert read(tmp_path, "0010\n0123\n", radix=16) == [16, 291]
    assert read(tmp_path, "0010\n0123\n", radix=10) == [10, 123]
    assert read(tmp_path, "0.5\n-0.25\n", scale=2047) == [1024, -512]


@pytest.mark.parametrize("separator", ["\n", ", ", "\r\n"])
def test_a_long_file_comes_in_blocks(tmp_path, separator):
    samples = random_samples(200_000, 12).tolist()
    assert read(tmp_path, separator.join(map(str, samples))) == samples
    assert len(list(read_samples(tmp_path / "x.dat", wire()))) > 2


@given(
    st.sampled_from([".txt", ".CSV", ".hex", ".npy", ".wav"]), st.integers(2, 32), st.integers(1, 3), st.integers(3, 40)
)
@settings(max_examples=100)
def test_what_run_writes_it_reads(tmp_path_factory, suffix, bits, channels, frames):
    folder, design, samples = (
        tmp_path_factory.mktemp("run"),
        wire(bits, channels),
        random_samples(frames * channels, bits, frames),
    )
    np.savetxt(folder / "x.txt", samples, fmt="%d")
    fwl.run(design, folder / "x.txt", folder / f"y{suffix}")
    fwl.run(design, folder / f"y{suffix}", folder / "z.npy")
    assert np.load(folder / "z.npy").ravel().tolist() == samples.tolist()


def test_a_wav_file_keeps_its_channels_and_gets_its_new_rate(in_tmp):
    design, frames = with_taps([1, 1], 1, {"channels": 2, "decimate": 2}), random_samples(200, 16).reshape(-1, 2)
    wavfile.write("x.wav", 44100, frames.astype(np.int16))
    fwl.run(design, "x.wav", "y.wav")
    with wave.open("y.wav") as file:
        assert (file.getframerate(), file.getnchannels()) == (22050, 2)
        assert file.readframes(999) == design.run(frames).astype("<i2").tobytes()


@given(
    st.sampled_from(FILES),
    st.lists(
        st.tuples(
            st.integers(0, 200),
            st.integers(0, 5),
            st.binary(max_size=2) | st.sampled_from([b",", b"\n", b'"', b"9e999", b"9" * 30]),
        ),
        min_size=1,
        max_size=3,
    ),
)
@settings(max_examples=600)
def test_damaged_files_give_a_message(tmp_path_factory, content, damage):
    content = content if isinstance(content, bytes) else content.encode()
    for place, length, junk in damage:
        content = content[: place % (len(content) + 1)] + junk + content[place % (len(content) + 1) + length :]
    with suppress(fwl.InputError):
        assert all(-2048 <= value < 2048 for value in read(tmp_path_factory.getbasetemp(), content))


def test_a_named_column_that_the_first_row_lacks_is_an_input_error(tmp_path):
    (tmp_path / "x.csv").write_text("n,x\n0,\n1,-7\n2,5\n")
    with pytest.raises(fwl.InputError, match=r"line 2 \(row 1, column 2\): is empty"):
        list(read_samples(tmp_path / "x.csv", wire(), Reading(column="x")))
