`timescale 1ns / 1ps
`default_nettype none

// Gives erased symbols the least LLR, after the trellis. Model: rsse.fixed.erasures.
//
// A symbol's mark waits here while the symbol is in the core, which must take two clocks or more.
// At most WORDS may wait.
module rsse_erasures #(
    parameter WORDS = 16
) (
    input  wire        clk,
    input  wire        rst,
    input  wire        enters,   // the core takes a symbol
    input  wire        erased,   // and this is its mark
    input  wire [15:0] words,    // the core's output: two signed bytes, neither of them 0
    input  wire        offered,
    input  wire        ready,
    output wire [15:0] clipped
);

  localparam ADDRESS_BITS = $clog2(WORDS);

  reg marks[0:2**ADDRESS_BITS-1];
  reg [ADDRESS_BITS-1:0] write_reg, read_reg;
  reg oldest_reg;
  wire [ADDRESS_BITS-1:0] read = offered && ready ? read_reg + 1'b1 : read_reg;

  always @(posedge clk) begin
    if (enters) marks[write_reg] <= erased;
    oldest_reg <= marks[read];

    if (rst) begin
      {write_reg, read_reg} <= 0;
    end else begin
      if (enters) write_reg <= write_reg + 1'b1;
      read_reg <= read;
    end
  end

  assign clipped = offered && oldest_reg ? {{7{words[15]}}, 1'b1, {7{words[7]}}, 1'b1} : words;

endmodule

`default_nettype wire
