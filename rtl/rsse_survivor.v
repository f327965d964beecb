`timescale 1ns / 1ps
`default_nettype none

// One state's row of the register-exchange survivor memory. Model: rsse.fixed.update_survivors.
//
// It takes the choice at `step` and makes the exchange at `exchange`, a clock or more later, which
// keeps these wide multiplexers out of the loop. Symbols are two bits each, newest lowest. The
// oldest symbol of a step is wanted only in that step, so it is not stored.
module rsse_survivor #(
    parameter FAN_IN = 4,
    parameter LENGTH = 8,  // symbols stored
    parameter LUT4   = 0,  // 1: smaller on four-input LUTs, and larger on anything else
    parameter SHARE  = 1
) (
    input  wire                       clk,
    input  wire                       step,
    input  wire [ $clog2(FAN_IN)-1:0] choice,
    input  wire                       exchange,
    input  wire [FAN_IN*2*LENGTH-1:0] sources,   // `stored` of each incoming branch's state
    input  wire [                1:0] symbol,
    output wire [       2*LENGTH+1:0] extended,  // the chosen source, then `symbol`
    output wire [       2*LENGTH-1:0] stored
);

  localparam WIDTH = 2 * LENGTH;

  reg [$clog2(FAN_IN)-1:0] choice_reg;
  always @(posedge clk) if (step) choice_reg <= choice;

  generate
    if (FAN_IN == 4 && LUT4 != 0) begin : two_luts
      // Two four-input LUTs a bit instead of three: when the upper pair is wanted, the first LUT
      // passes choice[0] on to the second. It learns that from a flip-flop of its own, or
      // synthesis would see through the trick and undo it.
      reg parity_reg;
      always @(posedge clk) if (step) parity_reg <= ^choice;

      wire [WIDTH-1:0] lower = parity_reg != choice_reg[0] ? {WIDTH{choice_reg[0]}}
          : choice_reg[0] ? sources[WIDTH+:WIDTH] : sources[0+:WIDTH];
      wire [WIDTH-1:0] upper = lower & sources[3*WIDTH+:WIDTH] | ~lower & sources[2*WIDTH+:WIDTH];
      assign extended[WIDTH+1:2] = choice_reg[1] ? upper : lower;
    end else begin : tree
      rsse_mux #(
          .COUNT(FAN_IN),
          .WIDTH(WIDTH)
      ) mux (
          .words(sources),
          .index(choice_reg),
          .word (extended[WIDTH+1:2])
      );
    end
  endgenerate

  assign extended[1:0] = symbol;

  reg [WIDTH-1:0] stored_reg;
  always @(posedge clk) if (exchange) stored_reg <= extended[WIDTH-1:0];
  rsse_cut #(.WIDTH(WIDTH), .CLOCKS(SHARE - 1)) other_turns (
      .clk(clk), .early(stored_reg), .late(stored)
  );

endmodule

`default_nettype wire
