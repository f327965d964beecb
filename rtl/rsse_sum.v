`timescale 1ns / 1ps
`default_nettype none

// The sum of COUNT signed words, by a tree of adders. SUM_BITS must be above BITS, and hold it.
module rsse_sum #(
    parameter COUNT    = 3,
    parameter BITS     = 4,
    parameter SUM_BITS = 6
) (
    input  wire [COUNT*BITS-1:0] words,
    output wire [  SUM_BITS-1:0] sum
);

  // Node n adds nodes 2n and 2n + 1. The last COUNT nodes are the words.
  genvar n;
  generate
    for (n = 2 * COUNT - 1; n > 0; n = n - 1) begin : node
      wire [SUM_BITS-1:0] value;
      if (n >= COUNT) begin : leaf
        wire [BITS-1:0] word = words[(n-COUNT)*BITS+:BITS];
        assign value = {{(SUM_BITS - BITS) {word[BITS-1]}}, word};
      end else begin : adder
        assign value = node[2*n].value + node[2*n+1].value;
      end
    end
  endgenerate

  assign sum = node[1].value;

endmodule

`default_nettype wire
