`timescale 1ns / 1ps
`default_nettype none

// Adds signed steps, but none whose sum would not fit. Model: rsse.fixed.accumulator.
module rsse_accumulator #(
    parameter BITS = 8,
    parameter STEP_BITS = 4,
    parameter [BITS-1:0] START = 0
) (
    input  wire                 clk,
    input  wire                 clear,
    input  wire                 enable,
    input  wire [STEP_BITS-1:0] step,
    output reg  [     BITS-1:0] total
);

  localparam TOP = BITS > STEP_BITS ? BITS : STEP_BITS;

  wire [TOP:0] after = {{(TOP + 1 - BITS) {total[BITS-1]}}, total}
      + {{(TOP + 1 - STEP_BITS) {step[STEP_BITS-1]}}, step};
  wire fits = after[TOP:BITS-1] == {(TOP + 2 - BITS) {after[TOP]}};

  always @(posedge clk) begin
    if (clear) total <= START;
    else if (enable && fits) total <= after[BITS-1:0];
  end

endmodule

`default_nettype wire
