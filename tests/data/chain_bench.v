// Plays inputs.hex into the module `chain` twice, with a reset in mid-stream between, and prints the second run's
// outputs. Each has its clock since the first input, and the clocks so far in which an input had to wait.
// An input is due every PACE / PER clocks, and each side stalls in STALLS percent of clocks.
module chain_bench;
    parameter INPUT_BITS = 1, OUTPUT_BITS = 1, INPUTS = 1, CLOCKS = 1, CUT_AT = 1, PACE = 0, PER = 1, STALLS = 0;
    reg clk = 0, rst = 1, i_valid = 0, o_ready = 0, taken = 0;
    reg [INPUT_BITS-1:0] inputs [0:INPUTS-1];
    reg [INPUT_BITS-1:0] i_payload;
    wire i_ready, o_valid;
    wire signed [OUTPUT_BITS-1:0] o_payload;
    integer run, clock, sent, first_taken, refusals, seed = 1;

    chain core (.clk(clk), .rst(rst), .i_valid(i_valid), .i_ready(i_ready), .i_payload(i_payload),
                .o_valid(o_valid), .o_ready(o_ready), .o_payload(o_payload));

    initial begin
        $readmemh("inputs.hex", inputs);
        for (run = 0; run < 2; run = run + 1) begin
            rst = 1; i_valid = 0; sent = 0; refusals = 0;
            #1 clk = 1;
            #1 clk = 0; rst = 0;
            for (clock = 0; clock < (run ? CLOCKS : CUT_AT); clock = clock + 1) begin
                if (!i_valid && sent < INPUTS && sent * PACE <= clock * PER) i_valid = {$random(seed)} % 100 >= STALLS;
                i_payload = i_valid ? (run ? inputs[sent] : ~inputs[sent]) : $random(seed);
                o_ready = {$random(seed)} % 100 >= (clock % 512 < 128 && STALLS ? 97 : STALLS);
                #1 taken = i_valid && i_ready;
                if (run && o_valid !== 0 && o_ready) $display("%0d %0d %0d", clock - first_taken, o_payload, refusals);
                if (i_valid && !i_ready && clock > 8) refusals = refusals + 1;
                if (taken && sent == 0) first_taken = clock;
                clk = 1;
                #1 clk = 0;
                if (taken) begin i_valid = 0; sent = sent + 1; end
            end
        end
    end
endmodule
