import io
import subprocess
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import signal

import fwl
from support import ROUNDINGS, designed, mask, random_samples, scipy_response, with_cut_products, with_taps

TAPS = [-6455, 485, 59295, 131071, 7]
REAL = [0.0625, -0.25, 0.375, 0.3]
SOS = [[0.25, 0.5, 0.25, 1, -0.75, 0.25], [1, -0.5, 1, 1, -1.25, 0.875]]
B_A = {"b": [0.25, 0.5, 0.25], "a": [1, -0.75, 0.125]}


def saved(save, *values, **named):
    save(file := io.BytesIO(), *values, **named)
    return file.getvalue()


def intel_hex(words):
    records = [bytes([3, 0, k, 0, *(word % 2**24).to_bytes(3)]) for k, word in enumerate(words)] + [bytes([0, 0, 0, 1])]
    return "".join(f":{record.hex()}{-sum(record) % 256:02x}\n" for record in records)


FILES = [
    ("; five\r\nRADIX = 16; hex\r\nCoefficient_Width = 18;\r\nCoefData = 3e6c9,\r\n001e5, 0e79f,1ffff,00007", TAPS),
    ("memory_initialization_radix=10; memory_initialization_vector=-6455 485 59295 131071 7;", TAPS),
    ("radix=2;\ncoefdata=1111,0011;", [-1, 3]),
    ("radix=10;\ncoefdata=0.0625,−0.25,0.375,0.3,;", REAL),
    (
        "depth=6;width=8;address_radix=hex;data_radix=uns;% x %\ncontent begin [0..5]:1; 1: 255 2; -- y\nend;",
        [1, -1, 2, 1, 1, 1],
    ),
    ("111110011011001001\n000000000111100101\n", TAPS[:2]),
    ("// taps\n@0 ff_fe /* one */ 0003\n@3 8000\n", [-2, 3, 0, -32768]),
    (intel_hex(TAPS), TAPS),
    ("Tiefpass für Kanal 1\n\ntaps\n-6455\n485\n59295\n131071\n7\n\n".encode("utf-16"), TAPS),
    ("n;h\r1;-6455;\r2;485;\r3;59295;\r4;131071;\r5;7;\r;;".encode("utf-8-sig"), TAPS),
    (",0\n0,0.0625\n1,-0.25\n2,0.375\n3,0.3\n", REAL),
    ("Maß\r\n0,0625\r\n-0,25\r\n0,375\r\n0,3\r\n".encode("cp1252"), REAL),
    ("0,0625\t-0,25\t0,375\t0,3\t\n", REAL),
    ('"0,0625","-0,25","0,375","0,3"', REAL),
    ("h,n,note\n0.0625,0,ok\n-0.25,1,ok\n０.375,2,see 3\n0.3,3,ok", REAL),
    ("0\n0.5\n0.5\n0\n", [0.0, 0.5, 0.5, 0.0]),
    ("0.0\n-3\n7\n-3\n", [0, -3, 7, -3]),
    ("0\n3\n7\n5\n", [0, 3, 7, 5]),
    ("1, 2, 3,\n4, 5, 6,\n7", [1, 2, 3, 4, 5, 6, 7]),
    ("h = [6.25e-02, -0.25, ... more\n 0.375 3E-1];".replace(" more", ""), REAL),
    ("array([ 0.0625, -0.25  ,\n        0.375 ,  0.3   ], dtype=float32)", REAL),
    ("[ 0.0625 -0.25    0.375\n  0.3   ]", REAL),
    ("static const float h[4] = {0.0625f, -0.25F, /* c */ .375f, 0.3f, };", REAL),
    ("const int16_t h[] = {0xFFFE, 0x0003};", [-2, 3]),
    (
        "% Filter Length : 2\n% Coefficient Format: Hexadecimal\nNumerator:\n3fb0000000000000\nbfd0000000000000\n",
        REAL[:2],
    ),
    ("% Coefficient Format: Hexadecimal\n% Numerator : s8,7 -> [-1 1)\nNumerator:\n08\ne0\n", [8, -32]),
    ("restype,fir\nfs,32000.0\nntaps,4\ntaps,0.0625,-0.25,0.375,0.3\n", REAL),
    ("// for arm_fir_f32\nconst float32_t c[4] = {0.3f, 0.375f, -0.25f, 0.0625f};", REAL),
    (saved(np.save, np.array(TAPS, dtype=float)), TAPS),
    (saved(np.savez, h=REAL, fs=48000), REAL),
    (saved(scipy_io.savemat, {"Num": REAL, "note": "x"}), REAL),
    ("0.25 0.5 0.25 1 -0.75 0.25\n1 -0.5 1 1 -1.25 0.875\n", {"sos": SOS}),
    ("sos = [0.25 0.5 0.25 1 -0.75 0.25; 1 -0.5 1 1 -1.25 0.875];\ng = 0.5;", {"sos": [[0.5, 0, 0, 1, 0, 0], *SOS]}),
    ("SOS Matrix:\n1 -0.5 1 1 -1.25 0.875\n\nScale Values:\n0.5\n0.25\n", {"sos": [[0.125, 0, 0, 1, 0, 0], SOS[1]]}),
    ("biquad1,\nb0=1,\nb1=-0.5,\nb2=1,\na1=1.25,\na2=-0.875,\nBIQUAD2,\nb0=1,b1=0,b2=0,a1=0,a2=0", {"sos": SOS[1:]}),
    ("#define POST_SHIFT 1\nq15_t c[6] = {16384, 0, -8192, 16384, 20480, -14336};", {"sos": SOS[1:]}),
    (
        "const int NL[N] = {1,3};\nconst char T[N][3] = {{15,0,0},{64,0,-64}};\n"
        "const char U[N][3] = {{64,0,0},{64,29,55}};",
        {"sos": [[15, 0, 0, 64, 0, 0], [64, 0, -64, 64, 29, 55]]},
    ),
    ("0.25,0.5,0.25\n1,-0.75,0.125\n", B_A),
    ("a;b\n1;0,25\n-0,75;0,5\n0,125;0,25\n", B_A),
    ("restype,iir\nb,0.25,0.5,0.25\na,1.0,-0.75,0.125\n", B_A),
    ("b = np.array([0.25, 0.5, 0.25])\na = [1, -0.75, 0.125]", B_A),
    ("Numerator:\n0.25\n0.5\n0.25\nDenominator:\n1\n-0.75\n0.125\n", B_A),
    (saved(scipy_io.savemat, B_A), B_A),
    (repr((np.array(B_A["b"]), np.array(B_A["a"]))), B_A),
    ("[0.25 0.5  0.25] [ 1.    -0.75   0.125]", B_A),
    ("b = 0.125;\na = [1 -0.875];", {"b": [0.125], "a": [1, -0.875]}),
    ("b =\n\n  0.25 *\n\n Columns 1 through 2\n\n 1.0 2.0\n\n Column 3\n\n 1.0\n\na =\n\n 1.0 -0.75 0.125\n", B_A),
    ("# name: a\n# type: matrix\n 1 -0.75 0.125\n\n# name: b\n# type: matrix\n 0.25 0.5 0.25\n", B_A),
    (str(list(np.array(REAL))), REAL),
    ("b0 = 0.0625,\nb1 = -0.25,\nb2 = 0.375,\nb3 = 0.3\n", REAL),
    ("int16_t h[] = {(int16_t)0xFFFE, (int16_t)3};\nint16_t state[4] = {0};", [-2, 3]),
]


