`timescale 1ns / 1ps
`default_nettype none

// One output's gain, offset and baseline, and their loops. Model: rsse.fixed.leveller.
module rsse_leveller #(
    parameter FINE_BITS = 8
) (
    input  wire                        clk,
    input  wire                        clear,
    input  wire                        beat,
    input  wire signed [  FINE_BITS:0] equalised,
    input  wire signed [FINE_BITS-1:0] error,
    input  wire signed [FINE_BITS+3:0] gain_reference,  // what the gain loop takes `error` against
    input  wire                        held,
    input  wire                        restart,
    input  wire signed [         17:0] agc,        // the gain loop's gain, in the present gear
    input  wire signed [         17:0] coupling,
    input  wire signed [         17:0] most,       // a signal's largest sample, over 4
    output reg         [FINE_BITS-1:0] sample,
    output reg                         over        // it was larger, before it saturated
);

  localparam PLAIN_BITS = FINE_BITS + 3;

  // Their fraction bits are 26, 10 and 18. The gain is 5/4 more than its accumulator.
  wire [26:0] gain;
  wire [FINE_BITS+9:0] offset;
  wire [FINE_BITS+17:0] baseline;

  reg signed [PLAIN_BITS+9:0] scaled_reg;
  reg signed [PLAIN_BITS-1:0] plain_reg;
  reg signed [PLAIN_BITS+17:0] baseline_step_reg;
  reg signed [2*FINE_BITS+3:0] product_reg;
  reg signed [13:0] gain_error_reg;
  // The gain's step, in two terms. The model adds them a beat sooner.
  reg signed [31:0] pull_reg;
  reg [11:0] leak_reg;

  wire signed [12:0] factor = {1'b0, {gain[26], gain[26:24]} + 4'd5, gain[23:16]};
  wire [PLAIN_BITS-1:0] plain = scaled_reg[10+:PLAIN_BITS]
      + {{3{offset[FINE_BITS+9]}}, offset[10+:FINE_BITS]};
  wire [PLAIN_BITS-1:0] whole = plain + {{3{baseline[FINE_BITS+17]}}, baseline[18+:FINE_BITS]};
  wire signed [21:0] size = {{(22 - PLAIN_BITS) {1'b0}}, whole ^ {PLAIN_BITS{whole[PLAIN_BITS-1]}}};
  wire [FINE_BITS-1:0] levelled;
  wire [13:0] gain_error;
  wire forgets = clear || (beat && restart);
  wire unused = &{gain[15:0], offset[9:0], baseline[17:0], scaled_reg[9:0]};

  always @(posedge clk) begin
    if (clear) begin
      {sample, over, scaled_reg, plain_reg, baseline_step_reg} <= 0;
      {product_reg, gain_error_reg, pull_reg, leak_reg}  <= 0;
    end else if (beat) begin
      sample <= levelled;
      over <= size > $signed({{2{most[17]}}, most, 2'b0});
      scaled_reg <= equalised * factor;
      // The baseline follows the expected samples, and they are plain + error + the baseline.
      plain_reg <= plain + {{3{error[FINE_BITS-1]}}, error};
      baseline_step_reg <= plain_reg * coupling;

      product_reg <= error * gain_reference;
      gain_error_reg <= held ? 0 : gain_error;
      pull_reg <= gain_error_reg * agc;
      leak_reg <= 12'd1024 - factor[11:0];
    end
  end

  rsse_rescale #(
      .VALUE_BITS(PLAIN_BITS),
      .SHIFT(0),
      .BITS(FINE_BITS)
  ) to_sample (
      .value(whole),
      .word (levelled)
  );

  rsse_rescale #(
      .VALUE_BITS(2 * FINE_BITS + 4),
      .SHIFT(2 * FINE_BITS - 15),
      .BITS(14)
  ) to_gain_error (
      .value(product_reg),
      .word (gain_error)
  );

  rsse_accumulator #(
      .BITS(27),
      .STEP_BITS(32),
      .START(27'h7000000)  // -1/4
  ) gains (
      .clk(clk),
      .clear(forgets),
      .enable(beat),
      .step($unsigned(pull_reg) + {{17{leak_reg[11]}}, leak_reg, 3'b0}),
      .total(gain)
  );

  rsse_accumulator #(
      .BITS(FINE_BITS + 10),
      .STEP_BITS(FINE_BITS)
  ) offsets (
      .clk(clk),
      .clear(forgets),
      .enable(beat),
      .step(error),
      .total(offset)
  );

  rsse_accumulator #(
      .BITS(FINE_BITS + 18),
      .STEP_BITS(PLAIN_BITS + 18)
  ) baselines (
      .clk(clk),
      .clear(forgets),
      .enable(beat),
      .step(baseline_step_reg),
      .total(baseline)
  );

endmodule

`default_nettype wire
