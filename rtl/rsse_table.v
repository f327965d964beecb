`timescale 1ns / 1ps
`default_nettype none

// COUNT registers of BITS bits, one a 32-bit word from byte address BASE on.
//
// The bus writes and reads a shadow copy, and `commit` moves all of it to `values`. BASE must be a
// multiple of the table's size rounded up to a power of two.
module rsse_table #(
    parameter BASE = 'h0100,
    parameter COUNT = 8,
    parameter BITS = 6,
    parameter SIGNED = 1,
    parameter [COUNT*BITS-1:0] VALUES = 0  // after a reset
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire [          15:0] write_address,
    input  wire [          31:0] write_data,
    output wire                  writable,       // the address is the table's, and the value fits
    input  wire                  write,          // if it is `writable`
    input  wire [          15:0] read_address,
    output wire                  readable,
    output wire [          31:0] read_data,      // zero unless `readable`
    input  wire                  commit,
    output reg  [COUNT*BITS-1:0] values
);

  localparam INDEX_BITS = COUNT > 1 ? $clog2(COUNT) : 1;

  function holds(input [15:0] address);
    holds = address[1:0] == 0 && {16'b0, address} >= BASE && {16'b0, address} < BASE + 4 * COUNT;
  endfunction

  function [31:0] widened(input [BITS-1:0] word);
    widened = {{(32 - BITS) {SIGNED != 0 && word[BITS-1]}}, word};
  endfunction

  assign writable = holds(write_address) && write_data == widened(write_data[BITS-1:0]);
  assign readable = holds(read_address);

  reg [COUNT*BITS-1:0] shadow_reg;
  integer i;

  always @(posedge clk) begin
    if (write && writable) begin
      for (i = 0; i < COUNT; i = i + 1) begin
        if (write_address[2+:INDEX_BITS] == i[INDEX_BITS-1:0]) begin
          shadow_reg[i*BITS+:BITS] <= write_data[BITS-1:0];
        end
      end
    end
    if (commit) values <= shadow_reg;
    if (rst) {values, shadow_reg} <= {VALUES, VALUES};
  end

  wire [BITS-1:0] value;
  rsse_mux #(
      .COUNT(COUNT),
      .WIDTH(BITS)
  ) read_back (
      .words(shadow_reg),
      .index(read_address[2+:INDEX_BITS]),
      .word (value)
  );
  assign read_data = readable ? widened(value) : 0;

endmodule

`default_nettype wire
