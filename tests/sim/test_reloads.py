"""The runs that load settings find faults inside a core, where a wrapper cannot put them."""

import re
import shutil

import pytest

import fwl
from fwl_hdl.ip.sources import rtl_files
from support import needs_icarus, reloadable, verify_quickly, with_further_rates

# Each fault's edit of the Verilog, and the run that must find it.
EDITS = {
    "the count of words wraps": (r"\(number != 3'd5\)", "1'b1", "packets of the wrong length"),
    "a long packet is accepted": (r"\(number == 3'd4\)", "(number >= 3'd4)", "packets of the wrong length"),
    "a reset keeps part of a packet": (r" +number <= 3'd0;\n", "", "part of a packet and a reset"),
    "a reset drops a waiting setting": (r"is_pending <= \(", "is_pending <= ~rst & (", "a whole packet and a reset"),
    "a reset restores a tap": (r"if \(loads_p0\)", r"if (rst) tap4 <= 9; else \g<0>", "a reset that keeps"),
    "a setting starts an input early": (r"offers_mark = is_pending", "offers_mark = (is_pending | accepts)", ""),
    "an output mixes two settings": (r"loads_p1 = advance & \w+", "loads_p1 = loads_p0", "new settings"),
    "a setting overtakes a stalled sample": (r"loads_p1 = advance & ", "loads_p1 = ", "new settings with"),
}


@pytest.fixture(scope="module")
def design():
    return reloadable([-91, 171, -45, 33, 9], input_bits=11)


@pytest.fixture(scope="module")
def pristine(design, tmp_path_factory):
    return fwl.generate(design, tmp_path_factory.mktemp("ip"))


@needs_icarus
@pytest.mark.parametrize("fault", EDITS)
def test_a_fault_in_the_switch_is_found(design, pristine, fault, tmp_path):
    pattern, replacement, run = EDITS[fault]
    core = shutil.copytree(pristine, tmp_path / "ip") / "rtl/dut_core.v"
    text, count = re.subn(pattern, replacement, core.read_text())
    assert count == 1
    core.write_text(text)
    with pytest.raises(fwl.MismatchError, match=f"Mismatch at .*{run}"):
        verify_quickly(design, tmp_path / "ip", "icarus", 300)


@pytest.mark.slow
@needs_icarus
def test_a_chain_that_ignores_a_words_high_bits_is_found(tmp_path):
    design = with_further_rates()
    (tmp_path / "rtl").mkdir()
    for name, text in rtl_files(design).items():
        (tmp_path / name).write_text(text.replace("i_word[31:", "i_word[30:"))
    with pytest.raises(fwl.MismatchError, match=r"packets with an unknown rate.*config_error"):
        verify_quickly(design, tmp_path, "icarus", 100)


@needs_icarus
def test_a_users_samples_meet_only_the_designs_own_setting(pristine, tmp_path):
    (tmp_path / "x.txt").write_text("5\n-900\n" * 50)
    result = fwl.verify(pristine, simulator="icarus", input=tmp_path / "x.txt")
    assert (result.samples, result.stimulus) == (100, ("x.txt",))


def test_the_folder_ships_its_packets(pristine):
    assert len((pristine / "tb/config.txt").read_text().splitlines()) > 200
