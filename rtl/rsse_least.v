`timescale 1ns / 1ps
`default_nettype none

// The least of COUNT wrapping metrics, with the tag that travels beside it. A tie goes to the
// lower entry. A run of entries can win only if its first is `live`; entry 0 needs no such leave.
//
// With PIPELINED set, each of the $clog2(COUNT) levels of the tree takes one enabled clock, and
// every entry must be live.
//
// Word i of `differences` is challenger less holder at the comparator whose challengers start at
// entry i. There is none for word 0.
module rsse_least #(
    parameter COUNT       = 4,
    parameter METRIC_BITS = 8,
    parameter TAG_BITS    = 2,
    parameter PIPELINED   = 0
) (
    input  wire                         clk,
    input  wire                         enable,
    input  wire [COUNT*METRIC_BITS-1:0] metrics,
    input  wire [   COUNT*TAG_BITS-1:0] tags,
    input  wire [            COUNT-1:0] live,
    output wire [      METRIC_BITS-1:0] metric,
    output wire [         TAG_BITS-1:0] tag,
    output wire [COUNT*METRIC_BITS-1:0] differences
);

  localparam LEVELS = $clog2(COUNT);
  localparam ENTRY_BITS = TAG_BITS + METRIC_BITS;

  genvar l, n;
  generate
    for (l = 0; l <= LEVELS; l = l + 1) begin : level
      for (n = 0; n << l < COUNT; n = n + 1) begin : node
        wire [ENTRY_BITS-1:0] winner, entry;

        if (l == 0) begin : leaf
          assign winner = {tags[n*TAG_BITS+:TAG_BITS], metrics[n*METRIC_BITS+:METRIC_BITS]};
        end else if ((2 * n + 1) << l < 2 * COUNT) begin : pair
          wire [ENTRY_BITS-1:0] holder = level[l-1].node[2*n].entry;
          wire [ENTRY_BITS-1:0] challenger = level[l-1].node[2*n+1].entry;
          // Live metrics are less than half the range apart (METRIC_BOUND), so the sign of
          // the wrapped difference orders them.
          wire [METRIC_BITS-1:0] difference = challenger[METRIC_BITS-1:0] - holder[METRIC_BITS-1:0];
          wire take = live[(2*n+1)<<(l-1)] && difference[METRIC_BITS-1];
          assign differences[((2*n+1)<<(l-1))*METRIC_BITS+:METRIC_BITS] = difference;
          assign winner = take ? challenger : holder;
        end else begin : single
          assign winner = level[l-1].node[2*n].entry;
        end

        if (l > 0 && PIPELINED != 0) begin : registered
          reg [ENTRY_BITS-1:0] entry_reg;
          always @(posedge clk) if (enable) entry_reg <= winner;
          assign entry = entry_reg;
        end else begin : direct
          assign entry = winner;
        end
      end
    end
  endgenerate

  assign differences[METRIC_BITS-1:0] = 0;
  assign {tag, metric} = level[LEVELS].node[0].entry;

  wire unused = &{clk, enable, live[0]};

endmodule

`default_nettype wire
