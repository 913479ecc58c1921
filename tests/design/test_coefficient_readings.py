"""A reading accounts for the whole file, what the file states binds, and anything else stops with the key to set."""

import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import signal
from scipy.io import wavfile

import fwl
from support import designed, scipy_response

TAPS = [-120, 4000, 7]
B, A = [0.0625, 0.125, 0.0625], [1, -1.0625, 0.3125]
EVEN = [-3, 12, 40, 12, -3]
B_A = {"b": B, "a": A}
SECTION = {"sos": [B + A]}
FIVE = "0.0625, 0.125, 0.0625, 1.0625, -0.3125"
FTR = "# LTE\nTX 3 GAIN 0 INT 2\nRX 3 GAIN -6 DEC 2\nRTX 983040000 245760000\nBWTX 18000000\n"
FCF = "% Discrete-Time FIR Filter (real)\n% Numerator : s8,9 -> [-0.25 0.25)\nNumerator:\n"
BIQUAD = "biquad1,\nb0=0.0625,\nb1=0.125,\nb2=0.0625,\na1=1.0625,\na2=-0.3125,\n"


def saved(save, *values, **named):
    save(file := io.BytesIO(), *values, **named)
    return file.getvalue()


def records(words):
    rows = [bytes([2, 0, address, 0, *(word % 2**16).to_bytes(2)]) for address, word in words.items()]
    return "".join(f":{row.hex()}{-sum(row) % 256:02x}\n" for row in [*rows, bytes([0, 0, 0, 1])])


