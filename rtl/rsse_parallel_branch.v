`timescale 1ns / 1ps
`default_nettype none

// Picks one of an antipodal pair of parallel branches with a threshold comparator, and prices
// only that one. Combinational. Model: rsse.fixed.parallel_branch.
module rsse_parallel_branch #(
    parameter BRANCH_BITS = 6
) (
    input  wire [BRANCH_BITS-1:0] product,          // signed: the sample along the pair's axis
    input  wire [BRANCH_BITS-1:0] threshold,        // signed: energy_positive - energy_negative
    input  wire [BRANCH_BITS-2:0] energy_negative,
    input  wire [BRANCH_BITS-2:0] energy_positive,
    output wire                   positive,         // a tie goes to the negative symbol
    output wire [BRANCH_BITS-1:0] cost,             // signed
    output wire [BRANCH_BITS+1:0] difference        // signed: positive's metric - negative's
);

  assign positive = $signed({product, 1'b0}) > $signed({threshold[BRANCH_BITS-1], threshold});
  assign difference = {{2{threshold[BRANCH_BITS-1]}}, threshold} - {product[BRANCH_BITS-1], product, 1'b0};

  // energy - product for the positive symbol, energy + product for the negative, in one adder.
  wire [BRANCH_BITS-2:0] energy = positive ? energy_positive : energy_negative;
  wire unused;
  assign {cost, unused} = {1'b0, energy, 1'b1} + {product ^ {BRANCH_BITS{positive}}, positive};

endmodule

`default_nettype wire
