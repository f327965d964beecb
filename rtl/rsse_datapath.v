`timescale 1ns / 1ps
`default_nettype none

// From beats to decisions: the products, their sums and the trellis. rsse_sequencer says what a beat
// is and what SHARE does. Model: rsse.fixed.detector.TrellisModel.
module rsse_datapath #(
    parameter MEMORY                    = 1,     // taps less one: 1 to 5
    parameter TRELLIS                   = 'h3,   // a hex digit a lag: [4,2,2] is 'h422
    parameter FREE_START                = 0,     // 0: both tracks are -1 before a frame
    parameter SAMPLE_BITS               = 6,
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
    parameter SHARE                     = 1      // windows that take turns in the loop
) (
    input  wire                                       clk,
    input  wire                                       rst,
    input  wire                                       enable,
    input  wire                                       beat,
    input  wire                                       beat_sample,
    input  wire                                       beat_first,
    input  wire                                       beat_midway,
    input  wire                                       beat_closes,
    input  wire [                  2*SAMPLE_BITS-1:0] samples,       // signed, head a lowest
    // The channel may change only while `empty` is high and no frame is open.
    input  wire [  (MEMORY+1)*4*COEFFICIENT_BITS-1:0] coefficients,
    input  wire [  2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energies,
    output wire                                       empty,         // no beat is ahead of the loop
    output wire                                       valid,
    output wire                                       last,
    output wire [2*(LLR_BITS > 0 ? LLR_BITS : 1)-1:0] decision
);

  // The trellis's states, or 0 unless it has MEMORY digits from 4 to 1 that never rise.
  function integer state_count(input integer digits);
    integer lag, older;
    begin
      state_count = digits >> 4 * MEMORY == 0 ? 1 : 0;
      older = 1;
      for (lag = 0; lag < MEMORY; lag = lag + 1) begin
        if ((digits >> 4 * lag) % 16 < older || (digits >> 4 * lag) % 16 > 4) state_count = 0;
        older = (digits >> 4 * lag) % 16;
        state_count = state_count * older;
      end
    end
  endfunction

  // A bad parameter asks for a module that does not exist, named for the fault.
  generate
    if (MEMORY < 1 || MEMORY > 5) begin : bad_memory
      rsse_error_MEMORY_must_be_1_to_5 refused ();
    end else if (state_count(TRELLIS) == 0) begin : bad_trellis
      rsse_error_TRELLIS_must_be_MEMORY_hex_digits_falling_from_4_to_1 refused ();
    end else if (state_count(TRELLIS) > 256) begin : bad_states
      rsse_error_TRELLIS_has_more_than_256_states refused ();
    end else if (FREE_START != 0 && FREE_START != 1) begin : bad_start
      rsse_error_FREE_START_must_be_0_or_1 refused ();
    end else if (COEFFICIENT_BITS < 2 || COEFFICIENT_BITS > 18) begin : bad_coefficient
      rsse_error_COEFFICIENT_BITS_must_be_2_to_18 refused ();
    end else if (COEFFICIENT_FRACTION_BITS < -24 || COEFFICIENT_FRACTION_BITS > 36) begin : bad_point
      rsse_error_COEFFICIENT_FRACTION_BITS_must_be_minus_24_to_36 refused ();
    end else if (BRANCH_BITS < 4 || BRANCH_BITS > 24) begin : bad_branch
      rsse_error_BRANCH_BITS_must_be_4_to_24 refused ();
    end else if (METRIC_BITS < BRANCH_BITS || METRIC_BITS > 32) begin : bad_metric
      rsse_error_METRIC_BITS_must_be_BRANCH_BITS_to_32 refused ();
    end else if (METRIC_BOUND < 0 || METRIC_BOUND >> (METRIC_BITS - 1) != 0) begin : bad_bound
      rsse_error_METRIC_BITS_is_too_few_for_METRIC_BOUND refused ();
    end else if (DEPTH <= MEMORY || DEPTH > 256) begin : bad_depth
      rsse_error_DEPTH_must_be_MEMORY_plus_1_to_256 refused ();
    end else if (LLR_BITS != 0 && (LLR_BITS < 3 || LLR_BITS > 8)) begin : bad_llr
      rsse_error_LLR_BITS_must_be_0_or_3_to_8 refused ();
    end else if (LLR_SHIFT < 0 || LLR_SHIFT > 24) begin : bad_shift
      rsse_error_LLR_SHIFT_must_be_0_to_24 refused ();
    end else if (LLR_WINDOW <= MEMORY || LLR_WINDOW > 256) begin : bad_window
      rsse_error_LLR_WINDOW_must_be_MEMORY_plus_1_to_256 refused ();
    end else if (LUT4 != 0 && LUT4 != 1) begin : bad_lut4
      rsse_error_LUT4_must_be_0_or_1 refused ();
    end else if (SHARE < 1 || SHARE > 3) begin : bad_share
      rsse_error_SHARE_must_be_1_to_3 refused ();
    end else begin : blocks
      wire [ (MEMORY+1)*2*BRANCH_BITS-1:0] products;
      wire [(4**MEMORY)/2*BRANCH_BITS-1:0] correlations;
      wire [2*BRANCH_BITS-1:0] arriving, newest, stepped_newest;  // lag-0 products
      wire [MEMORY:0] age;
      wire multiplied, step, sample, closes, stepped, stepped_sample, stepped_closes, recorded;

      rsse_sequencer #(
          .MEMORY(MEMORY),
          .FREE_START(FREE_START),
          .BRANCH_BITS(BRANCH_BITS),
          .SHARE(SHARE)
      ) sequencer (
          .clk(clk),
          .rst(rst),
          .enable(enable),
          .beat(beat),
          .beat_sample(beat_sample),
          .beat_first(beat_first),
          .beat_midway(beat_midway),
          .beat_closes(beat_closes),
          .empty(empty),
          .multiplied(multiplied),
          .products(arriving),
          .step(step),
          .sample(sample),
          .closes(closes),
          .age(age),
          .newest(newest),
          .stepped(stepped),
          .stepped_sample(stepped_sample),
          .stepped_closes(stepped_closes),
          .stepped_newest(stepped_newest),
          .recorded(recorded)
      );

      rsse_front_end #(
          .TAPS(MEMORY + 1),
          .ADC_BITS(SAMPLE_BITS),
          .COEFFICIENT_BITS(COEFFICIENT_BITS),
          .COEFFICIENT_FRACTION_BITS(COEFFICIENT_FRACTION_BITS),
          .BRANCH_BITS(BRANCH_BITS)
      ) front_end (
          .clk(clk),
          .enable(enable),
          .present(beat_sample),
          .code_a(samples[0+:SAMPLE_BITS]),
          .code_b(samples[SAMPLE_BITS+:SAMPLE_BITS]),
          .coefficients(coefficients),
          .products(products)
      );

      rsse_branch_metric #(
          .MEMORY(MEMORY),
          .BRANCH_BITS(BRANCH_BITS),
          .DEFER(TRELLIS >> 4 * (MEMORY - 1) == 4 ? 1 : 0),
          .SHARE(SHARE)
      ) branch_metric (
          .clk(clk),
          .rst(rst),
          .enable(enable),
          .beat(multiplied),
          .products(products),
          .correlations(correlations),
          .newest(arriving)
      );

      rsse_trellis #(
          .MEMORY(MEMORY),
          .TRELLIS(TRELLIS),
          .BRANCH_BITS(BRANCH_BITS),
          .METRIC_BITS(METRIC_BITS),
          .DEPTH(DEPTH),
          .LLR_BITS(LLR_BITS),
          .LLR_SHIFT(LLR_SHIFT),
          .LLR_WINDOW(LLR_WINDOW),
          .LUT4(LUT4),
          .SHARE(SHARE)
      ) trellis (
          .clk(clk),
          .rst(rst),
          .enable(enable),
          .correlations(correlations),
          .energy_table(energies),
          .step(step),
          .sample(sample),
          .closes(closes),
          .age(age),
          .newest(newest),
          .stepped(stepped),
          .stepped_sample(stepped_sample),
          .stepped_closes(stepped_closes),
          .stepped_newest(stepped_newest),
          .recorded(recorded),
          .valid(valid),
          .last(last),
          .decision(decision)
      );
    end
  endgenerate

endmodule

`default_nettype wire
