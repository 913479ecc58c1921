"""The printed RTL: against Amaranth's own Verilog, against the model in GHDL, and as a reviewer needs it."""

import re

import pytest
from amaranth import Module, Mux, signed
from amaranth.back import verilog

import fwl
from fwl_hdl.blocks.block import Block, Section, input_port, output_port
from fwl_hdl.elaborate.core import Core
from fwl_hdl.ip.sources import rtl_files, source_files
from fwl_hdl.printers.expressions import UnprintableError
from fwl_hdl.printers.reader import describe
from fwl_hdl.tools import run_tool
from hardware_cases import DSP, KINDS, lint, of_kind, written
from support import needs_ghdl, needs_icarus, reloadable, slow_for, verify_quickly, with_taps

# Both cores get the same random stalls, resets and samples, and must agree on every port in every clock.
SIDE_BY_SIDE = """
module side_by_side;
    reg clk = 0, rst = 1, valid = 0, ready = 0;
    reg [{input_bits} - 1:0] sample = 0;
    wire [{output_bits} + 2:0] ours, theirs;
    integer clock, seed = 1, outputs = 0;
    dut_core printed (.clk(clk), .rst(rst), .i_payload(sample), .i_valid(valid), .o_ready(ready),
        .i_ready(ours[0]), .o_valid(ours[1]), .o_payload(ours[{output_bits} + 2:3]) {our_last});
    reference amaranths (.clk(clk), .rst(rst), .i__payload(sample), .i__valid(valid), .o__ready(ready),
        .i__ready(theirs[0]), .o__valid(theirs[1]), .o__payload(theirs[{output_bits} + 2:3]) {their_last});
    initial begin
        for (clock = 0; clock < 3000; clock = clock + 1) begin
            #1 clk = 1;
            #1 clk = 0;
            if (ours !== theirs) $fatal(1, "clock %0d: %h, where Amaranth's has %h", clock, ours, theirs);
            rst = clock == 2000;
            valid = $random(seed) % 4 != 0;
            ready = $random(seed) % 4 != 0;
            sample = $random(seed);
            if (ours[1] && ready) outputs = outputs + 1;
        end
        $display("%0d outputs", outputs);
    end
endmodule
"""


def outputs_in_step_with_amaranths(design, files, folder):
    has_last = design.hardware.channels > 1
    bench = SIDE_BY_SIDE.format(
        input_bits=design.data.input_bits,
        output_bits=design.data.output_bits,
        our_last=", .o_last(ours[2])" if has_last else "",
        their_last=", .last(theirs[2])" if has_last else "",
    )
    reference = verilog.convert(Core(design), name="reference", emit_src=False)
    sources = written(files | {"reference.v": reference, "bench.v": bench}, folder)
    run_tool("Icarus", ["iverilog", "-s", "side_by_side", "-o", "sim", *sources], cwd=folder)
    return int(run_tool("Icarus", ["vvp", "sim"], cwd=folder).stdout.split()[0])


@needs_icarus
@pytest.mark.parametrize("kind", KINDS)
def test_the_printed_verilog_does_what_amaranths_own_does_in_every_clock(kind, tmp_path):
    assert outputs_in_step_with_amaranths(of_kind(kind), rtl_files(of_kind(kind)), tmp_path) > 30


@needs_icarus
def test_that_comparison_sees_a_misprint(tmp_path):
    design = of_kind("dsp chain")
    files = rtl_files(design)
    files["rtl/dut_core.v"] = files["rtl/dut_core.v"].replace("'sd77", "'sd75")
    with pytest.raises(fwl.ToolError, match="where Amaranth's has"):
        outputs_in_step_with_amaranths(design, files, tmp_path)


LONG_IN_GHDL = ["interleaved loops", "folded", "folded cascade", "multiplier of adders", "folded lattice"]


