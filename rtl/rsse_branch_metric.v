`timescale 1ns / 1ps
`default_nettype none

// The part of the branch metrics that depends on the sample, computed once for all states and
// ahead of the loop. Latency: 1 enabled clock. Model: rsse.fixed.correlations.
//
// A history's correlation is the signed sum of its symbols' products. Negating every symbol
// negates it, so entry i holds only history 2*i + 1, whose newest symbol is positive.
//
// With DEFER set, the lag-0 product of the beat before is added too. It is the same on every
// branch into a state when J1 = 4, so it can join the path metric one step late.
//
// Where windows share the loop, each lag takes a clock of its own, so the latency is MEMORY.
module rsse_branch_metric #(
    parameter MEMORY      = 2,
    parameter BRANCH_BITS = 10,
    parameter DEFER       = 1,
    parameter SHARE       = 1
) (
    input  wire                                 clk,
    input  wire                                 rst,
    input  wire                                 enable,
    input  wire                                 beat,          // `products` is no gap
    input  wire [ (MEMORY+1)*2*BRANCH_BITS-1:0] products,
    output reg  [(4**MEMORY)/2*BRANCH_BITS-1:0] correlations,
    output wire [            2*BRANCH_BITS-1:0] newest         // the lag-0 products
);

  localparam CUT = SHARE > 1 ? 1 : 0;

  reg  [2*BRANCH_BITS-1:0] newest_reg;
  wire [2*BRANCH_BITS-1:0] deferred;
  rsse_cut #(.WIDTH(2 * BRANCH_BITS), .CLOCKS(SHARE - 1)) other_turns (
      .clk(clk), .early(newest_reg), .late(deferred)
  );
  rsse_cut #(.WIDTH(2 * BRANCH_BITS), .CLOCKS(CUT * (MEMORY - 1))) beside_sums (
      .clk(clk), .early(newest_reg), .late(newest)
  );

  // Each lag turns every sum so far into four. BRANCH_BITS holds the sum of all the products'
  // magnitudes, so none overflows.
  genvar l, x;
  generate
    for (l = 0; l < MEMORY; l = l + 1) begin : lag
      localparam COUNT = 4 ** l / 2;  // of the sums so far
      wire [2*BRANCH_BITS-1:0] terms;
      wire [2*4**l*BRANCH_BITS-1:0] sums;
      rsse_cut #(.WIDTH(2 * BRANCH_BITS), .CLOCKS(CUT * l)) wait_for_sums (
          .clk(clk), .early(products[2*(l+1)*BRANCH_BITS+:2*BRANCH_BITS]), .late(terms)
      );

      if (l == 0) begin : first
        for (x = 0; x < 2; x = x + 1) begin : axis
          wire [BRANCH_BITS-1:0] term = terms[x*BRANCH_BITS+:BRANCH_BITS];
          assign sums[x*BRANCH_BITS+:BRANCH_BITS] = DEFER != 0 ? term + deferred[x*BRANCH_BITS+:BRANCH_BITS] : term;
        end
      end else begin : later
        wire [COUNT*BRANCH_BITS-1:0] so_far;
        rsse_cut #(.WIDTH(COUNT * BRANCH_BITS), .CLOCKS(CUT)) between_lags (
            .clk(clk), .early(lag[l-1].sums), .late(so_far)
        );
        assign sums = extended(so_far, terms);

        function [4*COUNT*BRANCH_BITS-1:0] extended(input [COUNT*BRANCH_BITS-1:0] older, input [2*BRANCH_BITS-1:0] pair);
          integer symbol, n;
          reg [BRANCH_BITS-1:0] term, sum;
          begin
            extended = 0;
            for (symbol = 0; symbol < 4; symbol = symbol + 1) begin
              term = pair[symbol/2*BRANCH_BITS+:BRANCH_BITS];
              for (n = 0; n < COUNT; n = n + 1) begin
                sum = older[n*BRANCH_BITS+:BRANCH_BITS];
                extended[(symbol*COUNT+n)*BRANCH_BITS+:BRANCH_BITS] = symbol % 2 == 1 ? sum + term : sum - term;
              end
            end
          end
        endfunction
      end
    end
  endgenerate

  always @(posedge clk) begin
    if (enable) correlations <= lag[MEMORY-1].sums;

    if (rst) newest_reg <= 0;
    else if (enable && beat) newest_reg <= products[2*BRANCH_BITS-1:0];
  end

endmodule

`default_nettype wire
