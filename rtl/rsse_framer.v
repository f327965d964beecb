`timescale 1ns / 1ps
`default_nettype none

// Turns the input stream into beats: a frame's samples, then MEMORY + 1 beats that flush it.
module rsse_framer #(
    parameter MEMORY = 2
) (
    input  wire clk,
    input  wire rst,
    input  wire enable,
    input  wire hold,         // start no new frame
    input  wire s_valid,
    input  wire s_last,
    output wire s_ready,
    output wire between,      // no frame is open or being flushed
    output wire beat,
    output wire beat_sample,
    output wire beat_first,
    output wire beat_closes
);

  reg [MEMORY:0] flush_reg;  // a one for each flush beat to come
  reg open_reg;

  wire accepting = !flush_reg[0] && (open_reg || !hold);
  assign s_ready = enable && accepting;
  assign between = !open_reg && !flush_reg[0];
  assign beat_sample = s_valid && accepting;
  assign beat = beat_sample || flush_reg[0];
  assign beat_first = beat_sample && !open_reg;
  assign beat_closes = flush_reg[0] && !flush_reg[1];

  always @(posedge clk) begin
    if (rst) begin
      flush_reg <= 0;
      open_reg  <= 1'b0;
    end else if (enable) begin
      flush_reg <= beat_sample && s_last ? {(MEMORY + 1) {1'b1}} : flush_reg >> 1;
      if (beat_sample) open_reg <= !s_last;
    end
  end

endmodule

`default_nettype wire
