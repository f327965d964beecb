`timescale 1ns / 1ps
`default_nettype none

// What soft output keeps of one add-compare-select: every comparator's outcome, and the margin by
// which the winner won at each level. Combinational. Model: rsse.fixed.rivals.
//
// All states share one shape of tree, with 2^LEVELS seats. Each half of a state's candidates fills
// its half of the seats from the lowest. Node 1 is the final, and node n plays the winners of
// nodes 2*n and 2*n + 1. With six candidates and three levels:
//
//   node                    1
//                     2           3
//                  4     5     6     7
//   candidate     0 1   2 -   3 4   5 -
//
// Against an empty seat, or a candidate that is not live, the margin is the largest.
module rsse_rivals #(
    parameter FAN_IN      = 6,
    parameter LEVELS      = 3,
    parameter METRIC_BITS = 10,
    parameter LLR_BITS    = 5,
    parameter LLR_SHIFT   = 2
) (
    input  wire [ FAN_IN*METRIC_BITS-1:0] differences,  // from rsse_acs
    input  wire [             FAN_IN-1:0] live,
    output wire [          2**LEVELS-1:1] upsets,       // bit n: node n's later candidate won
    output wire [LEVELS*(LLR_BITS-1)-1:0] margins       // the final's highest
);

  localparam MARGIN_BITS = LLR_BITS - 1;
  localparam HALF = 2 ** (LEVELS - 1);
  localparam SPLIT = (FAN_IN + 1) / 2;

  genvar n;
  generate
    for (n = 1; n < 2 ** LEVELS; n = n + 1) begin : node
      localparam HEIGHT = LEVELS + 1 - $clog2(n + 1);
      // The first seat on the node's later side, and the candidate in it.
      localparam SEAT = ((2 * n + 1) << (HEIGHT - 1)) - 2 * HALF;
      localparam LATER = SEAT / HALF * SPLIT + SEAT % HALF;

      wire [MARGIN_BITS-1:0] margin;
      if (LATER < (SEAT < HALF ? SPLIT : FAN_IN)) begin : played
        wire [METRIC_BITS-1:0] difference = differences[LATER*METRIC_BITS+:METRIC_BITS];
        wire [MARGIN_BITS-1:0] size;
        rsse_margin #(
            .DIFFERENCE_BITS(METRIC_BITS),
            .LLR_BITS(LLR_BITS),
            .LLR_SHIFT(LLR_SHIFT)
        ) quantiser (
            .difference(difference),
            .margin(size)
        );
        assign upsets[n] = live[LATER] && difference[METRIC_BITS-1];
        assign margin = live[LATER] ? size : {MARGIN_BITS{1'b1}};
      end else begin : bye
        assign upsets[n] = 1'b0;
        assign margin = {MARGIN_BITS{1'b1}};
      end

      wire [HEIGHT*MARGIN_BITS-1:0] so_far;  // the margins of this node's winner
      if (HEIGHT == 1) begin : first_round
        assign so_far = margin;
      end else begin : later_round
        assign so_far = {margin, upsets[n] ? node[2*n+1].so_far : node[2*n].so_far};
      end
    end
  endgenerate

  assign margins = node[1].so_far;

  wire unused = &{differences[METRIC_BITS-1:0], live[0]};

endmodule

`default_nettype wire
