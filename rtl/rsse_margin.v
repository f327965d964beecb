`timescale 1ns / 1ps
`default_nettype none

// The size of a metric difference in LLR steps. Combinational. Model: rsse.fixed.margin.
//
// It floors and saturates. A negative difference is inverted, which saves the adder of a negation.
module rsse_margin #(
    parameter DIFFERENCE_BITS = 10,
    parameter LLR_BITS        = 5,
    parameter LLR_SHIFT       = 2
) (
    input  wire [DIFFERENCE_BITS-1:0] difference,  // signed
    output wire [       LLR_BITS-2:0] margin
);

  localparam BEYOND = LLR_SHIFT + LLR_BITS - 1;

  // Padded, so that one slice serves any shift.
  wire [BEYOND+DIFFERENCE_BITS-1:0] size = {
    {BEYOND{1'b0}}, difference ^ {DIFFERENCE_BITS{difference[DIFFERENCE_BITS-1]}}
  };
  wire saturates = size[BEYOND+:DIFFERENCE_BITS] != 0;
  assign margin = size[LLR_SHIFT+:LLR_BITS-1] | {(LLR_BITS - 1) {saturates}};

  wire unused = &size;

endmodule

`default_nettype wire