@needs_ghdl
@pytest.mark.parametrize("kind", slow_for(KINDS, *LONG_IN_GHDL))
def test_the_vhdl_gives_the_models_bits_and_synthesizes(kind, tmp_path):
    sources = written(rtl_files(of_kind(kind), "vhdl"), tmp_path)
    assert verify_quickly(of_kind(kind), tmp_path, "ghdl", 100).samples > 50
    run_tool("GHDL", ["ghdl", "-a", "--std=08", *sources], cwd=tmp_path)
    run_tool("GHDL", ["ghdl", "--synth", "--std=08", "dut"], cwd=tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_each_module_has_a_file_that_passes_lint_with_no_directive(kind, tmp_path):
    files = source_files(of_kind(kind), "verilog")
    joined = files.pop("rtl/dut_core.v")
    lint(tmp_path, "--default-language", "1364-2005", *written(files, tmp_path))
    for path, text in files.items():
        assert re.findall(r"(?m)^module (\w+) \($", text) == [path.split("/")[-1].removesuffix(".v")]
        assert set(re.findall(r"(?m)^`\w+", text)) == {"`default_nettype"}
        assert text in joined or path == "rtl/dut.v"


def test_two_cores_share_a_project(tmp_path):
    designs = [of_kind("folded").model_copy(update={"name": name}) for name in ("left", "left_unit")]
    for language, pattern in (("verilog", r"(?m)^module (\w+)"), ("vhdl", r"(?m)^entity (\w+)")):
        names = [
            name for design in designs for name in re.findall(pattern, "".join(rtl_files(design, language).values()))
        ]
        assert len(names) == len(set(names)) > 16


@pytest.mark.parametrize(
    "name", ["core", "u_core", "rst", "clk", "x", "advance", "core_o_payload", "verilator", "ACLK"]
)
def test_a_core_may_be_named_like_its_own_signals(name, tmp_path):
    design = with_taps([3, -45, 171], 8, input_bits=11).model_copy(update={"name": name})
    lint(tmp_path, *written(rtl_files(design), tmp_path))
    assert ".clk(aclk)" in rtl_files(design)[f"rtl/{name}.v"]


@pytest.mark.parametrize("name", ["Buffer", "signal", "work"])
def test_a_word_that_vhdl_reserves_is_refused_for_vhdl_alone(name):
    design = with_taps([3, 5]).model_copy(update={"name": name})
    assert f"rtl/{name}.v" in rtl_files(design)
    with pytest.raises(fwl.InputError, match=f'try "{name}_filter"'):
        rtl_files(design, "vhdl")


@pytest.mark.parametrize("language", ["verilog", "vhdl"])
def test_a_table_has_a_row_that_shows_each_tap(language):
    taps = [7, -21, 0, 301, -45, 9]
    text = "".join(rtl_files(with_taps(taps, 9, DSP | {"clocks_per_sample": 8}), language).values())
    rows = re.findall(r"(?:(-?)\d+'sd|to_signed\((-?))(\d+).* tap (\d+): (-?\d+) ", text)
    assert {int(index): int(f"{a}{b}{size}") for a, b, size, index, _ in rows} == {
        k: t for k, t in enumerate(taps) if t
    }
    assert all(int(value) == taps[int(index)] for *_, index, value in rows)


@pytest.mark.parametrize("clocks", [1, 8])
def test_a_stage_has_the_names_that_its_comments_use(clocks):
    files = source_files(reloadable([3, -11, 45, 77, 40], hardware={"clocks_per_sample": clocks}), "verilog")
    assert set(re.findall(r"\.advance\((\w+)\)", files["rtl/modules/dut_core_fir.v"])) == {"advance"}
    text = "".join(files.values())
    assert "_data_2" not in text
    assert "leaves.\n    // The values at power-up" not in text


def test_a_datapath_is_in_the_order_of_the_data():
    text = source_files(of_kind("cascade"), "verilog")["rtl/modules/dut_core_datapath.v"]
    stages = re.findall(r"// Pipeline stage (\d+): (.*)", text)
    assert [int(number) for number, _ in stages] == list(range(len(stages)))
    recursions = re.findall(r"the recursion of section (\d)", " ".join(parts for _, parts in stages))
    assert list(dict.fromkeys(recursions)) == ["1", "2", "3"]


def test_an_edit_to_a_modules_copy_is_not_passed_over(tmp_path):
    folder = fwl.generate(with_taps([3, -45, 171], 8), tmp_path / "ip")
    copy = folder / "rtl/modules/dut_core_output.v"
    copy.write_text(copy.read_text().replace(" + ", " - "))
    with pytest.raises(fwl.InputError, match=r"dut_core_output\.v: has been edited, but tools compile dut_core\.v"):
        fwl.verify(folder)


@pytest.mark.parametrize("logic", [lambda a: (a + a)[1:], lambda a: Mux(a[0], a, 1) + 1, lambda a: a // 3])
def test_what_cannot_be_printed_exactly_is_refused(logic):
    class Odd(Block):
        def __init__(self):
            super().__init__("odd", "", {"a": input_port(signed(4), ""), "b": output_port(4, "")})

        def elaborate(self, platform):
            block = Module()
            Section(block, "").m.d.comb += self.b.eq(logic(self.a))
            return block

    with pytest.raises(UnprintableError):
        describe(Odd(), "odd")
