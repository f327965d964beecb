`timescale 1ns / 1ps
`default_nettype none

// A first-in first-out delay memory, as an inferred RAM with one port each way.
//
// A word shows one enabled clock after its `pop`, which must come after its `push`. At most WORDS
// may wait. Nothing here checks either rule. After a reset, AHEAD words of no meaning wait.
module rsse_queue #(
    parameter WIDTH = 8,
    parameter WORDS = 16,
    parameter AHEAD = 0
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             enable,
    input  wire             push,
    input  wire [WIDTH-1:0] data,
    input  wire             pop,
    output reg  [WIDTH-1:0] oldest
);

  localparam ADDRESS_BITS = $clog2(WORDS + 1);

  // No word is used in the clock that writes it, so the RAM needs no logic for that case.
  // Vivado reads `ram_style`, Quartus `ramstyle`, and Yosys the first and the last.
  (* ram_style = "block", ramstyle = "no_rw_check", no_rw_check *)
  reg [WIDTH-1:0] memory[0:2**ADDRESS_BITS-1];
  reg [ADDRESS_BITS-1:0] write_reg, read_reg;

  always @(posedge clk) begin
    if (enable && push) memory[write_reg] <= data;
    if (enable) oldest <= memory[read_reg];

    if (rst) begin
      write_reg <= AHEAD[ADDRESS_BITS-1:0];
      read_reg  <= 0;
    end else if (enable) begin
      if (push) write_reg <= write_reg + 1'b1;
      if (pop) read_reg <= read_reg + 1'b1;
    end
  end

endmodule

`default_nettype wire
