`timescale 1ns / 1ps
`default_nettype none

// Everything between the ADC and rsse_datapath: the front end that the parameters choose, or none,
// and the framer that turns its samples into beats.
//
// A front end takes one stream and gives another, each with valid, ready and last. It may stall,
// and may give fewer words than it takes, but each frame must give at least its last. It obeys
// `hold` itself, since a frame that is inside it has started.
module rsse_intake #(
    parameter MEMORY               = 1,
    parameter ADC_BITS             = 6,
    parameter SAMPLE_BITS          = 6,  // ADC_BITS, without a front end
    // The equaliser. With EQUALISER_TAPS at 0 there is none.
    parameter EQUALISER_TAPS       = 0,
    parameter EQUALISER_DELAY      = 0,
    parameter WEIGHT_BITS          = 6,
    parameter WEIGHT_FRACTION_BITS = 5,
    // The loops around that equaliser. With DECIMATION at 0 there are none.
    parameter DECIMATION           = 0,
    parameter INTERPOLATOR_TAPS    = 8,
    parameter LEVEL_BITS           = 8,
    parameter LEVEL_SHIFT          = 1,
    parameter INTERPOLATOR_BITS    = 8,
    parameter UPDATE_BITS          = 8,
    parameter [64*INTERPOLATOR_TAPS*INTERPOLATOR_BITS-1:0] KERNEL = 0,
    parameter [26:0] RATE = 27'h1000000  // after a reset
) (
    input  wire                                  clk,
    input  wire                                  rst,
    input  wire [(ADC_BITS > 8 ? 32 : 16) - 1:0] s_axis_tdata,   // {head b, head a}
    input  wire                                  s_axis_tvalid,
    output wire                                  s_axis_tready,
    input  wire                                  s_axis_tlast,

    // To rsse_datapath, at each enabled clock.
    input  wire                     enable,
    output wire                     beat,
    output wire                     beat_sample,
    output wire                     beat_first,
    output wire                     beat_closes,
    output wire [2*SAMPLE_BITS-1:0] samples,      // signed, head a lowest
    output wire                     erased,       // give them the least LLR

    input  wire [(EQUALISER_TAPS > 0 ? 4 * EQUALISER_TAPS : 1)*WEIGHT_BITS-1:0] weights,
    input  wire [2*(ADC_BITS+1)-1:0] offsets,
    input  wire [26:0] rate,
    input  wire [15*18-1:0] loops,
    input  wire [(8*MEMORY+9)*(SAMPLE_BITS+3)-1:0] slicer,
    input  wire hold,  // start no new frame
    output wire idle   // no frame is inside
);

  localparam LANE_BITS = ADC_BITS > 8 ? 16 : 8;

  wire [2*ADC_BITS-1:0] codes = {s_axis_tdata[LANE_BITS+:ADC_BITS], s_axis_tdata[0+:ADC_BITS]};
  wire unused_padding = &s_axis_tdata;

  wire valid, ready, last, framer_hold, empty, between;
  assign idle = empty && between;

  rsse_framer #(
      .MEMORY(MEMORY)
  ) framer (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .hold(framer_hold),
      .s_valid(valid),
      .s_last(last),
      .s_ready(ready),
      .between(between),
      .beat(beat),
      .beat_sample(beat_sample),
      .beat_first(beat_first),
      .beat_closes(beat_closes)
  );

  // A bad parameter asks for a module that does not exist, named for the fault.
  generate
    if (ADC_BITS < 2 || ADC_BITS > 16) begin : bad_adc
      rsse_error_ADC_BITS_must_be_2_to_16 refused ();
    end else if (EQUALISER_TAPS == 0 && DECIMATION != 0) begin : bad_loops
      rsse_error_DECIMATION_needs_EQUALISER_TAPS refused ();
    end else if (EQUALISER_TAPS == 0) begin : direct
      assign {samples, erased, valid, last} = {codes, 1'b0, s_axis_tvalid, s_axis_tlast};
      assign {s_axis_tready, framer_hold, empty} = {ready, hold, 1'b1};
      wire unused = &{weights, offsets, rate, loops, slicer};
    end else if (EQUALISER_TAPS < 0 || EQUALISER_TAPS > 32) begin : bad_taps
      rsse_error_EQUALISER_TAPS_must_be_0_to_32 refused ();
    end else if (EQUALISER_DELAY < 0 || EQUALISER_DELAY >= EQUALISER_TAPS) begin : bad_delay
      rsse_error_EQUALISER_DELAY_must_be_below_EQUALISER_TAPS refused ();
    end else if (WEIGHT_BITS < 2 || WEIGHT_BITS > 18) begin : bad_weight
      rsse_error_WEIGHT_BITS_must_be_2_to_18 refused ();
    end else if (WEIGHT_FRACTION_BITS < 0 || WEIGHT_FRACTION_BITS > 36) begin : bad_weight_point
      rsse_error_WEIGHT_FRACTION_BITS_must_be_0_to_36 refused ();
    end else if (SAMPLE_BITS < 2 || SAMPLE_BITS > 16) begin : bad_sample
      rsse_error_SAMPLE_BITS_must_be_2_to_16 refused ();
    end else if (DECIMATION == 0) begin : equalised
      // It moves with the framer and rests for its flush, so it is never refused a sample,
      // and needs no buffer.
      rsse_equaliser #(
          .TAPS(EQUALISER_TAPS),
          .DELAY(EQUALISER_DELAY),
          .GAP(MEMORY + 1),
          .ADC_BITS(ADC_BITS),
          .WEIGHT_BITS(WEIGHT_BITS),
          .WEIGHT_FRACTION_BITS(WEIGHT_FRACTION_BITS),
          .SAMPLE_BITS(SAMPLE_BITS)
      ) equaliser (
          .clk(clk),
          .rst(rst),
          .enable(enable),
          .hold(hold),
          .idle(empty),
          .s_codes(codes),
          .s_valid(s_axis_tvalid),
          .s_last(s_axis_tlast),
          .s_ready(s_axis_tready),
          .weights(weights),
          .offsets(offsets),
          .m_samples(samples),
          .m_valid(valid),
          .m_last(last)
      );
      assign {erased, framer_hold} = 2'b00;
      wire unused = &{ready, rate, loops, slicer};
    end else if (DECIMATION < 0 || DECIMATION > 43) begin : bad_decimation
      rsse_error_DECIMATION_must_be_0_to_43 refused ();
    end else if (INTERPOLATOR_TAPS < 8 || INTERPOLATOR_TAPS > 24 || INTERPOLATOR_TAPS % 2 != 0) begin : bad_span
      rsse_error_INTERPOLATOR_TAPS_must_be_even_and_8_to_24 refused ();
    end else if (LEVEL_BITS < 6 || LEVEL_BITS > 18) begin : bad_level
      rsse_error_LEVEL_BITS_must_be_6_to_18 refused ();
    end else if (LEVEL_SHIFT < -12 || LEVEL_SHIFT > 30) begin : bad_level_point
      rsse_error_LEVEL_SHIFT_must_be_minus_12_to_30 refused ();
    end else if (INTERPOLATOR_BITS < 4 || INTERPOLATOR_BITS > 16) begin : bad_kernel
      rsse_error_INTERPOLATOR_BITS_must_be_4_to_16 refused ();
    end else if (UPDATE_BITS < 0 || UPDATE_BITS > 14) begin : bad_update
      rsse_error_UPDATE_BITS_must_be_0_to_14 refused ();
    end else if (RATE[26] || RATE[25:23] == 0) begin : bad_rate
      rsse_error_RATE_must_be_from_a_half_to_below_4 refused ();
    end else begin : adapting
      rsse_adaptive #(
          .MEMORY(MEMORY),
          .TAPS(EQUALISER_TAPS),
          .DELAY(EQUALISER_DELAY),
          .DECIMATION(DECIMATION),
          .INTERPOLATOR_TAPS(INTERPOLATOR_TAPS),
          .ADC_BITS(ADC_BITS),
          .LEVEL_BITS(LEVEL_BITS),
          .LEVEL_SHIFT(LEVEL_SHIFT),
          .INTERPOLATOR_BITS(INTERPOLATOR_BITS),
          .WEIGHT_BITS(WEIGHT_BITS),
          .WEIGHT_FRACTION_BITS(WEIGHT_FRACTION_BITS),
          .UPDATE_BITS(UPDATE_BITS),
          .SAMPLE_BITS(SAMPLE_BITS),
          .KERNEL(KERNEL)
      ) adaptive (
          .clk(clk),
          .rst(rst),
          .hold(hold),
          .idle(empty),
          .s_codes(codes),
          .s_valid(s_axis_tvalid),
          .s_ready(s_axis_tready),
          .s_last(s_axis_tlast),
          .m_samples(samples),
          .m_erased(erased),
          .m_valid(valid),
          .m_ready(ready),
          .m_last(last),
          .weights(weights),
          .offsets(offsets),
          .rate(rate),
          .loops(loops),
          .slicer_tables(slicer)
      );
      assign framer_hold = 1'b0;
    end
  endgenerate

endmodule

`default_nettype wire
