`timescale 1ns / 1ps
`default_nettype none

// Delays a word by CLOCKS enabled clocks. Reset clears every stage.
module rsse_delay #(
    parameter WIDTH  = 1,
    parameter CLOCKS = 1
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             enable,
    input  wire [WIDTH-1:0] data,
    output wire [WIDTH-1:0] delayed
);

  reg  [    CLOCKS*WIDTH-1:0] stages_reg;
  wire [(CLOCKS+1)*WIDTH-1:0] line = {stages_reg, data};

  always @(posedge clk) begin
    if (rst) stages_reg <= 0;
    else if (enable) stages_reg <= line[CLOCKS*WIDTH-1:0];
  end

  assign delayed = line[CLOCKS*WIDTH+:WIDTH];

endmodule

`default_nettype wire
