// dut: FIR filter, 5 taps. Made by fwl from design.json; change the spec, not this file.
// AXI4-Stream in and out, with a latency of 14 clocks. The m_axis outputs come straight from registers.
// s_axis_tready depends on registers alone, so no combinational path runs from an input to an output.
`default_nettype none

module dut (
    input  wire         aclk,          // Clock
    input  wire         aresetn,       // Synchronous reset, active low; one clock of it clears all filter state
    input  wire [15:0]  s_axis_tdata,  // Signed 16-bit sample
    input  wire         s_axis_tvalid, // An input is offered
    output wire         s_axis_tready, // The core can take it
    output wire [15:0]  m_axis_tdata,  // Signed 16-bit sample
    output wire         m_axis_tvalid, // An output is offered
    input  wire         m_axis_tready  // The receiver can take it
);

    dut_core core (
        .clk(aclk),
        .rst(~aresetn),
        .i_payload(s_axis_tdata[15:0]),
        .i_valid(s_axis_tvalid),
        .i_ready(s_axis_tready),
        .o_payload(m_axis_tdata),
        .o_valid(m_axis_tvalid),
        .o_ready(m_axis_tready)
    );

endmodule

`default_nettype wire