def spec_of(folder, content, design=None, **keys):
    (folder / "f.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return fwl.Spec(coefficients={"file": folder / "f.txt", **keys}, design=design or {})


def read(folder, content, **keys):
    given = spec_of(folder, content, **keys).coefficients
    found = given.model_dump(mode="json", exclude_none=True, exclude={"source"})
    return found.get("taps", found)


READ = {
    "vhdl": ("package p is -- h := (9, 9)\nconstant h : t := (\n-120,\n4_000, -- centre\n7);\nend p;", TAPS),
    "vhdl words": ('constant C : t(0 to 2) := (x"FF88", "0000111110100000", 16d"7");', TAPS),
    "vhdl calls": (
        'constant rom : t := (to_signed(-120, 16), std_logic_vector(to_signed(4000, W)), signed\'(x"0007"));',
        TAPS,
    ),
    "vhdl downto": ("type t is array (2 downto 0) of integer;\nconstant h : t := (7, 16#FA0#, -120);", TAPS),
    "vhdl keys": ("constant h : t(0 to 3) := (1 => 4000, 0 => -120, 2 => 7, others => 0);", [*TAPS, 0]),
    "vhdl constants": (
        "".join(f"constant coeff{k + 1} : signed(15 downto 0) := to_signed({v}, 16);\n" for k, v in enumerate(TAPS)),
        TAPS,
    ),
    "vhdl entity": (
        "entity f is generic (N : integer := 3); port (clk : in std_logic; x : in signed(15 downto 0)); end;\n"
        "architecture r of f is\n  signal z : t := (others => (others => '0'));\n"
        "  constant coefs : t := (-120, 4000, 7);\nbegin\n  y <= x * coefs(0);\nend;",
        TAPS,
    ),
    "systemverilog": ("localparam logic signed [15:0] T [0:2] = '{-16'sd120, 16'h0FA0, 3'b111};", TAPS),
    "systemverilog down": ("parameter logic [15:0] COEFFS [N-1:0] = '{7, 'hfa0, 16'hFF88};", TAPS),
    "systemverilog packed": ("localparam logic [2:0][15:0] TAPS = {16'd7, 16'd4000, -16'd120};", TAPS),
    "systemverilog module": (
        "module f #(parameter int N = 3, parameter int TAPS [N] = '{-120, 4000, 7}) (input logic [15:0] x);\nendmodule",
        TAPS,
    ),
    "verilog assign": ("assign coeff[0] = -16'd120;\nassign coeff[1] = 16'd4000;\nassign coeff[2] = 16'd7;\n", TAPS),
    "rust": ("#[rustfmt::skip]\npub const TAPS: [i16; 3] = [-120, 4_000i16, 0x7];", TAPS),
    "rust slice": ("static LOWPASS: &[f32] = &[0.25f32, 0.5_f32, -1e-1];\nlet mut z = [0.0; 3];", [0.25, 0.5, -0.1]),
    "rust vec": ("fn f() {\n    let taps = vec![0xff88u16 as i16, 4000, 7];\n}", TAPS),
    "c program": (
        '#include "fir.h"\n#define N 3\nstatic const int16_t lp[N] PROGMEM =\n{ -120, 4000, 7 };\nint state[N] = {0};\n'
        'int f(int x) {\n  int a = x, k = 0;\n  for (k = 0; k < 3; k++) { a += lp[k] % 2; }\n  printf("[1, 2]");\n}',
        TAPS,
    ),
    "c defines": (
        "#define B0 0.0625f\n#define B1 0.125f\n#define B2 (0.0625)\n"
        "#define A0 1\n#define A1 (-1.0625)\n#define A2 .3125\n",
        B_A,
    ),
    "c++": ("constexpr std::array<int, 3> taps{-120, 4000, 7};", TAPS),
    "java": ("private static final int[] TAPS = new int[] {-120, 4000, 7};", TAPS),
    "python script": (
        "import numpy as np\nfs = 48000\nbands = [0, 0.2]\nh = np.array([-120, 4000, 7])\nprint(h)",
        TAPS,
    ),
    "python dict": ("f = {'fs': 48000, 'b': [0.0625, 0.125, 0.0625], 'a': [1, -1.0625, 0.3125]}", B_A),
    "flat yaml": ("rate: 48000\ntaps: [-120, 4000, 7]\n", TAPS),
    "titled list": ("Filter coefficients (3 taps)\n[-120 4000 7]\n", TAPS),
    "minus zero": ("const int taps[5] = {-3, -0, 19, 0, -0};", [-3, 0, 19, 0, 0]),
    "minus zero coe": ("radix=10;\ncoefdata=-3,-0,19,0,-3;", [-3, 0, 19, 0, -3]),
    "firmware": ("// firmware, first, confirm\nconst float32_t biquad[5] = {" + FIVE + "};", SECTION),
    "cmsis by remark": ("/* CMSIS-DSP biquad stages */\nconst float c[5] = {" + FIVE + "};", SECTION),
    "old biquad": ("// FIR; replaces the biquad\nconst float32_t fir_taps[5] = {1, 2, 3, 2, 1};", [1, 2, 3, 2, 1]),
    "helium padding": ("#define NUM_TAPS 3\nconst q31_t firCoeffs[4] = {7, 4000, -120, 0};", TAPS),
    "json list": ("[-120, 4000, 7]", TAPS),
    "json object": (json.dumps({"name": "x", "fs": 48000, "channels": [0, 1], **B_A}), B_A),
    "json sos": (json.dumps({"filter": {"sos": [B + A]}}), SECTION),
    "rew": (
        "* IR\n0.5 // Peak value\n2 // Response length\n2E-5 // Sample interval\n* Data start\n0.25\n0.5\n",
        [0.25, 0.5],
    ),
    "wav": (saved(wavfile.write, 48000, np.array(TAPS, dtype=np.int16)), TAPS),
    "wav of floats": (saved(wavfile.write, 48000, np.array([[1, 1], [0.5, 0.5]], dtype=np.float32)), [1.0, 0.5]),
    "ftr": (FTR + "-120,-120\n4000,4000\n7,7\n", TAPS),
    "ftr of one column": (FTR + "-120\n4000\n7\n", TAPS),
    "fcf in decimal": (FCF + "-0.234375\n0.013671875\n", [-120, 7]),
    "named rows": ("name,value\nb0,0.0625\nb1,0.125\nb2,0.0625\na0,1\na1,-1.0625\na2,0.3125\n", B_A),
    "named integers": ("fs,48000\nb0,1024\nb1,2048\na0,4096\na1,-1024\n", {"b": [1024, 2048], "a": [4096, -1024]}),
    "labels behind": ("0.0625 // b0\n0.125 // b1\n0.0625 // b2\n1 // a0\n-1.0625 // a1\n0.3125 // a2\n", B_A),
    "headings": ("# numerator\n0.0625\n0.125\n0.0625\n# denominator\n1\n-1.0625\n0.3125\n", B_A),
    "rate above": ("# Sample rate\n48000\n# Taps\n-120\n4000\n7\n", TAPS),
    "rate beside": ("sample_rate,h\n48000,-120\n48000,4000\n48000,7\n", TAPS),
    "rate in the row": ("fs,h0,h1,h2\n48000,-120,4000,7\n", TAPS),
    "counted parts": ("# taps 0-1\n-120\n4000\n# tap 2\n7\n", TAPS),
    "remark in the midst": ("# low-pass\n1\n3\n# centre\n5\n3\n1\n", [1, 3, 5, 3, 1]),
    "header like hex": ("b0,b1,b2,b3,b4\n1,4,6,4,1\n", [1, 4, 6, 4, 1]),
    "header like hex words": ("c0,c1,c2\n10,20,10\n", [10, 20, 10]),
    "header above a column": ("adc\n100\n200\n100\n", [100, 200, 100]),
    "stated hex": ("taps (hex)\n1000\n9000\n1000\n", [4096, -28672, 4096]),
    "indexed hex": ("0,ff88\n1,0fa0\n2,0007\n", TAPS),
    "lines of hex": ("ff88 0fa0 0007\n0007 0fa0 ff88\n", TAPS + TAPS[::-1]),
    "mif remark": (
        "WIDTH=8; DATA_RADIX=BIN;\nCONTENT -- the taps\nBEGIN\n0 : 11111101;\n1 : 01100100;\nEND;",
        [-3, 100],
    ),
    "records with gaps": (records({0: -3, 2: 300, 3: -32768, 5: 7}), [-3, 0, 300, -32768, 0, 7]),
    "mat with more": (saved(scipy_io.savemat, {"Fs": 48000, "freqs": [1, 2], "Num": TAPS}), TAPS),
    "even concatenation": ("parameter [79:0] C = {16'hFFFD, 16'd12, 16'd40, 16'd12, 16'hFFFD};", EVEN),
    "vhdl generic": ("entity f is generic (\n  COEFS : t := (-120, -- 1\n 4000, -- 2\n 7));\nend;", TAPS),
    "vhdl subtype": (
        "type v is array (natural range <>) of signed(15 downto 0);\nsubtype t is v(2 downto 0);\n"
        'constant h : t := (x"0007", x"0FA0", x"FF88");',
        TAPS,
    ),
    "vhdl index type": (
        "subtype i is integer range N - 1 downto 0;\ntype t is array (i) of integer;\n"
        "constant h : t := (7, 4000, -120);",
        TAPS,
    ),
    "vhdl two ranges": ('constant h : t(0 to 2)(15 downto 0) := (x"FF88", x"0FA0", to_unsigned(7, 16));', TAPS),
    "vhdl others": ("constant h : t(0 to 4) := (-120, 4000, 7, others => 0);", [*TAPS, 0, 0]),
    "vhdl choices": ("constant h : t(0 to 4) := (0 | 4 => -3, 1|3 => 12, 2 => 40);", EVEN),
    "vhdl letters": ("".join(f"constant C{k} : integer := {v};\n" for k, v in enumerate(EVEN)), EVEN),
    "typedef": ("typedef logic signed [15:0] t [2:0];\nlocalparam t TAPS = '{7, 4000, 'hFF88};", TAPS),
    "packed typedef": ("localparam coef_t [2:0] TAPS = '{coef_t'(7), coef_t'(4000), coef_t'(-120)};", TAPS),
    "c typedef": ("typedef int16_t coef_t;\nalignas(16) const coef_t h[] = {0xFF88, 4000, 7};", TAPS),
    "attribute": ("__attribute__((aligned(4))) static const short h[] = {-120, 4000, 7};", TAPS),
    "unsigned decimals": ("localparam logic [7:0] H [3] = '{8'd10, 8'd200, 8'd9};", [10, 200, 9]),
    "signed decimals": ("localparam logic signed [7:0] H [5] = '{253, 12, 40, 12, 253};", EVEN),
    "unsigned words": ("const uint16_t h[] = {0xFFFD, 0x0C, 0x28, 0x0C, 0xFFFD};", EVEN),
    "one declaration": ("localparam signed [15:0] H0 = -120, H1 = 4000,\n  H2 = 7;", TAPS),
    "one c declaration": ("const float b0 = .0625, b1 = .125, b2 = .0625, a0 = 1, a1 = -1.0625, a2 = .3125;", B_A),
    "registers": ("always @(posedge clk) begin\n h[0] <= -120;\n h[1] <= 4000;\n h[2] <= 7;\nend", TAPS),
    "rust in a crate": ("pub(crate) const TAPS: [i32; ORDER + 1] = [-120, 4000, 7];", TAPS),
    "rust table": (f"const SOS: [[f32; 6]; 1] = [{B + A}];", SECTION),
    "matlab integers": ("h = int16([-120 4000 7]);", TAPS),
    "numpy types": ("h = np.array([-120, 4000, 7], np.int32).astype(np.int16)", TAPS),
    "scale of the word": ("#define SCALE 32768\nfloat h[] = {0.25, 0.5};", [0.25, 0.5]),
    "count beside a": ("#define NUM_SAMPLES 64\n#define NUM_COEFFS 3\nshort coeffs_a[] = {-120, 4000, 7};", TAPS),
    "a-weighting": ("#define NUM_SAMPLES 64\nshort a_weighting_fir[] = {-120, 4000, 7};", TAPS),
    "a-weighting pair": (f"a_weighting_b = {B}\na_weighting_a = {A}", B_A),
    "num and den taps": (f"num_taps = {B}\nden_taps = {A}", B_A),
    "pair for a band": (f"b_low_band = {B}\na_low_band = {A}", B_A),
    "feedforward": (json.dumps({"feedforward": B, "feedback": A}), B_A),
    "run together": (json.dumps({"bcoef": B, "acoef": A}), B_A),
    "json sections": (json.dumps({"sections": [B_A, B_A]}), {"sos": [B + A, B + A]}),
    "json edges": (json.dumps({"passband": [300, 3400], "frac_bits": 15.0, "coefficients": TAPS}), TAPS),
    "hex beside": ("n,h,hex\n0,-120,ff88\n1,4000,0fa0\n2,7,0007\n", TAPS),
    "hex beside digits": ("Low-pass\n\nh,h (hex)\n12,000c\n,\n40,0028\n7,0007\n", [12, 40, 7]),
    "scale by a shift": ("#define SCALE (1 << 15)\nfloat h[] = {0.25, 0.5};", [0.25, 0.5]),
    "tuples": ("b = (1,1)\na = (1,-0.5)", {"b": [1, 1], "a": [1, -0.5]}),
    "index counts down": ("n,h\n2,7\n1,4000\n0,-120\n", TAPS),
}
NAMES = "fir_half_band coeffs_16_bits fir_31_order h_interpolation halfband_decimation FIR_LEFT_CHANNEL low_band"
READ |= {name: (f"const short {name}[] = {{-3, 12, 40, 12, -3}};", EVEN) for name in NAMES.split()}


@pytest.mark.parametrize(("content", "expected"), READ.values(), ids=READ)
def test_what_a_file_states_is_read(tmp_path, content, expected):
    assert read(tmp_path, content) == expected


# The content, what the message says, and then the keys that settle it, with the result.
ASKED = {
    "iir in a remark": (
        "/* IIR for the firmware */\nconst float32_t c[5] = {" + FIVE + "};",
        "cmsis-biquad",
        {"format": "cmsis-biquad"},
        SECTION,
    ),
    "flat biquad": (
        "const float biquad[5] = {" + FIVE + "};",
        "biquads-negated",
        {"format": "biquads-negated"},
        SECTION,
    ),
    "listed names": ("# b0, b1, b2, -a1, -a2\n" + FIVE, "negated", {"format": "ba-from-a1-negated"}, B_A),
    "iir in a coe": ("; IIR\nradix=10;\ncoefdata=" + FIVE + ";", "biquads", {"format": "biquads-negated"}, SECTION),
    "words disagree": (
        "// was a biquad\nconst float32_t fir[5] = {1, 2, 3, 4, 5};",
        "cmsis-fir",
        {"format": "cmsis-fir"},
        [5, 4, 3, 2, 1],
    ),
    "no a0": (f"b = {B}\na = {A[1:]}", "a0.*ba-from-a1", {"format": "ba-from-a1"}, B_A),
    "no a0, negated": (f"b = {B}\na = [1.0625, -0.3125]", "a0", {"format": "ba-from-a1-negated"}, B_A),
    "named without a0": (
        "b0 = 0.0625\nb1 = 0.125\nb2 = 0.0625\na1 = -1.0625\na2 = 0.3125",
        "a0",
        {"format": "ba-from-a1"},
        B_A,
    ),
    "rows without a0": ("0.0625,0.125,0.0625\n-1.0625,0.3125\n", "ba-from-a1", {"format": "ba-from-a1"}, B_A),
    "hex rows": ("0400,0800\n4000,E000\n", "ba-rows", {"format": "ba-rows"}, {"b": [1024, 2048], "a": [16384, -8192]}),
    "two arrays": (
        "short wide[2] = {5, 9};\nshort narrow[3] = {-120, 4000, 7};",
        'select.*1 or "wide"; 2 or "narrow"',
        {"select": "narrow"},
        TAPS,
    ),
    "arrays a and b": ("int filter_a[] = {3, 9, 3};\nint filter_b[] = {-120, 4000, 7};", "select", {"select": 2}, TAPS),
    "two pairs": (f"hp_b = [1, -1]\nhp_a = [1, -0.5]\nlp_b = {B}\nlp_a = {A}", "select", {"select": "lp"}, B_A),
    "one is computed": ("float x1[] = {1 / 3.0, 2};\nshort x2[] = {-120, 4000, 7};", "select", {"select": "x2"}, TAPS),
    "sets": ("short h[2][3] = {{5, 9, 5}, {-120, 4000, 7}};", "select", {"select": 2}, TAPS),
    "columns": ("n,lp,hp\n0,-120,1\n1,4000,3\n2,7,1\n", "select", {"select": "lp"}, TAPS),
    "columns by number": ("5,-120\n9,4000\n5,7\n", "select", {"select": 2}, TAPS),
    "rows by label": ("lp,-120,4000,7\nhp,5,9,5\n", "select", {"select": "lp"}, TAPS),
    "blocks": ("# low\n5\n9\n5\n# high\n-120\n4000\n7\n", "select", {"select": "high"}, TAPS),
    "json of two": (json.dumps({"low": B_A, "high": {"taps": TAPS}}), "select", {"select": "low"}, B_A),
    "ftr of two": (FTR + "5,-120\n9,4000\n5,7\n", 'select.*"TX".*"RX"', {"select": "rx"}, TAPS),
    "fcf of two": (FCF + "0.125\n" + FCF + "-0.234375\n0.013671875\n", "select", {"select": 2}, [-120, 7]),
    "two channels": (BIQUAD.replace("0.125", "0") + BIQUAD, "select", {"select": 2}, SECTION),
    "stereo": (
        saved(wavfile.write, 8000, np.array([[5, 9, 5], TAPS], dtype=np.int16).T),
        "select",
        {"select": "right"},
        TAPS,
    ),
    "npz of two": (saved(np.savez, one=[5, 9], two=TAPS), "select", {"select": "two"}, TAPS),
    "nested yaml": (
        "filters:\n  lp:\n    values: [-120, 4000, 7]\n    delay: 3\n",
        "YAML.*select",
        {"select": "values"},
        TAPS,
    ),
    "list in a script": ("w = [0.1, 0.2]\nplot(design(w))\n", "select", {"select": "w"}, [0.1, 0.2]),
    "table in a program": (
        "int order2[] = {2, 3, 5};\nvoid f() { g(0.25); }",
        "select",
        {"select": "order2"},
        [2, 3, 5],
    ),
    "gain beside taps": ("#define GAIN 4.0\nfloat h[] = {0.25, 0.5};", "GAIN.*select", {"select": "h"}, [0.25, 0.5]),
    "half of the taps": ("#define NUM_TAPS 5\nshort h[] = {-120, 4000, 7};", "half", {"format": "taps"}, TAPS),
    "count first": ("3\n0.25\n0.5\n0.125\n", "line 1.*count", {"format": "taps"}, [3, 0.25, 0.5, 0.125]),
    "labelled rate": ("48000 // sample rate\n5\n9\n", "line 1.*no tap", {"format": "taps"}, [48000, 5, 9]),
    "two bands": (
        "short fir_low_band[] = {-120, 4000, 7};\nshort fir_coeffs[] = {5, 9, 5};",
        "select",
        {"select": "fir_low_band"},
        TAPS,
    ),
    "json by stem": (json.dumps({"lp": {"taps": EVEN}, "hp": {"taps": TAPS}}), "select", {"select": "hp"}, TAPS),
    "columns a and b": ("Filter A,Filter B\n0.4,-120\n0.2,4000\n0.1,7\n", "select", {"select": "Filter B"}, TAPS),
    "columns i and q": ("I,Q\n-120,9\n4000,5\n7,3\n", "select", {"select": "I"}, TAPS),
    "hex chosen": ("h,word\n-12,ff88\n40,0fa0\n7,0007\n", "select", {"select": "word"}, TAPS),
    "parts of a response": ("# pre-ringing\n-120\n4000\n# main peak\n7\n", "line 5.*taps", {"format": "taps"}, TAPS),
    "halves": ("# first half\n-120\n4000\n# second half\n7\n9\n", "format", {"format": "taps"}, [*TAPS, 9]),
    "unsigned or not": ("uint8_t h[] = {0x10, 0xC8, 0x10};", "word_bits = 8.*9", {"word_bits": 9}, [16, 200, 16]),
    "computed gain": (f"b = {B}\na = {A}\ng = 1/20\n", "g may or may not", {"select": "b"}, B_A),
    "gain by a macro": (
        "#define GAIN (1.0f / 20)\nfloat b[] = {1, 2, 1};\nfloat a[] = {1, -1.0625, 0.3125};",
        "GAIN",
        {"select": "b"},
        {"b": [1, 2, 1], "a": A},
    ),
    "gain of b": (json.dumps({"b": [1, 1], "a": A, "b_gain": 0.1}), "b_gain", {"select": "b"}, {"b": [1, 1], "a": A}),
    "half in json": (json.dumps({"num_taps": 5, "h": TAPS}), "half", {"format": "taps"}, TAPS),
    "half in vhdl": (
        "constant TAPS : integer := 6;\nconstant h : t := (-120, 4000, 7);",
        "half",
        {"format": "taps"},
        TAPS,
    ),
    "half in a script": (f"h_half = {TAPS}\nh = h_half + h_half[::-1]", "half", {"format": "taps"}, TAPS),
    "second index down": (
        "localparam int H [0:1][2:0] = '{'{1, 2, 3}, '{7, 4000, -120}};",
        "select",
        {"select": 2},
        TAPS,
    ),
}


@pytest.mark.parametrize(("content", "says", "keys", "expected"), ASKED.values(), ids=ASKED)
def test_what_is_in_doubt_stops_with_the_key_that_settles_it(tmp_path, content, says, keys, expected):
    with pytest.raises(fwl.InputError, match=rf"f\.txt: .*{says}"):
        read(tmp_path, content)
    assert read(tmp_path, content, **keys) == expected


REFUSED = {
    "copied tap": ("assign h[0] = -3;\nassign h[1] = 12;\nassign h[2] = h[0];\n", "value 2 is computed"),
    "copied macro": ("#define B0 0.25\n#define B1 0.5\n#define B2 B0\n", "value 2 is computed"),
    "shifted macro": ("#define H0 3\n#define H1 5\n#define H2 (1 << 3)\n", "value 2 is computed"),
    "divided": ("h = np.array([1, 2, 1], np.float32) / 4", "computed"),
    "divided later": ("h = np.array([1, 2, 1]).astype(float) / 4", "computed"),
    "extended": ("h = [1, 2, 3]\nh.extend([2, 1])", "computed"),
    "left out": ("short h[] = {1, 2,\n#if 0\n3,\n#endif\n4};", "#if"),
    "index with gaps": ("n,h\n0,-1\n2,9\n3,16\n4,9\n6,-1\n", "gaps"),
    "frequency response": ("Frequency (Hz),Magnitude (dB)\n20,-0.1\n100,-0.2\n1000,-3\n", "frequency response"),
    "assembler": (".word -3, 12\n.word 40, 12\n.word -3, 0\n", "line 1"),
    "channels in yaml": ("pipeline:\n  - type: Filter\n    channels: [0, 1]\n", "something else"),
    "biquad in yaml": ("lp:\n  b0: 0.5\n  b1: 0.5\n  a0: 1\n  a1: 0.5\nvolume:\n  gain: -6\n", "YAML"),
    "bands of a script": ("bands = [0, 0.1, 0.2, 0.5]\nh = remez(31, bands, [1, 0])", "select"),
    "computed denominator": ("b = [1 2 1];\na = poly(p);", "a: is computed"),
    "macros": ("short taps[] = {Q15(0.1), Q15(0.2)};\nint steps[] = {-1, 5};", "select"),
    "only a rate": (saved(scipy_io.savemat, {"Fs": 48000}), "something else"),
    "only a rate in json": ('{"fs": 48000}', "something else"),
    "printed rate": ("fs =\n\n   48000\n", "something else"),
    "rate first": ("48000\n0.25\n0.5\n0.25\n", "line 1.*sample rate"),
    "labelled values": ("#Sampling Frequency\n48000\n#Base gain\n0.0625\n#X0\n2\n#Y0\n-1.0625\n", "line 4"),
    "settings": ("name,value\nfs,48000\norder,4\n", "line 2"),
    "b then a": ("0.0625\n0.125\n0.0625\n\n1\n-1.0625\n0.3125\n", "line 5.*denominator"),
    "wrapped row": ("taps,0.1,0.2\n0.3,0.4\n", "line 1"),
    "a for the numerator": ("a0 = 0.2\na1 = 0.4\na2 = 0.2\nb1 = -0.5\nb2 = 0.25\n", "swap"),
    "lattice": (
        "/* Discrete-Time IIR\n * Filter Structure : Lattice ARMA */\nfloat K[] = {.5, .1};\nfloat V[] = {.1, .2};",
        "Lattice",
    ),
    "concatenation": ("localparam [47:0] TAPS = {16'd7, 16'd4000, 16'd120};", "order is in doubt"),
    "short vhdl": ("constant h : t(0 to 3) := (1, 2, 3);", "declared with 4"),
    "short rust": ("const H: [i16; 4] = [1, 2, 3];", "declared with 4"),
    "short rew": ("3 // Response length\n* Data start\n0.5\n", "cut off"),
    "beyond its depth": ("WIDTH=8; DEPTH=1;\nCONTENT BEGIN 0 : 1; 1 : 2; END;", "DEPTH"),
    "two coe lists": ("radix=10;\ncoefdata=1,2;\ncoefdata=3,4;", "twice"),
    "numbers before the coe": ("1,2,3\nradix=10;\ncoefdata=1,2;", "line 1"),
    "gain in a biquad": (BIQUAD + "gain=0.5\n", "gain=0.5"),
    "bad cell": ("b,a\n0.5,1\n0.5,-O.5\n", r"line 3 \(row 2, column 2\)"),
    "bad cell in the first row": ("0.5,O.25,0.5\n1,0.5,0.25\n", "row 1, column 2"),
    "bad cell in one row": ("0.5,0.25,x,0.25,0.5\n", "row 1, column 3"),
    "empty cell": ("0.5,,0.5\n", "row 1, column 2"),
    "bad cell in code": ("\nfloat sos[2][6] = {{1,2,1,1,0,0}, {1,2,l,1,0,0}};", "line 2: row 2, column 3"),
    "bad cell in json": ('{"taps": [0.5, null]}', "row 1, column 2"),
    "bad cell in ftr": (FTR + "1,2\n3,x\n", r"line 7 \(row 2, column 2\)"),
}


@pytest.mark.parametrize(("content", "says"), REFUSED.values(), ids=REFUSED)
def test_what_no_reading_accounts_for_is_refused(tmp_path, content, says):
    with pytest.raises(fwl.InputError, match=rf"f\.txt: .*{says}"):
        read(tmp_path, content)


@pytest.mark.parametrize("select", ["wider", 3, 0, 1.5])
def test_select_must_choose_something(tmp_path, select):
    for content in (ASKED["two arrays"][0], "1\n2\n1\n"):
        with pytest.raises(fwl.InputError, match="select"):
            read(tmp_path, content, select=select)


def test_a_fixed_point_file_keeps_its_integers_and_its_gain(tmp_path):
    content = "% Coefficient Format: Hexadecimal\n% Numerator : s18,18\nNumerator:\n3fcdb\n0de01\n1fdb7\n"
    kept = fwl.design(spec_of(tmp_path, content)).coefficients.taps
    assert (kept.values, kept.fraction_bits) == ((-805, 56833, 130487), 18)
    shorter = fwl.design(spec_of(tmp_path, content, {"coefficient_bits": 8})).coefficients.taps
    assert shorter.bits == 8
    assert shorter.real == pytest.approx(kept.real, abs=2**-7)


def test_fixed_point_sections_keep_their_integers(tmp_path):
    words = np.rint(signal.butter(6, 0.2, output="sos") * 2**30).astype(int)
    words[:, :3] = [2**29, 2**30, 2**29]
    header = (
        "% Coefficient Format: Hexadecimal\n% Numerator : s32,30\n% Denominator : s32,30\n% Scale Values : s32,31\n"
    )
    rows = "".join(" ".join(f"{word % 2**32:08x}" for word in row) + "\n" for row in words)
    design = fwl.design(spec_of(tmp_path, f"{header}SOS Matrix:\n{rows}Scale Values:\n" + "08f5c28f\n" * 3))
    assert sorted(tuple(each.a.real) for each in design.coefficients.sections) == sorted(
        map(tuple, words[:, 3:] / 2**30)
    )
    expected = signal.sosfreqz(words / 2**30, [0.01], fs=1)[1] * (0x08F5C28F / 2**31) ** 3
    assert scipy_response(design, [0.01]) == pytest.approx(expected, rel=1e-9)


def test_an_impulse_response_keeps_its_gain(tmp_path):
    design = fwl.design(spec_of(tmp_path, saved(wavfile.write, 44100, np.array([4096, 4096], dtype=np.int16))))
    assert design.response([0]) == pytest.approx(0.25)
    assert "44100 Hz" in design.result.notes[0]


def test_a_bare_json_file_is_a_filter_and_a_saved_design_is_not(tmp_path):
    (tmp_path / "f.json").write_text(json.dumps(B_A))
    fwl.design(tmp_path / "f.json").save(tmp_path / "design.json")
    with pytest.raises(fwl.InputError, match="fwl generate"):
        fwl.design(tmp_path / "design.json")
    with pytest.raises(fwl.InputError, match="saved design"):
        designed(coefficients={"file": tmp_path / "design.json"})


TEXTS = [case[0] for cases in (READ, ASKED, REFUSED) for case in cases.values() if isinstance(case[0], str)]
JUNK = [*",;\n[]{}()-\"'#=:", "9e999", "9" * 30, "=>", "0x", "a", ""]


@given(
    st.sampled_from(TEXTS),
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 5), st.sampled_from(JUNK)), min_size=1, max_size=3),
    st.sampled_from([{}, {}, {"select": 1}, {"select": "a"}, {"format": "sos"}, {"format": "ba"}, {"format": "fcf"}]),
)
@settings(max_examples=1500)
def test_damaged_files_give_a_filter_or_a_message(tmp_path_factory, content, damage, keys):
    for place, length, junk in damage:
        place %= len(content) + 1
        content = content[:place] + junk + content[place + length :]
    try:
        assert read(tmp_path_factory.getbasetemp(), content, **keys)
    except fwl.InputError as error:
        assert "f.txt: " in str(error) or "coefficients" in str(error)


def test_a_memory_without_words_is_an_input_error(tmp_path):
    with pytest.raises(fwl.InputError, match="holds no coefficients"):
        read(tmp_path, "only some prose\n", format="readmemh")
