import re
from pathlib import Path

import numpy as np
import pytest

import fwl
from support import command, random_samples, with_taps

TAPS = [3, -11, 45, 77, 45, -11, 3]
INPUTS = random_samples(400, 12)


def compared(captured, design=None, inputs=INPUTS, **options):
    np.savetxt("x.txt", inputs, fmt="%d")
    if isinstance(captured, str):
        Path("y.txt").write_text(captured)
    else:
        np.savetxt("y.txt", captured, fmt="%d")
    return fwl.compare(design or filter_(), "x.txt", "y.txt", **options)


def filter_(**data):
    return with_taps(TAPS, 7, input_bits=12, **data)


@pytest.mark.parametrize("latency", [0, 1, 37, -150])
def test_the_latency_is_found(in_tmp, latency):
    outputs = filter_().run(INPUTS)
    result = compared(np.concatenate([[9] * latency, outputs[max(-latency, 0) : 390]]))
    assert (result.bit_true, result.latency, result.compared) == (True, latency, 390 + min(latency, 0))


def test_a_periodic_input_gives_the_least_latency(in_tmp):
    inputs = np.tile([500, 0, -500, 0], 100)
    assert compared(np.append([0, 0, 0], filter_().run(inputs)), inputs=inputs).latency == 3


def test_a_dead_core_is_not_bit_true(in_tmp):
    result = compared(np.zeros(100), inputs=np.append(1000, np.zeros(399)).astype(int))
    assert (result.bit_true, result.cause) == (False, None)


def test_silence_alone_proves_nothing(in_tmp):
    with pytest.raises(fwl.InputError, match="only 0s"):
        compared(np.zeros(40), inputs=1000 * (np.arange(400) == 50))


def test_unrelated_samples_get_no_latency(in_tmp):
    result = compared(random_samples(400, 12, seed=5))
    assert (result.aligned, result.latency, result.cause) == (False, 0, None)


def test_channels_that_slipped_are_a_mismatch(in_tmp):
    stereo = with_taps(TAPS, 7, {"channels": 2}, input_bits=12)
    assert not compared(np.append(0, stereo.run(INPUTS)[:-1]).reshape(-1, 2), stereo).bit_true


def test_one_wrong_sample_is_placed_counted_and_plotted(in_tmp):
    outputs = filter_().run(INPUTS)
    result = compared(np.append([0] * 5, outputs + 3 * (np.arange(400) == 123)), plot="plot.png")
    assert (result.latency, result.first_mismatch, result.mismatches, result.largest_error) == (5, 123, 1, 3)
    assert (result.expected, result.captured, result.cause) == (outputs[123], outputs[123] + 3, None)
    assert result.plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("mistake", "says"),
    [
        (lambda: filter_(rounding="floor").run(INPUTS), "rounding is floor"),
        (lambda: filter_(rounding="toward-zero").run(INPUTS), "rounding is toward-zero"),
        (lambda: filter_(overflow="wrap").run(INPUTS), "output wraps"),
        (lambda: filter_(rounding="floor", overflow="wrap").run(INPUTS), "floor.*wraps"),
        (lambda: -filter_().run(INPUTS), "negated"),
        (lambda: np.delete(filter_().run(INPUTS), 300), "missing"),
        (lambda: filter_().run(INPUTS) >> 2, "right by 2 bits"),
        (lambda: filter_(output_fraction_bits=1).run(INPUTS), "left by 1 bit"),
        (lambda: filter_().run(INPUTS) % 4096, "read as unsigned"),
        (lambda: filter_().run(INPUTS) % 65536, "read as unsigned"),
        (lambda: with_taps(TAPS, 7, input_bits=13, output_bits=12).run(INPUTS % 4096), "input is taken as unsigned"),
    ],
)
def test_the_likely_cause_is_named(in_tmp, mistake, says):
    result = compared(np.append([0] * 4, mistake()))
    assert (result.bit_true, result.latency) == (False, 4)
    assert re.search(says, result.cause)


