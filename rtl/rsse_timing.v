`timescale 1ns / 1ps
`default_nettype none

// The timing loop: from the slicer's error to the clock's step. Model: rsse.fixed.timing.
//
// The step is the fitted rate, the integrator's drift and the proportional pull. The last two are
// under 1/32 and 1/4 in size, so a rate from 1/2 to 4 gives a step that is positive and fits.
module rsse_timing #(
    parameter FINE_BITS = 8
) (
    input  wire                              clk,
    input  wire                              clear,
    input  wire                              beat,
    input  wire        [    2*FINE_BITS-1:0] error,         // signed, output a lowest
    input  wire        [2*(FINE_BITS+5)-1:0] slope,
    input  wire                              held,
    input  wire                              phasing,
    input  wire                              restart,
    input  wire        [               26:0] rate,          // with 24 fraction bits, like `step`
    input  wire signed [               17:0] proportional,  // the two gains, in the present gear
    input  wire signed [               17:0] integral,
    input  wire signed [               17:0] reach,         // with 16 fraction bits
    output reg         [               26:0] step,
    output reg                               astray         // the drift is beyond `reach`
);

  localparam SLOPE_BITS = FINE_BITS + 5;
  localparam PRODUCT_BITS = FINE_BITS + SLOPE_BITS;

  reg signed [PRODUCT_BITS-1:0] a_product_reg, b_product_reg;
  reg signed [13:0] lateness_reg;
  reg signed [31:0] pull_reg, drift_step_reg;
  wire [13:0] lateness;
  wire [22:0] pull;
  wire [31:0] drift;  // with 36 fraction bits
  wire signed [17:0] drift_size = {7'b0, drift[30:20] ^ {11{drift[31]}}};
  wire unused = &drift[11:0];

  always @(posedge clk) begin
    if (clear) begin
      {a_product_reg, b_product_reg, lateness_reg, pull_reg, drift_step_reg, astray} <= 0;
      step <= rate;
    end else if (beat) begin
      a_product_reg <= $signed(error[0+:FINE_BITS]) * $signed(slope[0+:SLOPE_BITS]);
      b_product_reg <= $signed(error[FINE_BITS+:FINE_BITS]) * $signed(slope[SLOPE_BITS+:SLOPE_BITS]);
      lateness_reg <= held ? 0 : lateness;
      pull_reg <= lateness_reg * proportional;
      drift_step_reg <= phasing ? 0 : lateness_reg * integral;
      step <= rate + {{7{drift[31]}}, drift[31:12]} + {{4{pull[22]}}, pull};
      astray <= drift_size > reach;
    end
  end

  // No slope reaches the end of its range, so the two products' sum needs no further bit.
  rsse_rescale #(
      .VALUE_BITS(PRODUCT_BITS),
      .SHIFT(2 * FINE_BITS - 15),
      .BITS(14)
  ) to_lateness (
      .value(a_product_reg + b_product_reg),
      .word (lateness)
  );

  rsse_rescale #(
      .VALUE_BITS(32),
      .SHIFT(0),
      .BITS(23)
  ) to_pull (
      .value(pull_reg),
      .word (pull)
  );

  rsse_accumulator #(
      .BITS(32),
      .STEP_BITS(32)
  ) drifts (
      .clk(clk),
      .clear(clear || (beat && restart)),
      .enable(beat),
      .step(drift_step_reg),
      .total(drift)
  );

endmodule

`default_nettype wire
