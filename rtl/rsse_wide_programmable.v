`timescale 1ns / 1ps
`default_nettype none

// rsse_wide with its channel in AXI4-Lite registers, as rsse_programmable has it. A commit waits
// until every window of the frames before it is decided, so it reaches all lanes between two frames.
module rsse_wide_programmable #(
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
    // Soft output. With LLR_BITS at 0 the decisions are hard.
    parameter LLR_BITS                  = 0,
    parameter LLR_SHIFT                 = 0,
    parameter LLR_WINDOW                = 8,
    parameter LUT4                      = 0,     // 1: smaller on four-input LUTs
    // The equaliser. With EQUALISER_TAPS at 0 there is none.
    parameter EQUALISER_TAPS            = 0,
    parameter EQUALISER_DELAY           = 0,
    parameter WEIGHT_BITS               = 6,
    parameter WEIGHT_FRACTION_BITS      = 5,
    parameter SAMPLE_BITS               = 6,
    // The windows.
    parameter SYMBOLS_PER_CLOCK         = 1,     // 1, 2, 4 or 8
    parameter WINDOW                    = 480,   // this and the overlap: multiples of 8
    parameter OVERLAP                   = 16,
    // The tables after a reset, as for rsse_detector.
    parameter [(MEMORY+1)*4*COEFFICIENT_BITS-1:0] COEFFICIENTS = 0,
    parameter [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] ENERGIES = 0,
    parameter [(EQUALISER_TAPS > 0 ? 4 * EQUALISER_TAPS : 1)*WEIGHT_BITS-1:0] WEIGHTS = 0,
    parameter [2*(ADC_BITS+1)-1:0] OFFSETS = 0
) (
    input  wire                                                 clk,
    input  wire                                                 rst,  // synchronous, active high
    input  wire [SYMBOLS_PER_CLOCK*(ADC_BITS > 8 ? 32 : 16)-1:0] s_axis_tdata,
    input  wire [  SYMBOLS_PER_CLOCK*(ADC_BITS > 8 ? 4 : 2)-1:0] s_axis_tkeep,
    input  wire                                                 s_axis_tvalid,
    output wire                                                 s_axis_tready,
    input  wire                                                 s_axis_tlast,
    output wire [ SYMBOLS_PER_CLOCK*(LLR_BITS > 0 ? 16 : 8)-1:0] m_axis_tdata,
    output wire [  SYMBOLS_PER_CLOCK*(LLR_BITS > 0 ? 2 : 1)-1:0] m_axis_tkeep,
    output wire                                                 m_axis_tvalid,
    input  wire                                                 m_axis_tready,
    output wire                                                 m_axis_tlast,

    input  wire [15:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [15:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready
);

  // Any channel whose branch metrics fit BRANCH_BITS must be safe. Compared paths share a state
  // at most MEMORY + 1 steps back, and a step parts them by one energy and two sums of products.
  generate
    if (METRIC_BOUND < (MEMORY + 1) * 3 * (2 ** (BRANCH_BITS - 1) - 1)) begin : bad_bound
      rsse_error_METRIC_BOUND_must_cover_every_channel refused ();
    end
  endgenerate

  wire [(MEMORY+1)*4*COEFFICIENT_BITS-1:0] coefficients;
  wire [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energies;
  wire [(EQUALISER_TAPS > 0 ? 4 * EQUALISER_TAPS : 1)*WEIGHT_BITS-1:0] weights;
  wire [2*(ADC_BITS+1)-1:0] offsets;
  wire pending, idle;
  // The adaptive front end's.
  wire [26:0] unused_rate;
  wire [15*18-1:0] unused_loops;
  wire [17*9-1:0] unused_slicer;

  rsse_registers #(
      .COEFFICIENT_COUNT((MEMORY + 1) * 4),
      .COEFFICIENT_BITS(COEFFICIENT_BITS),
      .ENERGY_COUNT(2 * 4 ** MEMORY),
      .ENERGY_BITS(BRANCH_BITS - 1),
      .WEIGHT_COUNT(4 * EQUALISER_TAPS),
      .WEIGHT_BITS(WEIGHT_BITS),
      .OFFSET_BITS(ADC_BITS + 1),
      .COEFFICIENTS(COEFFICIENTS),
      .ENERGIES(ENERGIES),
      .WEIGHTS(WEIGHTS),
      .OFFSETS(OFFSETS),
      .BUILD(LLR_BITS << 28 | EQUALISER_TAPS << 20 | TRELLIS)
  ) registers (
      .clk(clk),
      .rst(rst),
      .s_axil_awaddr(s_axil_awaddr),
      .s_axil_awvalid(s_axil_awvalid),
      .s_axil_awready(s_axil_awready),
      .s_axil_wdata(s_axil_wdata),
      .s_axil_wstrb(s_axil_wstrb),
      .s_axil_wvalid(s_axil_wvalid),
      .s_axil_wready(s_axil_wready),
      .s_axil_bresp(s_axil_bresp),
      .s_axil_bvalid(s_axil_bvalid),
      .s_axil_bready(s_axil_bready),
      .s_axil_araddr(s_axil_araddr),
      .s_axil_arvalid(s_axil_arvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata(s_axil_rdata),
      .s_axil_rresp(s_axil_rresp),
      .s_axil_rvalid(s_axil_rvalid),
      .s_axil_rready(s_axil_rready),
      .idle(idle),
      .pending(pending),
      .coefficients(coefficients),
      .energies(energies),
      .weights(weights),
      .offsets(offsets),
      .rate(unused_rate),
      .loops(unused_loops),
      .slicer(unused_slicer)
  );

  rsse_wide #(
      .MEMORY(MEMORY),
      .TRELLIS(TRELLIS),
      .FREE_START(FREE_START),
      .ADC_BITS(ADC_BITS),
      .COEFFICIENT_BITS(COEFFICIENT_BITS),
      .COEFFICIENT_FRACTION_BITS(COEFFICIENT_FRACTION_BITS),
      .BRANCH_BITS(BRANCH_BITS),
      .METRIC_BITS(METRIC_BITS),
      .METRIC_BOUND(METRIC_BOUND),
      .DEPTH(DEPTH),
      .LLR_BITS(LLR_BITS),
      .LLR_SHIFT(LLR_SHIFT),
      .LLR_WINDOW(LLR_WINDOW),
      .LUT4(LUT4),
      .EQUALISER_TAPS(EQUALISER_TAPS),
      .EQUALISER_DELAY(EQUALISER_DELAY),
      .WEIGHT_BITS(WEIGHT_BITS),
      .WEIGHT_FRACTION_BITS(WEIGHT_FRACTION_BITS),
      .SAMPLE_BITS(SAMPLE_BITS),
      .SYMBOLS_PER_CLOCK(SYMBOLS_PER_CLOCK),
      .WINDOW(WINDOW),
      .OVERLAP(OVERLAP)
  ) core (
      .clk(clk),
      .rst(rst),
      .s_axis_tdata(s_axis_tdata),
      .s_axis_tkeep(s_axis_tkeep),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .s_axis_tlast(s_axis_tlast),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tkeep(m_axis_tkeep),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready),
      .m_axis_tlast(m_axis_tlast),
      .coefficients(coefficients),
      .energies(energies),
      .weights(weights),
      .offsets(offsets),
      .hold(pending),
      .idle(idle)
  );

endmodule

`default_nettype wire
