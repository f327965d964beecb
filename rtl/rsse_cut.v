`timescale 1ns / 1ps
`default_nettype none

// The registers that a shared loop adds. They have no enable and no reset, and none is a wire.
module rsse_cut #(
    parameter WIDTH  = 1,
    parameter CLOCKS = 0
) (
    input  wire             clk,
    input  wire [WIDTH-1:0] early,
    output wire [WIDTH-1:0] late
);

  generate
    if (CLOCKS == 0) begin : direct
      assign late = early;
      wire unused = clk;
    end else begin : registered
      reg  [    CLOCKS*WIDTH-1:0] stages_reg;
      wire [(CLOCKS+1)*WIDTH-1:0] line = {stages_reg, early};
      always @(posedge clk) stages_reg <= line[CLOCKS*WIDTH-1:0];
      assign late = line[CLOCKS*WIDTH+:WIDTH];
    end
  endgenerate

endmodule

`default_nettype wire