def read(folder, content, name="f.txt", **keys):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return fwl.Spec(coefficients={"file": folder / name, **keys}).coefficients.model_dump(
        mode="json", exclude_none=True, exclude={"source"}
    )


@pytest.mark.parametrize(("content", "expected"), FILES, ids=range(len(FILES)))
def test_files_as_people_save_them(tmp_path, content, expected):
    found = read(tmp_path, content)
    assert found == (expected if isinstance(expected, dict) else {"taps": expected})
    assert isinstance(expected, dict) or list(map(type, found["taps"])) == list(map(type, expected))


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("0.5,0.5\n1,-0.25\n", "ba-rows.*ba-columns"),
        ("1,2,1,-0.5,0.25\n1,0,1,0.5,0.25\n1,1,0,0.5,0\n", "biquads-negated"),
        ("0.2,0.4,0.2,1,-0.5,0.25", '"taps".*"sos"'),
        ("0010\n0123\n0010\n", "readmemh"),
        ("radix=16;coefdata=3e6c9,001e5;", "word_bits"),
        ("radix=16;\ncoefdata=0.5,0.25;", "radix 10 only"),
        ("radix=10;\ncoefdata=1;2;3;", "semicolon"),
        ("taps,(0.1+0.2j),(0.3-0.1j)", "complex"),
        (saved(np.save, np.array([1j])), "complex"),
        ("1\n2\nx3\n4\n", "line 3"),
        ("n,h\n0,n/a\n1,0.5\n2,0.5\n", "line 2"),
        ("h\n#DIV/0!\n0.5\n", "line 2"),
        ("n,h\n0,0.5\n1,0.25\nTotal,0.75\n", "line 4"),
        ("n,h\n0,\n1,\n2,\n", "only the index"),
        ("0.5\n0.25 dB\n", "line 2"),
        ("0\n0.5\n0.25\n", "line 1.*pandas"),
        ("0\n-3\n7\n-3\n", "line 1.*pandas"),
        ("0,1\n0.25,1.0\n0.5,-0.75\n0.25,0.125\n", "line 1.*pandas"),
        ("b0,b1,b2,a1,a2\n0.1,0.2,0.1,-1.1,0.4", "biquads-negated"),
        ("float c[2][5] = {{1,2,1,-1.04,.29},{1,2,1,-1.32,.63}};", "biquads-negated"),
        ("1, 2, 3, 4,\n4, 3, 2, 1", '"taps".*"ba-rows".*select'),
        ("radix=10;\ncoefdata=\n1, ; first\n2,\n1;", "semicolon"),
        ("b = [1 2 1];\nb = b/4;", "set twice"),
        ("a = [1 -0.9];", "do not make one filter"),
        ("h = 0.25 * np.array([1, 2, 1])", ""),
        ("float h[] = {\n#if A\n0.1,\n#else\n0.3,\n#endif\n0.5};", "#else"),
        ('"1,024"\n"16,384"\n', "thousands"),
        ("0.l25\n0.5\n", "line 1"),
        ("   1.0e-03 *\n\n  0.5  0.25\n", "line 1"),
        ('485\n"-6,455"\n', "thousands"),
        ("[0.1, 0.2, ..., 0.2, 0.1]", "left out"),
        ("h = [1 2 1] / 4;", "computed"),
        ("h = 0.25 * [1 2 1];", ""),
        ("short h[4] = {1, 2, 3};", "declared with 4"),
        ("h = [1, 2, 3", "cut off"),
        ("ntaps,3\ntaps,0.5,0.5\n", "cut off"),
        ("biquad1,\nb0=1,\nb1=0,", "cut off"),
        ("q15_t c[] = {1, 2, 3};", "cmsis-fir"),
        (intel_hex(TAPS).replace("01e5", "01e6"), "line 2"),
        (" \r\n", "empty"),
        ("1," * 900_000, "a file of samples"),
        ("/* " * 900_000, "no line of numbers"),
        ("1\n" * 2_200_000, "over the limit of 4 MiB"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_is_in_doubt_is_refused_by_name(tmp_path, content, says):
    with pytest.raises(fwl.InputError, match=rf"f\.txt: .*{says}"):
        read(tmp_path, content)


def test_keys_settle_the_doubt(tmp_path):
    assert read(tmp_path, "0.5,0.5\n1,-0.25\n", format="ba-rows") == {"b": [0.5, 0.5], "a": [1, -0.25]}
    assert read(tmp_path, "1,-0.5,1,1.25,-0.875", format="biquads-negated") == {"sos": SOS[1:]}
    assert read(tmp_path, "radix=16;coefdata=3e6c9,001e5;", word_bits=18) == {"taps": TAPS[:2]}


@given(
    st.sampled_from(FILES),
    st.lists(
        st.tuples(
            st.integers(0, 400),
            st.integers(0, 6),
            st.binary(max_size=2) | st.sampled_from([b",", b";", b"\n", b"9e999", b"[", b"-", b"99999999999999999999"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
@settings(max_examples=1500)
def test_damaged_files_give_a_message(tmp_path_factory, file, damage):
    content = file[0] if isinstance(file[0], bytes) else file[0].encode()
    for place, length, junk in damage:
        place %= len(content) + 1
        content = content[:place] + junk + content[place + length if length < 6 else len(content) :]
    with suppress(fwl.InputError):
        assert read(tmp_path_factory.getbasetemp(), content, "damaged.txt")


def test_a_file_needs_no_spec_and_leaves_no_path(tmp_path):
    (tmp_path / "Low pass.COE").write_text("radix=10;\ncoefdata=1,2,1;")
    design = fwl.design(tmp_path / "Low pass.COE")
    design.save(tmp_path / "design.json")
    assert (design.name, design.coefficients.taps.values) == ("Low_pass", (1, 2, 1))
    assert "Xilinx .coe: 3 integer taps" in design.result.notes[0]
    assert tmp_path.name not in (tmp_path / "design.json").read_text()


@given(
    taps=st.lists(st.integers(-(2**15), 2**15 - 1) | st.integers(0, 9), min_size=1, max_size=9).filter(any),
    fraction_bits=st.integers(-2, 20),
    format=st.sampled_from(["coe", "mif", "readmemh", "csv", "c-header", "cmsis-q15", "cmsis-q31"]),
)
@settings(max_examples=250)
def test_taps_come_back_the_same(tmp_path_factory, taps, fraction_bits, format):
    design, path = with_taps(taps, fraction_bits), tmp_path_factory.getbasetemp() / "exported"
    assert fwl.design(fwl.export(design, format, path)).coefficients == design.coefficients


@cache
def recursive(kind):
    if kind == "lwd":
        return designed(name="dut", structure="lwd", band=mask([0.3, 0.5], [0, 0.2], 0.2, 40))
    options = {"form": kind, "coefficient_bits": 12, "error_feedback": {"order": 1, "fraction_bits": 2}}
    return designed(name="dut", coefficients={"sos": signal.ellip(5, 0.5, 40, 0.2, output="sos")}, design=options)


@pytest.mark.parametrize(
    ("kind", "format"),
    [(k, f) for k in ("sos", "direct2", "lwd") for f in ("csv", "c-header")] + [("sos", "cmsis-q31")],
)
def test_recursive_filters_come_back_the_same(tmp_path, kind, format):
    design, f = recursive(kind), np.linspace(0, 0.5, 200)
    again = fwl.design(fwl.export(design, format, tmp_path / "f"))
    assert (again.structure, again.form) == (design.structure, design.form)
    assert scipy_response(again, f) == pytest.approx(scipy_response(design, f), abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "format"), [("sos", "coe"), ("lwd", "mif"), ("lwd", "cmsis-q15"), ("direct2", "cmsis-q31")]
)
def test_a_structure_that_a_format_cannot_hold_is_refused(tmp_path, kind, format):
    with pytest.raises(fwl.InputError, match="use csv or c-header"):
        fwl.export(recursive(kind), format, tmp_path / "f")


@pytest.mark.parametrize("kind", ["sos", "direct2", "lwd", *ROUNDINGS, "faithful", "wide"])
def test_a_c_header_compiles_and_gives_the_models_output(in_tmp, kind):
    if kind == "faithful":
        design = with_cut_products([0, 401, -33, 0, 770, 256], 10)
        assert design.cuts.tap_drops
    elif kind in ROUNDINGS:
        design = with_taps([0, 40, -3, 0, 77, 0], 3, rounding=kind, overflow="wrap" if kind == "floor" else "saturate")
    else:
        design = with_taps([2**45 + 1, -7], 44, input_bits=32) if kind == "wide" else recursive(kind)
    fwl.export(design, None, "dut.h")
    loop = 'long long x; while (scanf("%lld", &x) == 1) printf("%lld\\n", (long long)dut_step(&state, x));'
    (in_tmp / "main.c").write_text(
        f'#include <stdio.h>\n#include "dut.h"\nstatic dut_state state;\nint main(void) {{ {loop} }}'
    )
    subprocess.run(
        ["c++", "-x", "c", "-std=c99", "-Wall", "-Wextra", "-Werror", "-O2", "main.c", "-o", "main"], check=True
    )
    samples = random_samples(500, design.data.input_bits)
    outputs = subprocess.check_output(["./main"], input=" ".join(map(str, samples)), text=True)
    assert list(map(int, outputs.split())) == design.run(samples).tolist()
