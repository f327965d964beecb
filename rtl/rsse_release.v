`timescale 1ns / 1ps
`default_nettype none

// Lets decisions out in order: one a step from the best state, then a frame's tail.
//
// The flush leaves every state with the best survivor. Its symbols are copied to a shift register
// that drains by itself, so the next frame can start at once and need not start at all. That
// frame's symbols move no faster than the tail does, so they never catch it up.
//
// The tail leaves one step later than the best state would have let it. Windows that share the loop
// cannot wait, so theirs skips the register's top place.
module rsse_release #(
    parameter MEMORY       = 2,
    parameter DEPTH        = 8,
    parameter BEST_LATENCY = 2,
    parameter SHARE        = 1
) (
    input  wire                        clk,
    input  wire                        rst,
    input  wire                        enable,
    input  wire                        stepped,         // the survivors take a step
    input  wire                        stepped_sample,  // it is a sample's, not the flush's
    input  wire                        stepped_closes,  // it is the flush's last
    input  wire [2*(DEPTH-MEMORY)-1:0] tail,            // a survivor, from lag MEMORY back
    input  wire [                 1:0] best_symbol,     // BEST_LATENCY clocks after its step
    output wire                        valid,
    output wire                        last,
    output wire [                 1:0] symbol
);

  localparam LENGTH = DEPTH - MEMORY;

  // Which places of the survivors hold a symbol of this frame.
  reg  [DEPTH-2:0] filled_reg;
  wire [DEPTH-1:0] filled;
  rsse_cut #(.WIDTH(DEPTH - 1), .CLOCKS(SHARE - 1)) filled_turns (
      .clk(clk), .early(filled_reg), .late(filled[DEPTH-1:1])
  );
  assign filled[0] = stepped_sample;
  wire closes = stepped && stepped_closes;

  always @(posedge clk) begin
    if (rst || (enable && closes)) filled_reg <= 0;
    else if (enable && stepped) filled_reg <= filled[DEPTH-2:0];
  end

  // Each place is {valid, last, symbol}. The top one is on its way out.
  reg  [4*LENGTH-1:0] drain_reg;
  wire [4*LENGTH-1:0] drain, drain_next;
  wire [4*LENGTH+3:0] shifted = {drain, 4'b0000};
  rsse_cut #(.WIDTH(4 * LENGTH), .CLOCKS(SHARE - 1)) drain_turns (
      .clk(clk), .early(drain_reg), .late(drain)
  );

  genvar p;
  generate
    for (p = 0; p < LENGTH; p = p + 1) begin : place
      assign drain_next[4*p+:4] = closes && filled[MEMORY+p] ? {1'b1, p == 0, tail[2*p+:2]} : shifted[4*p+:4];
    end
  endgenerate

  integer k;
  always @(posedge clk) begin
    if (enable) drain_reg <= drain_next;
    if (rst) for (k = 0; k < LENGTH; k = k + 1) drain_reg[4*k+3] <= 1'b0;
  end

  wire [3:0] leaving = SHARE > 1 ? drain_next[4*LENGTH-4+:4] : shifted[4*LENGTH+:4];

  wire from_best, from_tail, tail_last;
  wire [1:0] tail_symbol;
  rsse_delay #(
      .WIDTH (5),
      .CLOCKS(BEST_LATENCY)
  ) beside_best_state (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .data({stepped && !stepped_closes && filled[DEPTH-1], leaving}),
      .delayed({from_best, from_tail, tail_last, tail_symbol})
  );

  assign valid  = from_best || from_tail;
  assign last   = from_tail && tail_last;
  assign symbol = from_tail ? tail_symbol : best_symbol;

endmodule

`default_nettype wire
