`timescale 1ns / 1ps
`default_nettype none

// The adaptive front end, from raw ADC codes to a sample pair for each bit.
// Model: rsse.fixed.adaptive.
//
// A beat is one symbol. Every register after the decimator moves on a beat, and only then, so no
// gap or stall can change a word. One frame is inside at a time. Zeros follow its last code until
// its last symbol is out, and between frames every loop rests at its fitted value.
module rsse_adaptive #(
    parameter MEMORY               = 1,
    parameter TAPS                 = 3,
    parameter DELAY                = 1,
    parameter DECIMATION           = 1,
    parameter INTERPOLATOR_TAPS    = 8,
    parameter ADC_BITS             = 6,
    parameter LEVEL_BITS           = 8,
    parameter LEVEL_SHIFT          = 1,
    parameter INTERPOLATOR_BITS    = 8,
    parameter WEIGHT_BITS          = 6,
    parameter WEIGHT_FRACTION_BITS = 5,
    parameter UPDATE_BITS          = 8,
    parameter SAMPLE_BITS          = 6,
    parameter [64*INTERPOLATOR_TAPS*INTERPOLATOR_BITS-1:0] KERNEL = 0
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire                     hold,       // start no new frame
    output wire                     idle,       // no frame is inside
    input  wire [   2*ADC_BITS-1:0] s_codes,    // signed, head a lowest
    input  wire                     s_valid,
    output wire                     s_ready,
    input  wire                     s_last,
    output wire [2*SAMPLE_BITS-1:0] m_samples,
    output wire                     m_erased,
    output wire                     m_valid,
    input  wire                     m_ready,
    output wire                     m_last,

    input wire [          TAPS*4*WEIGHT_BITS-1:0] weights,
    input wire [              2*(ADC_BITS+1)-1:0] offsets,
    input wire [                            26:0] rate,
    input wire [                       15*18-1:0] loops,
    input wire [(8*MEMORY+9)*(SAMPLE_BITS+3)-1:0] slicer_tables
);

  localparam FINE_BITS = SAMPLE_BITS + 2;
  // Beats from a symbol's window to the beats that make its sample, its error and its output.
  localparam SAMPLE_LAG = 8, ERROR_LAG = 12, OUTPUT_LAG = 35;

  wire [17:0] most, most_lean, reach, least, usual_floor, coupling, lms_gain;
  wire [35:0] asymmetry, agc, integral, proportional;  // the last three: {acquisition, tracking}
  assign {
    most, most_lean, reach, least, usual_floor, coupling, lms_gain, asymmetry, agc, integral, proportional
  } = loops;

  // The frame has begun, its last code has come, and its last level has entered the window.
  reg running_reg, closed_reg, drained_reg;
  reg [DELAY+OUTPUT_LAG:1] own_reg;  // bit k: the beat k before this one was the frame's
  wire clear = !running_reg;
  wire enable, advances, beat, own, decimated_valid, decimated_last;

  wire accepting = !closed_reg && (running_reg || !hold);
  wire offered = s_valid && accepting;
  wire gives = beat && own_reg[DELAY+OUTPUT_LAG];
  wire last = !own_reg[DELAY+OUTPUT_LAG-1];
  assign s_ready = advances && accepting;
  assign idle = !running_reg && !m_valid;

  always @(posedge clk) begin
    if (rst || (gives && last)) begin
      {running_reg, closed_reg, drained_reg} <= 0;
    end else if (advances) begin
      if (offered) {running_reg, closed_reg} <= {1'b1, s_last};
      if (decimated_valid && decimated_last) drained_reg <= 1'b1;
    end
    if (clear) own_reg <= 0;
    else if (beat) own_reg <= {own_reg[DELAY+OUTPUT_LAG-1:1], own};
  end

  wire [2*LEVEL_BITS-1:0] decimated, levels;
  wire [2*(FINE_BITS+1)-1:0] equalised;
  wire [2*FINE_BITS-1:0] samples, error;
  wire [2*(FINE_BITS+4)-1:0] gain_reference;
  wire [1:0] positive, over;
  wire [2*(FINE_BITS+5)-1:0] slope;
  wire [2*SAMPLE_BITS-1:0] late_samples;
  wire [26:0] step;
  wire held, gain_held, is_weak, phasing, acquiring, restart, erased, astray;

  rsse_decimator #(
      .DECIMATION(DECIMATION),
      .ADC_BITS(ADC_BITS),
      .LEVEL_BITS(LEVEL_BITS),
      .LEVEL_SHIFT(LEVEL_SHIFT)
  ) decimator (
      .clk(clk),
      .rst(rst),
      .clear(clear),
      .enable(advances),
      .s_codes(s_codes),
      .s_valid(offered),
      .s_last(s_last),
      .offsets(offsets),
      .asymmetry(asymmetry),
      .m_levels(decimated),
      .m_valid(decimated_valid),
      .m_last(decimated_last)
  );

  rsse_interpolator #(
      .TAPS(INTERPOLATOR_TAPS),
      .LEVEL_BITS(LEVEL_BITS),
      .INTERPOLATOR_BITS(INTERPOLATOR_BITS),
      .KERNEL(KERNEL)
  ) interpolator (
      .clk(clk),
      .clear(clear),
      .enable(enable),
      .s_levels(drained_reg ? {(2 * LEVEL_BITS) {1'b0}} : decimated),
      .s_own(!drained_reg),
      .s_valid(decimated_valid || drained_reg),
      .s_ready(advances),
      .step(step),
      .beat(beat),
      .own(own),
      .levels(levels)
  );

  rsse_lms #(
      .TAPS(TAPS),
      .LEVEL_BITS(LEVEL_BITS),
      .WEIGHT_BITS(WEIGHT_BITS),
      .WEIGHT_FRACTION_BITS(WEIGHT_FRACTION_BITS),
      .UPDATE_BITS(UPDATE_BITS),
      .FINE_BITS(FINE_BITS)
  ) lms (
      .clk(clk),
      .clear(clear),
      .beat(beat),
      .levels(levels),
      .error(error),
      .held(gain_held || acquiring),
      .restart(restart),
      .fitted(weights),
      .gain(lms_gain),
      .equalised(equalised)
  );

  genvar o;
  generate
    for (o = 0; o < 2; o = o + 1) begin : out
      rsse_leveller #(
          .FINE_BITS(FINE_BITS)
      ) leveller (
          .clk(clk),
          .clear(clear),
          .beat(beat),
          .equalised(equalised[o*(FINE_BITS+1)+:FINE_BITS+1]),
          .error(error[o*FINE_BITS+:FINE_BITS]),
          .gain_reference(gain_reference[o*(FINE_BITS+4)+:FINE_BITS+4]),
          .held(gain_held),
          .restart(restart),
          .agc(acquiring ? agc[35:18] : agc[17:0]),
          .coupling(coupling),
          .most(most),
          .sample(samples[o*FINE_BITS+:FINE_BITS]),
          .over(over[o])
      );
    end
  endgenerate

  rsse_slicer #(
      .MEMORY(MEMORY),
      .FINE_BITS(FINE_BITS)
  ) slicer (
      .clk(clk),
      .clear(clear),
      .beat(beat),
      .samples(samples),
      .own(own_reg[DELAY+ERROR_LAG]),
      .is_weak(is_weak),
      .tables(slicer_tables),
      .positive(positive),
      .gain_reference(gain_reference),
      .error(error),
      .slope(slope)
  );

  rsse_timing #(
      .FINE_BITS(FINE_BITS)
  ) timing (
      .clk(clk),
      .clear(clear),
      .beat(beat),
      .error(error),
      .slope(slope),
      .held(held),
      .phasing(phasing),
      .restart(restart),
      .rate(rate),
      .proportional(acquiring ? proportional[35:18] : proportional[17:0]),
      .integral(acquiring ? integral[35:18] : integral[17:0]),
      .reach(reach),
      .step(step),
      .astray(astray)
  );

  rsse_supervisor #(
      .FINE_BITS(FINE_BITS)
  ) supervisor (
      .clk(clk),
      .clear(clear),
      .beat(beat),
      .samples(samples),
      .error(error),
      .positive(positive),
      .over(over != 0),
      .astray(astray),
      .usual_floor(usual_floor),
      .least(least),
      .most_lean(most_lean),
      .held(held),
      .gain_held(gain_held),
      .is_weak(is_weak),
      .phasing(phasing),
      .acquiring(acquiring),
      .restart(restart),
      .erased(erased)
  );

  // A sample leaves late, so that an alarm reaches it.
  rsse_delay #(
      .WIDTH (2 * SAMPLE_BITS),
      .CLOCKS(OUTPUT_LAG - SAMPLE_LAG)
  ) output_line (
      .clk(clk),
      .rst(1'b0),
      .enable(beat),
      .data({samples[2*FINE_BITS-1-:SAMPLE_BITS], samples[FINE_BITS-1-:SAMPLE_BITS]}),
      .delayed(late_samples)
  );

  rsse_skid #(
      .WIDTH(2 + 2 * SAMPLE_BITS)
  ) output_buffer (
      .clk(clk),
      .rst(rst),
      .s_data({last, erased, late_samples}),
      .s_valid(gives),
      .s_ready(enable),
      .m_data({m_last, m_erased, m_samples}),
      .m_valid(m_valid),
      .m_ready(m_ready)
  );

endmodule

`default_nettype wire
