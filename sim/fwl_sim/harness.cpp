// Streams the vectors in the working directory through a core; vectors.py describes them. Prints PASS or FAIL.
// Arguments, when built with tracing: the first and the last clock to write to waves.vcd.
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>

#include "Vdut.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

// Verilator holds ports in integers of several sizes, or in arrays of them. All are little-endian bytes.
struct Word {
    uint8_t bytes[72] = {};
    bool operator!=(const Word& other) const { return std::memcmp(bytes, other.bytes, sizeof bytes) != 0; }
};

Word read_word(FILE* file) {
    char line[2 * sizeof(Word) + 2];
    if (!std::fgets(line, sizeof line, file)) std::exit(3);
    Word word;
    const int digits = std::strcspn(line, "\r\n");
    for (int k = 0; k < digits; k++) {
        const char digit = line[digits - 1 - k];
        word.bytes[k / 2] |= (digit <= '9' ? digit - '0' : digit - 'a' + 10) << 4 * (k % 2);
    }
    return word;
}

std::string hex(const Word& word) {
    std::string text;
    for (int k = OUTPUT_BYTES; k >= 0; k--) text += {"0123456789abcdef"[word.bytes[k] >> 4], "0123456789abcdef"[word.bytes[k] & 15]};
    return text;
}

class Bench {
  public:
    Bench(uint64_t trace_from, uint64_t trace_to) : trace_from(trace_from), trace_to(trace_to) {
#if VM_TRACE
        dut.trace(&trace, 99);
        trace.open("waves.vcd");
#endif
        dut.aclk = 0;
    }

    void run_all() {
        FILE* runs = std::fopen("runs.txt", "r");
        if (!runs || !inputs || !expected) std::exit(3);
        uint64_t count_in, count_out, most_clocks;
        unsigned stalls_in, stalls_out, cut;
        while (std::fscanf(runs, "%" SCNu64 " %" SCNu64 " %u %u %u %" SCNu64, &count_in, &count_out, &stalls_in,
                           &stalls_out, &cut, &most_clocks) == 6) {
            reset();
            for (uint64_t spent = 0; sent < count_in || (!cut && received < count_out); spent++) {
                if (spent > most_clocks) fail("the core is too slow, or outputs are missing");
                step(sent < count_in && random() % 100 >= stalls_in, random() % 100 >= stalls_out, count_out);
            }
            // Before a cut, let the core fill up. Otherwise, watch for outputs that no input calls for.
            for (int k = 0; k < (cut ? 3 : QUIET_CLOCKS); k++) step(false, !cut, count_out);
            for (uint64_t skipped = received; skipped < count_out; skipped++) read_word(expected);
            compared += received;
            run++;
        }
        std::printf("PASS %" PRIu64 " outputs\n", compared);
        finish(0);
    }

  private:
    Word output() const {
        Word word;
        std::memcpy(word.bytes, &dut.m_axis_tdata, OUTPUT_BYTES);
#if HAS_TLAST
        word.bytes[OUTPUT_BYTES] = dut.m_axis_tlast;
#endif
        return word;
    }

    void settle([[maybe_unused]] int half) {
        dut.eval();
#if VM_TRACE
        if (trace_from <= clock && clock <= trace_to) trace.dump(10 * clock + 5 * half);
#endif
    }

    void edge() {
        dut.aclk = 1;
        settle(1);
        dut.aclk = 0;
        clock++;
    }

    void reset() {
        sent = received = 0;
        dut.aresetn = dut.s_axis_tvalid = dut.m_axis_tready = held = offered = false;
        settle(0);
        edge();
        if (dut.m_axis_tvalid || dut.s_axis_tready) fail("valid or ready is high in reset");
        dut.aresetn = 1;
    }

    void step(bool offer, bool take, uint64_t count_out) {
        const bool ready = dut.s_axis_tready, valid = dut.m_axis_tvalid;
        const Word word = output();
        if (!offered) {
            Word next;
            if (offer) next = read_word(inputs);
            else for (int k = 0; k < INPUT_BYTES; k++) next.bytes[k] = random();
            std::memcpy(&dut.s_axis_tdata, next.bytes, sizeof dut.s_axis_tdata);
            dut.s_axis_tvalid = offered = offer;
        }
        dut.m_axis_tready = take;
        settle(0);
        if (ready != dut.s_axis_tready || valid != dut.m_axis_tvalid || word != output())
            fail("an output follows an input without a clock edge");
        if (held && (!valid || word != held_word)) fail("a stalled output changed");
        held = valid && !take;
        held_word = word;
        if (valid && take) {
            if (received == count_out) fail("an output that no input calls for");
            const Word wanted = read_word(expected);
            if (word != wanted) fail("expected " + hex(wanted) + " got " + hex(word));
            received++;
        }
        if (offered && ready) sent++, offered = false;
        edge();
    }

    [[noreturn]] void fail(const std::string& why) {
        std::printf("FAIL run %d output %" PRIu64 " clock %" PRIu64 ": %s\n", run, received, clock, why.c_str());
        finish(1);
    }

    [[noreturn]] void finish(int status) {
#if VM_TRACE
        trace.close();
#endif
        std::fflush(stdout);
        std::_Exit(status);
    }

    Vdut dut;
#if VM_TRACE
    VerilatedVcdC trace;
#endif
    const uint64_t trace_from, trace_to;
    FILE* inputs = std::fopen("input.hex", "r");
    FILE* expected = std::fopen("expected.hex", "r");
    std::mt19937 random{1};
    uint64_t clock = 0, sent = 0, received = 0, compared = 0;
    int run = 0;
    bool offered = false, held = false;
    Word held_word;
};

}  // namespace

double sc_time_stamp() { return 0; }

int main(int argc, char** argv) {
    Verilated::randReset(2);  // Anything without a power-up value starts as junk.
    Verilated::randSeed(1);
    Verilated::traceEverOn(VM_TRACE);
    (new Bench(argc > 2 ? std::atoll(argv[1]) : 0, argc > 2 ? std::atoll(argv[2]) : 0))->run_all();
}
