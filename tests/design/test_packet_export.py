"""A setting's packet as hex, binary and C."""

import shutil
import struct
import subprocess

import pytest

import fwl
from fwl._cli import main
from support import at_rate_12, reloadable, retuned, with_taps

TAPS = [-91, 171, -45, 33, 9]
WORDS = [0xFFFFFFA5, 171, 0xFFFFFFD3, 33, 9]
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler is installed")


@pytest.fixture(scope="module")
def core():
    return reloadable(TAPS)


def compile_c(folder, headers, statements):
    includes = "".join(f'#include "{header}"\n' for header in headers)
    (folder / "main.c").write_text(f"#include <stdio.h>\n{includes}int main(void) {{ {statements} return 0; }}\n")
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    return subprocess.run(["cc", *flags, "main.c", "-o", "main"], cwd=folder, capture_output=True, text=True)


def test_hex_and_binary_hold_the_words_and_nothing_else(core, tmp_path):
    assert fwl.export(core, "config-hex", tmp_path / "x.hex").read_text().split() == [f"{word:08x}" for word in WORDS]
    assert fwl.export(core, None, tmp_path / "x.bin").read_bytes() == struct.pack("<5I", *WORDS)


@needs_cc
def test_two_settings_share_a_c_program_and_name_the_same_core(core, tmp_path):
    fwl.export(core, "config-c", tmp_path / "a.h")
    fwl.export(retuned(core, [1, -2, 3, -4, 50]), "config-c", tmp_path / "bass +3é.h")
    fwl.export(reloadable([*TAPS, 1], name="longer"), "config-c", tmp_path / "c.h")
    statements = """
        for (int k = 0; k < DUT_CONFIG_WORDS; k++) printf("%lu ", (unsigned long)dut_a[k]);
        printf("%lu %lu ", (unsigned long)dut_bass__3_[4], (unsigned long)longer_c[5]);
        printf("%d", LONGER_CONFIG_IDENTITY == DUT_CONFIG_IDENTITY);
    """
    # Another identity for the same core would be a warning of a macro's redefinition.
    compiled = compile_c(tmp_path, ["a.h", "a.h", "bass +3é.h", "c.h"], statements)
    assert compiled.returncode == 0, compiled.stderr
    printed = subprocess.run([tmp_path / "main"], capture_output=True, text=True).stdout
    assert list(map(int, printed.split())) == [*WORDS, 50, 1, 0]


@needs_cc
def test_two_settings_of_one_name_do_not_compile_as_one(core, tmp_path):
    fwl.export(core, "config-c", tmp_path / "a.h")
    fwl.export(retuned(core, [1, -2, 3, -4, 50]), "config-c", tmp_path / "a.inc")
    assert "redefinition" in compile_c(tmp_path, ["a.h", "a.inc"], "(void)dut_a;").stderr


def test_a_chains_packet_is_one_file_with_its_rate(tmp_path):
    setting = at_rate_12()
    assert fwl.export(setting, "config-hex", tmp_path / "x.hex").read_text() == "0000000c\n"
    assert "0x0000000cu,  // decimate = 12" in fwl.export(setting, "config-c", tmp_path / "x.h").read_text()


def test_the_command_does_not_print_a_binary_file(core, in_tmp, capsys):
    core.save("design.json")
    assert main(["export", "design.json", "--format", "config-bin", "-o", "packet"]) == 0
    assert capsys.readouterr().out == "The packet is written to packet\n"


@pytest.mark.parametrize("format", ["config-hex", "config-bin", "config-c"])
def test_a_design_that_does_not_reload_has_no_packet(format, tmp_path):
    with pytest.raises(fwl.InputError, match=r"takes no new settings.*\[reload\]"):
        fwl.export(with_taps([1, 2]), format, tmp_path / "x")
    assert not list(tmp_path.iterdir())
