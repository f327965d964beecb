`default_nettype none

// The detector for one channel. `rsse export` writes a top module with every parameter set.
module rsse_detector #(
    parameter MEMORY                    = 1,     // taps less one: 1 to 5
    parameter TRELLIS                   = 'h3,   // a hex digit a lag: [4,2,2] is 'h422
    parameter FREE_START                = 0,     // 0: both tracks are -1 before a frame
    parameter ADC_BITS                  = 6,
    parameter COEFFICIENT_BITS          = 6,
    parameter COEFFICIENT_FRACTION_BITS = 4,
    parameter BRANCH_BITS               = 8,
    parameter METRIC_BITS               = 11,
    parameter METRIC_BOUND              = 1023,  // the most that two compared metrics differ by
    parameter DEPTH                     = 8,
    // Entry 0 lowest. Coefficient 4*lag + 2*axis multiplies u, and the next one v.
    parameter [(MEMORY+1)*4*COEFFICIENT_BITS-1:0] COEFFICIENTS = 0,
    // Entry i is the energy of window 2*i + 1.
    parameter [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] ENERGIES = 0
) (
    input  wire                                  clk,
    input  wire                                  rst,            // synchronous, active high
    input  wire [(ADC_BITS > 8 ? 32 : 16) - 1:0] s_axis_tdata,   // {head b, head a}
    input  wire                                  s_axis_tvalid,
    output wire                                  s_axis_tready,
    input  wire                                  s_axis_tlast,
    output wire [                           7:0] m_axis_tdata,   // {0, track b, track a}; 1 is +1
    output wire                                  m_axis_tvalid,
    input  wire                                  m_axis_tready,
    output wire                                  m_axis_tlast
);

  wire unused_idle;

  rsse_core #(
      .MEMORY(MEMORY),
      .TRELLIS(TRELLIS),
      .FREE_START(FREE_START),
      .ADC_BITS(ADC_BITS),
      .COEFFICIENT_BITS(COEFFICIENT_BITS),
      .COEFFICIENT_FRACTION_BITS(COEFFICIENT_FRACTION_BITS),
      .BRANCH_BITS(BRANCH_BITS),
      .METRIC_BITS(METRIC_BITS),
      .METRIC_BOUND(METRIC_BOUND),
      .DEPTH(DEPTH)
  ) core (
      .clk(clk),
      .rst(rst),
      .s_axis_tdata(s_axis_tdata),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .s_axis_tlast(s_axis_tlast),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready),
      .m_axis_tlast(m_axis_tlast),
      .coefficients(COEFFICIENTS),
      .energies(ENERGIES),
      .hold(1'b0),
      .idle(unused_idle)
  );

endmodule

`default_nettype wire
