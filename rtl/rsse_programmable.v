`timescale 1ns / 1ps
`default_nettype none

// The detector with its channel in AXI4-Lite registers. The tables among the parameters are
// their values after reset.
module rsse_programmable #(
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
    parameter [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] ENERGIES = 0,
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
    // Entry 4*tap + 2*output + head, and head a's offset lowest.
    parameter [(EQUALISER_TAPS > 0 ? 4 * EQUALISER_TAPS : 1)*WEIGHT_BITS-1:0] WEIGHTS = 0,
    parameter [2*(ADC_BITS+1)-1:0] OFFSETS = 0,
    // The adaptive front end, around that equaliser. With DECIMATION at 0 there is none.
    parameter DECIMATION                = 0,
    parameter INTERPOLATOR_TAPS         = 8,
    parameter LEVEL_BITS                = 8,
    parameter LEVEL_SHIFT               = 1,
    parameter INTERPOLATOR_BITS         = 8,
    parameter UPDATE_BITS               = 8,
    parameter [64*INTERPOLATOR_TAPS*INTERPOLATOR_BITS-1:0] KERNEL = 0,
    parameter [26:0] RATE = 27'h1000000,
    parameter [15*18-1:0] LOOPS = 0,
    parameter [(8*MEMORY+9)*((EQUALISER_TAPS > 0 ? SAMPLE_BITS : ADC_BITS)+3)-1:0] SLICER = 0
) (
    input  wire                                  clk,
    input  wire                                  rst,            // synchronous, active high
    input  wire [(ADC_BITS > 8 ? 32 : 16) - 1:0] s_axis_tdata,   // {head b, head a}
    input  wire                                  s_axis_tvalid,
    output wire                                  s_axis_tready,
    input  wire                                  s_axis_tlast,
    output wire [ (LLR_BITS > 0 ? 16 : 8) - 1:0] m_axis_tdata,   // {track b, track a}
    output wire                                  m_axis_tvalid,
    input  wire                                  m_axis_tready,
    output wire                                  m_axis_tlast,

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

  localparam INPUT_BITS = EQUALISER_TAPS > 0 ? SAMPLE_BITS : ADC_BITS;

  wire [(MEMORY+1)*4*COEFFICIENT_BITS-1:0] coefficients;
  wire [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energies;
  wire [(EQUALISER_TAPS > 0 ? 4 * EQUALISER_TAPS : 1)*WEIGHT_BITS-1:0] weights;
  wire [2*(ADC_BITS+1)-1:0] offsets;
  wire [26:0] rate;
  wire [15*18-1:0] loops;
  wire [(8*MEMORY+9)*(INPUT_BITS+3)-1:0] slicer;
  wire pending, between, empty;

  rsse_registers #(
      .COEFFICIENT_COUNT((MEMORY + 1) * 4),
      .COEFFICIENT_BITS(COEFFICIENT_BITS),
      .ENERGY_COUNT(2 * 4 ** MEMORY),
      .ENERGY_BITS(BRANCH_BITS - 1),
      .WEIGHT_COUNT(4 * EQUALISER_TAPS),
      .WEIGHT_BITS(WEIGHT_BITS),
      .OFFSET_BITS(ADC_BITS + 1),
      .ADAPTIVE(DECIMATION > 0 ? 1 : 0),
      .SLICER_COUNT(8 * MEMORY + 9),
      .SLICER_BITS(INPUT_BITS + 3),
      .COEFFICIENTS(COEFFICIENTS),
      .ENERGIES(ENERGIES),
      .WEIGHTS(WEIGHTS),
      .OFFSETS(OFFSETS),
      .RATE(RATE),
      .LOOPS(LOOPS),
      .SLICER(SLICER),
      .BUILD(LLR_BITS << 28 | (DECIMATION > 0 ? 1 << 27 : 0) | EQUALISER_TAPS << 20 | TRELLIS)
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
      .idle(between && empty),
      .pending(pending),
      .coefficients(coefficients),
      .energies(energies),
      .weights(weights),
      .offsets(offsets),
      .rate(rate),
      .loops(loops),
      .slicer(slicer)
  );

  wire [2*INPUT_BITS-1:0] samples;
  wire [2*(LLR_BITS > 0 ? LLR_BITS : 1)-1:0] decision;
  wire enable, beat, beat_sample, beat_first, beat_closes, erased, valid, last;

  rsse_intake #(
      .MEMORY(MEMORY),
      .ADC_BITS(ADC_BITS),
      .SAMPLE_BITS(INPUT_BITS),
      .EQUALISER_TAPS(EQUALISER_TAPS),
      .EQUALISER_DELAY(EQUALISER_DELAY),
      .WEIGHT_BITS(WEIGHT_BITS),
      .WEIGHT_FRACTION_BITS(WEIGHT_FRACTION_BITS),
      .DECIMATION(DECIMATION),
      .INTERPOLATOR_TAPS(INTERPOLATOR_TAPS),
      .LEVEL_BITS(LEVEL_BITS),
      .LEVEL_SHIFT(LEVEL_SHIFT),
      .INTERPOLATOR_BITS(INTERPOLATOR_BITS),
      .UPDATE_BITS(UPDATE_BITS),
      .KERNEL(KERNEL),
      .RATE(RATE)
  ) intake (
      .clk(clk),
      .rst(rst),
      .s_axis_tdata(s_axis_tdata),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .s_axis_tlast(s_axis_tlast),
      .enable(enable),
      .beat(beat),
      .beat_sample(beat_sample),
      .beat_first(beat_first),
      .beat_closes(beat_closes),
      .samples(samples),
      .erased(erased),
      .weights(weights),
      .offsets(offsets),
      .rate(rate),
      .loops(loops),
      .slicer(slicer),
      .hold(pending),
      .idle(between)
  );

  rsse_datapath #(
      .MEMORY(MEMORY),
      .TRELLIS(TRELLIS),
      .FREE_START(FREE_START),
      .SAMPLE_BITS(INPUT_BITS),
      .COEFFICIENT_BITS(COEFFICIENT_BITS),
      .COEFFICIENT_FRACTION_BITS(COEFFICIENT_FRACTION_BITS),
      .BRANCH_BITS(BRANCH_BITS),
      .METRIC_BITS(METRIC_BITS),
      .METRIC_BOUND(METRIC_BOUND),
      .DEPTH(DEPTH),
      .LLR_BITS(LLR_BITS),
      .LLR_SHIFT(LLR_SHIFT),
      .LLR_WINDOW(LLR_WINDOW),
      .LUT4(LUT4)
  ) datapath (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .beat(beat),
      .beat_sample(beat_sample),
      .beat_first(beat_first),
      .beat_midway(1'b0),
      .beat_closes(beat_closes),
      .samples(samples),
      .coefficients(coefficients),
      .energies(energies),
      .empty(empty),
      .valid(valid),
      .last(last),
      .decision(decision)
  );

  rsse_outlet #(
      .LLR_BITS(LLR_BITS),
      .MARKS(DECIMATION > 0 ? DEPTH + LLR_WINDOW + 32 : 0)
  ) outlet (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .beat_sample(beat_sample),
      .erased(erased),
      .valid(valid),
      .last(last),
      .decision(decision),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready),
      .m_axis_tlast(m_axis_tlast)
  );

endmodule

`default_nettype wire
