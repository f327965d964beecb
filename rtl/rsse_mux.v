`timescale 1ns / 1ps
`default_nettype none

// Picks word `index` of COUNT, word 0 in the lowest bits. `index` must be below COUNT.
module rsse_mux #(
    parameter COUNT = 4,
    parameter WIDTH = 1
) (
    input  wire [                      COUNT*WIDTH-1:0] words,
    input  wire [(COUNT > 1 ? $clog2(COUNT) : 1) - 1:0] index,
    output wire [                            WIDTH-1:0] word
);

  localparam LEVELS = $clog2(COUNT);

  genvar l, n;
  generate
    for (l = 0; l <= LEVELS; l = l + 1) begin : level
      for (n = 0; n << l < COUNT; n = n + 1) begin : node
        wire [WIDTH-1:0] value;
        if (l == 0) begin : leaf
          assign value = words[n*WIDTH+:WIDTH];
        end else if ((2 * n + 1) << l < 2 * COUNT) begin : pair
          assign value = index[l-1] ? level[l-1].node[2*n+1].value : level[l-1].node[2*n].value;
        end else begin : single
          assign value = level[l-1].node[2*n].value;
        end
      end
    end
    if (COUNT == 1) begin : no_choice
      wire unused = index[0];
    end
  endgenerate

  assign word = level[LEVELS].node[0].value;

endmodule

`default_nettype wire