@pytest.mark.parametrize("radix", ["HEX", "SIGNED", "UNSIGNED", "BINARY", None])
def test_a_logic_analysers_csv_gives_its_beats(in_tmp, radix):
    lines = [
        "Sample in Buffer,Sample in Window,TRIGGER,u/s_axis_tdata[15:0],"
        "u/m_axis_data_tdata[15:0],u/m_axis_data_tvalid,u/m_axis_data_tready"
    ]
    lines += [f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,{radix},HEX,HEX"] * bool(radix)
    for k, value in enumerate(filter_().run(INPUTS)[50:300].tolist()):
        word = {"SIGNED": value, "UNSIGNED": value % 65536, "BINARY": f"{value % 65536:016b}"}.get(
            radix, f"{value % 65536:04x}"
        )
        lines += [f"{k},{k},0,0,1,{k % 2},{1 - k % 2}", f"{k},{k},0,0,{word},1,1"]
    result = compared("\n".join(lines))
    assert (result.bit_true, result.latency, result.compared) == (True, -50, 250)


def test_a_simulators_waveform_gives_its_beats(in_tmp):
    fwl.generate(filter_(), "ip")
    np.savetxt("x.txt", INPUTS, fmt="%d")
    fwl.verify("ip", input="x.txt", waves=True)
    done = command("compare", "ip/design.json", "x.txt", "ip/waves.vcd")
    assert (done.returncode, done.stdout.split(",")[0]) == (0, "Bit-true: 400 samples compared")
    filter_(rounding="floor").save("other.json")
    done = command("compare", "other.json", "x.txt", "ip/waves.vcd")
    assert done.returncode == 1
    assert "rounding is half-even" in done.stdout
    text = Path("ip/waves.vcd").read_text()
    for cut in (30, 500, text.index("$enddefinitions") + 20):
        with pytest.raises(fwl.InputError, match=r"y\.txt"):
            compared(text[:cut])


def waveform(windows, declare, change, levels="01"):
    """A VCD with a beat in each clock, and the dump switched off between the windows."""
    low, high = levels
    lines = ["$date heute früh $end", "$scope interface tb $end", "$var bit 1 ! clk $end"]
    lines += ["$var wire 1 $ m_axis_tvalid $end", "$var wire 4 bH other $end", *declare, "$upscope $end"]
    lines.append("$enddefinitions $end")
    time = 0
    for window in windows:
        for value in window.tolist():
            lines += [f"#{time}", f"{low}!", f"{high}$", "bUW-0 bH", *change(value % 4096), f"#{time + 5}", f"{high}!"]
            time += 10
        lines += [f"#{time}", "$dumpoff", "x!", "x$", "$end", f"#{time + 100}", "$dumpon", "1!", "0$", "$end"]
        time += 105
    return "\n".join(lines)


WHOLE_BUS = ["$var wire 12 d m_axis_tdata [11:0] $end"], lambda word: [f"b{word:b} d"]
BUSES = {
    "whole": WHOLE_BUS,
    "bit by bit": (
        [f"$var wire 1 d{k} m_axis_tdata [{k}] $end" for k in range(12)],
        lambda word: [f"{word >> k & 1}d{k}" for k in range(12)],
    ),
    "escaped bits": (
        [f"$var wire 1 d{k} \\m_axis_tdata[{k}] $end" for k in reversed(range(12))],
        lambda word: [" ".join(f"{word >> k & 1}d{k}" for k in range(12))],
    ),
    "slices": (
        ["$var wire 4 d m_axis_tdata[3:0] $end", "$var wire 8 e m_axis_tdata[11:4] $end"],
        lambda word: [f"b{word % 16:b} d", f"b{word >> 4:b} e"],
    ),
    "weak levels": (WHOLE_BUS[0], lambda word: ["b" + f"{word:012b}".replace("1", "H").replace("0", "L") + " d"], "LH"),
}
OUTPUTS = filter_().run(INPUTS)


@pytest.mark.parametrize("bus", BUSES.values(), ids=BUSES)
def test_a_waveform_is_read_however_it_holds_the_bus(in_tmp, bus):
    result = compared(waveform([OUTPUTS[:100]], *bus))
    assert (result.bit_true, result.compared, result.latency) == (True, 100, 0)
    assert not compared(waveform([OUTPUTS[:100] ^ 4 * (np.arange(100) == 40)], *bus)).bit_true


def test_a_bus_with_a_bit_missing_is_refused(in_tmp):
    declare, change = BUSES["bit by bit"]
    with pytest.raises(fwl.InputError, match=r"lacks bit 5 of tb\.m_axis_tdata"):
        compared(waveform([OUTPUTS], declare[:5] + declare[6:], change))


def analyser_table(windows):
    lines = ["Sample in Buffer,Sample in Window,TRIGGER," + ",".join(f"m_axis_tdata[{k}:{k - 3}]" for k in (11, 7, 3))]
    beats = [(place, value % 4096) for window in windows for place, value in enumerate(window.tolist())]
    rows = [f"{k},{place},0,{','.join(f'{word:03x}')}" for k, (place, word) in enumerate(beats)]
    return "\n".join(lines + rows)


@pytest.mark.parametrize("capture", [lambda windows: waveform(windows, *WHOLE_BUS), analyser_table])
def test_each_window_is_placed_by_itself(in_tmp, capture):
    windows = [OUTPUTS[10:50], OUTPUTS[120:122], OUTPUTS[200:260].copy(), OUTPUTS[390:]]
    result = compared(capture(windows))
    assert (result.bit_true, result.windows, result.compared, result.latency) == (True, 4, 112, -10)
    windows[2][30] += 1
    result = compared(capture(windows), plot="plot.png")
    assert (result.bit_true, result.window, result.first_mismatch, result.mismatches) == (False, 3, 230, 1)
    assert not compared(capture([OUTPUTS[:50], np.delete(OUTPUTS[100:150], 25)])).bit_true


def test_windows_of_silence_prove_nothing(in_tmp):
    with pytest.raises(fwl.InputError, match="only 0s"):
        compared(analyser_table([np.zeros(20, dtype=int)] * 2), inputs=1000 * (np.arange(400) == 50))


@pytest.mark.parametrize(("slip", "says"), [(1, "keeps outputs 1, 5, …"), (-1, "keeps outputs 3, 7, …")])
def test_a_decimator_in_another_phase_is_named(in_tmp, slip, says):
    design = with_taps([1, 3, 6, 9, 11, 12, 11, 9, 6, 3, 1], 6, {"decimate": 4}, input_bits=12)
    undecimated = np.append(with_taps([1, 3, 6, 9, 11, 12, 11, 9, 6, 3, 1], 6, input_bits=12).run(INPUTS), 0)
    assert says in compared(undecimated[np.arange(0, 396, 4) + slip], design).cause
