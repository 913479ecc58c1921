// dut: FIR filter, 5 taps. Made by fwl from design.json; change the spec, not this file.
module dut_core(rst, i_payload, i_valid, o_ready, i_ready, o_payload, o_valid, clk);
  input rst;
  wire rst;
  input signed [15:0] i_payload;
  wire signed [15:0] i_payload;
  input i_valid;
  wire i_valid;
  input o_ready;
  wire o_ready;
  output i_ready;
  wire i_ready;
  output signed [15:0] o_payload;
  reg signed [15:0] o_payload;
  output o_valid;
  reg o_valid;
  input clk;
  wire clk;
  wire i_ready_t1;
  wire y_t2;
  wire y_t4;
  wire y_t3;
  wire y_t1;
  wire [15:0] y_t5;
  wire output_waiting_t2;
  wire output_waiting_t1;
  wire [5:0] input_place_t1;
  wire [3:0] step_t2;
  wire [3:0] step_t1;
  wire working_t1;
  wire [5:0] inputs_ahead_t2;
  wire [1:0] inputs_ahead_t3;
  wire [6:0] inputs_ahead_t1;
  wire [1:0] newest_place_t2;
  wire [5:0] newest_place_t1;
  wire rom_read1_address_t2;
  wire [3:0] rom_read1_address_t3;
  wire [3:0] rom_read1_address_t1;
  wire step_wraps_t1;
  wire [3:0] age_t2;
  wire [3:0] age_t3;
  wire [3:0] age_t1;
  wire [3:0] rom_read1_address_t5;
  wire [3:0] rom_read1_address_t6;
  wire [4:0] rom_read1_address_t4;
  wire is_first_r1_t1;
  wire [5:0] samples0_read1_address_t1;
  wire [3:0] is_new0a_r1_t3;
  wire [5:0] samples0_write_address_t1;
  wire is_new0a_r1_t2;
  wire is_new0a_r1_t4;
  wire is_new0a_r1_t1;
  wire o_valid_t2;
  wire o_valid_t1;
  wire advance_t1;
  wire [19:0] total_t2;
  wire [20:0] total_t1;
  wire y_rounded_t3;
  wire y_rounded_t2;
  wire [17:0] y_rounded_t1;
  wire [15:0] o_payload_t1;
  reg advance;
  reg [2:0] age;
  reg [2:0] age_r1;
  reg signed done;
  reg signed first;
  reg signed first_r1_s0;
  reg signed first_r2_s1;
  reg signed first_r3_s2;
  reg [4:0] input_place;
  reg signed [4:0] inputs_ahead;
  reg is_first_r1;
  reg is_first_r2;
  wire is_first_r3;
  reg is_last_r1;
  reg is_last_r2;
  wire is_last_r3;
  reg is_new0a_r1;
  wire is_new0a_r2;
  reg signed last;
  reg signed last_r1_s0;
  reg signed last_r2_s1;
  reg signed last_r3_s2;
  reg signed last_r4_s3;
  wire signed last_r5_s4;
  reg [4:0] newest_place;
  reg [4:0] newest_r1;
  wire output_waiting;
  wire [15:0] output_word;
  wire [4:0] place0a_r1;
  wire signed [19:0] product0;
  reg signed [19:0] product0_r1_s2;
  wire signed [15:0] read0a;
  reg signed [15:0] read0a_r1_s0;
  wire [2:0] rom_back0a;
  reg [2:0] rom_read1_address;
  wire [5:0] rom_read1_data;
  wire rom_read1_enable;
  wire [2:0] rom_tap0;
  wire [2:0] row;
  reg [4:0] samples0_read1_address;
  wire signed [15:0] samples0_read1_data;
  wire samples0_read1_enable;
  wire [4:0] samples0_write_address;
  wire signed [15:0] samples0_write_data;
  wire samples0_write_enable;
  reg signed since_reset0a;
  reg signed since_reset0a_r1_s0;
  reg spare_full;
  reg [15:0] spare_word;
  reg [2:0] step;
  wire step_wraps;
  wire taken;
  wire signed [3:0] tap0;
  reg [2:0] tap0_r1;
  reg signed [3:0] tap0_r1_s0;
  reg [2:0] tap0_r2;
  reg signed [3:0] tap0_r2_s1;
  wire signed [19:0] total;
  reg signed [19:0] total_r1_s3;
  wire valid_enable_s0;
  wire valid_enable_s1;
  wire valid_enable_s2;
  wire valid_enable_s3;
  wire valid_enable_s4;
  reg valid_s1;
  reg valid_s2;
  reg valid_s3;
  reg valid_s4;
  reg valid_s5;
  wire working;
  reg working_r1;
  reg working_r2;
  reg working_r3;
  wire signed [15:0] x0a;
  reg signed [15:0] x0a_r1_s1;
  wire signed [15:0] y;
  wire signed [16:0] y_rounded;
  reg signed [16:0] y_rounded_r1_s4;
  reg [5:0] rom [4:0];
  initial begin
    rom[0] = 6'h01;
    rom[1] = 6'h0a;
    rom[2] = 6'h14;
    rom[3] = 6'h1a;
    rom[4] = 6'h21;
  end
  reg [5:0] rom_read1_data_t1;
  always @(posedge clk) begin
    if (advance) begin
      rom_read1_data_t1 <= rom[rom_read1_address];
    end
  end
  assign rom_read1_data = rom_read1_data_t1;
  reg [15:0] samples0 [31:0];
  initial begin
    samples0[0] = 16'h0000;
    samples0[1] = 16'h0000;
    samples0[2] = 16'h0000;
    samples0[3] = 16'h0000;
    samples0[4] = 16'h0000;
    samples0[5] = 16'h0000;
    samples0[6] = 16'h0000;
    samples0[7] = 16'h0000;
    samples0[8] = 16'h0000;
    samples0[9] = 16'h0000;
    samples0[10] = 16'h0000;
    samples0[11] = 16'h0000;
    samples0[12] = 16'h0000;
    samples0[13] = 16'h0000;
    samples0[14] = 16'h0000;
    samples0[15] = 16'h0000;
    samples0[16] = 16'h0000;
    samples0[17] = 16'h0000;
    samples0[18] = 16'h0000;
    samples0[19] = 16'h0000;
    samples0[20] = 16'h0000;
    samples0[21] = 16'h0000;
    samples0[22] = 16'h0000;
    samples0[23] = 16'h0000;
    samples0[24] = 16'h0000;
    samples0[25] = 16'h0000;
    samples0[26] = 16'h0000;
    samples0[27] = 16'h0000;
    samples0[28] = 16'h0000;
    samples0[29] = 16'h0000;
    samples0[30] = 16'h0000;
    samples0[31] = 16'h0000;
  end
  always @(posedge clk) begin
    if (taken)
      samples0[samples0_write_address_t1[4:0]] <= i_payload;
  end
  reg [15:0] read0a_t1;
  always @(posedge clk) begin
    if (advance) begin
      read0a_t1 <= samples0[samples0_read1_address];
    end
  end
  assign read0a = read0a_t1;
  assign step_wraps = working & step_wraps_t1;
  assign x0a = since_reset0a_r1_s0 ? read0a_r1_s0 : 16'h0000;
  assign product0 = $signed(x0a_r1_s1) * $signed(tap0_r2_s1);
  assign y = y_t1 ? y_rounded_r1_s4[15:0] : y_t5;
  assign valid_enable_s0 = advance & working_r3;
  assign valid_enable_s1 = advance & valid_s1;
  assign valid_enable_s2 = advance & valid_s2;
  assign valid_enable_s3 = advance & valid_s3;
  assign valid_enable_s4 = advance & valid_s4;
  assign output_waiting = spare_full | output_waiting_t1;
  always @(posedge clk)
    if (rst) input_place <= 5'h00;
    else input_place <= input_place_t1[4:0];
  always @(posedge clk)
    if (rst) step <= 3'h0;
    else if (working) step <= step_t1[2:0];
  always @(posedge clk)
    if (rst) inputs_ahead <= 5'h00;
    else inputs_ahead <= inputs_ahead_t1[4:0];
  always @(posedge clk)
    if (rst) newest_place <= 5'h00;
    else newest_place <= newest_place_t1[4:0];
  always @(posedge clk)
    if (rst) rom_read1_address <= 3'h0;
    else if (step_wraps) rom_read1_address <= rom_read1_address_t1[2:0];
    else if (working) rom_read1_address <= rom_read1_address_t4[2:0];
  always @(posedge clk)
    if (rst) age <= 3'h0;
    else if (step_wraps) age <= age_t1[2:0];
  always @(posedge clk)
    if (advance) newest_r1 <= newest_place;
  always @(posedge clk)
    if (advance) age_r1 <= age;
  always @(posedge clk)
    if (advance) is_first_r1 <= is_first_r1_t1;
  always @(posedge clk)
    if (advance) is_first_r2 <= is_first_r1;
  always @(posedge clk)
    if (advance) first <= is_first_r2;
  always @(posedge clk)
    if (advance) is_last_r1 <= step_wraps;
  always @(posedge clk)
    if (advance) is_last_r2 <= is_last_r1;
  always @(posedge clk)
    if (advance) last <= is_last_r2;
  always @(posedge clk)
    if (advance) tap0_r1 <= rom_read1_data[2:0];
  always @(posedge clk)
    if (advance) tap0_r2 <= tap0_r1;
  always @(posedge clk)
    if (advance) samples0_read1_address <= samples0_read1_address_t1[4:0];
  always @(posedge clk)
    if (advance) is_new0a_r1 <= is_new0a_r1_t1;
  always @(posedge clk)
    if (advance) since_reset0a <= is_new0a_r1;
  always @(posedge clk)
    if (rst) working_r1 <= 1'h0;
    else if (advance) working_r1 <= working;
  always @(posedge clk)
    if (rst) working_r2 <= 1'h0;
    else if (advance) working_r2 <= working_r1;
  always @(posedge clk)
    if (rst) working_r3 <= 1'h0;
    else if (advance) working_r3 <= working_r2;
  always @(posedge clk)
    if (valid_enable_s0) first_r1_s0 <= first;
  always @(posedge clk)
    if (valid_enable_s0) last_r1_s0 <= last;
  always @(posedge clk)
    if (valid_enable_s0) read0a_r1_s0 <= read0a;
  always @(posedge clk)
    if (valid_enable_s0) since_reset0a_r1_s0 <= since_reset0a;
  always @(posedge clk)
    if (valid_enable_s0) tap0_r1_s0 <= { 1'h0, tap0_r2 };
  always @(posedge clk)
    if (rst) valid_s1 <= 1'h0;
    else if (advance) valid_s1 <= working_r3;
  always @(posedge clk)
    if (valid_enable_s1) first_r2_s1 <= first_r1_s0;
  always @(posedge clk)
    if (valid_enable_s1) last_r2_s1 <= last_r1_s0;
  always @(posedge clk)
    if (valid_enable_s1) tap0_r2_s1 <= tap0_r1_s0;
  always @(posedge clk)
    if (valid_enable_s1) x0a_r1_s1 <= x0a;
  always @(posedge clk)
    if (rst) valid_s2 <= 1'h0;
    else if (advance) valid_s2 <= valid_s1;
  always @(posedge clk)
    if (valid_enable_s2) first_r3_s2 <= first_r2_s1;
  always @(posedge clk)
    if (valid_enable_s2) last_r3_s2 <= last_r2_s1;
  always @(posedge clk)
    if (valid_enable_s2) product0_r1_s2 <= product0;
  always @(posedge clk)
    if (rst) valid_s3 <= 1'h0;
    else if (advance) valid_s3 <= valid_s2;
  always @(posedge clk)
    if (valid_enable_s3) last_r4_s3 <= last_r3_s2;
  always @(posedge clk)
    if (rst) total_r1_s3 <= 20'h00000;
    else if (valid_enable_s3) total_r1_s3 <= total_t1[19:0];
  always @(posedge clk)
    if (rst) valid_s4 <= 1'h0;
    else if (advance) valid_s4 <= valid_s3;
  always @(posedge clk)
    if (valid_enable_s4) done <= last_r4_s3;
  always @(posedge clk)
    if (valid_enable_s4) y_rounded_r1_s4 <= y_rounded_t1[16:0];
  always @(posedge clk)
    if (rst) valid_s5 <= 1'h0;
    else if (advance) valid_s5 <= valid_s4;
  always @(posedge clk)
    if (advance) spare_word <= y;
  always @(posedge clk)
    if (rst) o_valid <= 1'h0;
    else if (o_valid_t1) o_valid <= output_waiting;
  always @(posedge clk)
    if (rst) spare_full <= 1'h0;
    else if (o_valid_t1) spare_full <= 1'h0;
    else spare_full <= output_waiting;
  always @(posedge clk)
    if (rst) advance <= 1'h0;
    else if (o_valid_t1) advance <= 1'h1;
    else advance <= advance_t1;
  always @(posedge clk)
    if (o_valid_t1) o_payload <= o_payload_t1;
  assign taken = i_valid & i_ready;
  assign i_ready = advance & i_ready_t1;
  assign working = advance & working_t1;
  assign row = rom_read1_address;
  assign rom_read1_enable = advance;
  assign rom_tap0 = rom_read1_data[2:0];
  assign rom_back0a = rom_read1_data[5:3];
  assign samples0_write_address = samples0_write_address_t1[4:0];
  assign samples0_write_enable = taken;
  assign samples0_write_data = i_payload;
  assign place0a_r1 = samples0_read1_address;
  assign samples0_read1_enable = advance;
  assign is_first_r3 = first;
  assign is_last_r3 = last;
  assign samples0_read1_data = read0a;
  assign is_new0a_r2 = since_reset0a;
  assign tap0 = { 1'h0, tap0_r2 };
  assign total = total_t1[19:0];
  assign y_rounded = y_rounded_t1[16:0];
  assign last_r5_s4 = done;
  assign output_word = o_payload;
  assign step_wraps_t1 = step == 3'h4;
  assign y_t1 = y_t2 | y_t3;
  assign y_t2 = & y_rounded_r1_s4[16:15];
  assign y_t3 = ~ y_t4;
  assign y_t4 = | y_rounded_r1_s4[16:15];
  assign y_t5 = y_rounded_r1_s4[16] ? 16'h8000 : 16'h7fff;
  assign output_waiting_t1 = advance & output_waiting_t2;
  assign output_waiting_t2 = valid_s5 & done;
  assign i_ready_t1 = $signed(inputs_ahead) < $signed(4'h7);
  assign working_t1 = $signed(inputs_ahead) > $signed(1'h0);
  assign samples0_write_address_t1 = input_place - 1'h0;
  assign total_t1 = $signed(total_t2) + $signed(product0_r1_s2);
  assign total_t2 = first_r3_s2 ? 20'h00000 : total_r1_s3;
  assign y_rounded_t1 = $signed(total_r1_s3[19:3]) + $signed({ 1'h0, y_rounded_t2 });
  assign y_rounded_t2 = total_r1_s3[2] & y_rounded_t3;
  assign y_rounded_t3 = | { total_r1_s3[3], total_r1_s3[1:0] };
  assign input_place_t1 = input_place + taken;
  assign step_t1 = step_wraps ? 4'h0 : step_t2;
  assign step_t2 = step + 1'h1;
  assign inputs_ahead_t1 = $signed(inputs_ahead_t2) - $signed({ 1'h0, inputs_ahead_t3 });
  assign inputs_ahead_t2 = $signed(inputs_ahead) + $signed({ 1'h0, taken });
  assign inputs_ahead_t3 = step_wraps ? 2'h1 : { 1'h0, step_wraps };
  assign newest_place_t1 = newest_place + newest_place_t2;
  assign newest_place_t2 = step_wraps ? 2'h1 : { 1'h0, step_wraps };
  assign rom_read1_address_t1 = rom_read1_address_t2 ? 4'h0 : rom_read1_address_t3;
  assign rom_read1_address_t2 = rom_read1_address == 3'h4;
  assign rom_read1_address_t3 = rom_read1_address + 1'h1;
  assign rom_read1_address_t4 = step_wraps ? { rom_read1_address_t5[3], rom_read1_address_t5 } : { 1'h0, rom_read1_address_t6 };
  assign rom_read1_address_t5 = rom_read1_address - 3'h4;
  assign rom_read1_address_t6 = rom_read1_address + 1'h1;
  assign age_t1 = age_t2[3] ? age_t3 : { 1'h0, age };
  assign age_t2 = age - 3'h4;
  assign age_t3 = age + 2'h1;
  assign is_first_r1_t1 = ~| step;
  assign samples0_read1_address_t1 = newest_r1 - rom_read1_data[5:3];
  assign is_new0a_r1_t1 = is_new0a_r1_t2 & is_new0a_r1_t4;
  assign is_new0a_r1_t2 = ~ is_new0a_r1_t3[3];
  assign is_new0a_r1_t3 = age_r1 - rom_read1_data[5:3];
  assign is_new0a_r1_t4 = rom_read1_data[5:3] != 3'h5;
  assign o_valid_t1 = o_ready | o_valid_t2;
  assign o_valid_t2 = ~ o_valid;
  assign advance_t1 = ~ output_waiting;
  assign o_payload_t1 = spare_full ? spare_word : y;
  initial begin
    o_payload = 16'h0000;
    o_valid = 1'h0;
    advance = 1'h0;
    age = 3'h0;
    age_r1 = 3'h0;
    done = 1'h0;
    first = 1'h0;
    first_r1_s0 = 1'h0;
    first_r2_s1 = 1'h0;
    first_r3_s2 = 1'h0;
    input_place = 5'h00;
    inputs_ahead = 5'h00;
    is_first_r1 = 1'h0;
    is_first_r2 = 1'h0;
    is_last_r1 = 1'h0;
    is_last_r2 = 1'h0;
    is_new0a_r1 = 1'h0;
    last = 1'h0;
    last_r1_s0 = 1'h0;
    last_r2_s1 = 1'h0;
    last_r3_s2 = 1'h0;
    last_r4_s3 = 1'h0;
    newest_place = 5'h00;
    newest_r1 = 5'h00;
    product0_r1_s2 = 20'h00000;
    read0a_r1_s0 = 16'h0000;
    rom_read1_address = 3'h0;
    samples0_read1_address = 5'h00;
    since_reset0a = 1'h0;
    since_reset0a_r1_s0 = 1'h0;
    spare_full = 1'h0;
    spare_word = 16'h0000;
    step = 3'h0;
    tap0_r1 = 3'h0;
    tap0_r1_s0 = 4'h0;
    tap0_r2 = 3'h0;
    tap0_r2_s1 = 4'h0;
    total_r1_s3 = 20'h00000;
    valid_s1 = 1'h0;
    valid_s2 = 1'h0;
    valid_s3 = 1'h0;
    valid_s4 = 1'h0;
    valid_s5 = 1'h0;
    working_r1 = 1'h0;
    working_r2 = 1'h0;
    working_r3 = 1'h0;
    x0a_r1_s1 = 16'h0000;
    y_rounded_r1_s4 = 17'h00000;
  end
endmodule
