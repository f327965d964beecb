`timescale 1ns / 1ps
`default_nettype none

// An inferred RAM with one port each way. A word has PARTS parts, which are written separately.
//
// A word shows two clocks after its address. The second register is there because a block RAM's
// output is slow. A word that is read in the clock that writes it has no meaning.
module rsse_ram #(
    parameter ADDRESS_BITS = 4,
    parameter PARTS        = 1,
    parameter PART_BITS    = 8
) (
    input  wire                       clk,
    input  wire [          PARTS-1:0] write,
    input  wire [   ADDRESS_BITS-1:0] write_address,
    input  wire [PARTS*PART_BITS-1:0] write_data,
    input  wire [   ADDRESS_BITS-1:0] read_address,
    output reg  [PARTS*PART_BITS-1:0] read_data
);

  // Vivado reads `ram_style`, Quartus `ramstyle`, and Yosys the first and the last.
  (* ram_style = "block", ramstyle = "no_rw_check", no_rw_check *)
  reg [PARTS*PART_BITS-1:0] memory[0:2**ADDRESS_BITS-1];
  reg [PARTS*PART_BITS-1:0] word_reg;
  integer p;

  always @(posedge clk) begin
    for (p = 0; p < PARTS; p = p + 1) begin
      if (write[p]) memory[write_address][p*PART_BITS+:PART_BITS] <= write_data[p*PART_BITS+:PART_BITS];
    end
    word_reg  <= memory[read_address];
    read_data <= word_reg;
  end

endmodule

`default_nettype wire
