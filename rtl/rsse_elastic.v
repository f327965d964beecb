`timescale 1ns / 1ps
`default_nettype none

// A small first-in first-out buffer that ends a pipeline which cannot stall.
//
// It refuses nothing. Whoever feeds the pipeline starts a word only while `room` is high, and the
// word must be pushed at most LATENCY clocks later. Every output comes from a flip-flop.
module rsse_elastic #(
    parameter WIDTH   = 8,
    parameter LATENCY = 4
) (
    input  wire             clk,
    input  wire             rst,
    output reg              room,
    input  wire             push,
    input  wire [WIDTH-1:0] data,
    output reg  [WIDTH-1:0] m_data,
    output reg              m_valid,
    input  wire             m_ready
);

  // `room` falls when half is full, and the other half takes the words that are under way. As many
  // wait when it rises again, so the output need not pause.
  localparam ADDRESS_BITS = $clog2(LATENCY + 3) + 1;

  reg [WIDTH-1:0] memory[0:2**ADDRESS_BITS-1];
  reg [ADDRESS_BITS-1:0] write_reg, read_reg;

  wire [ADDRESS_BITS-1:0] waiting = write_reg - read_reg;
  wire free = m_ready || !m_valid;
  wire some = write_reg != read_reg;

  always @(posedge clk) begin
    if (push) memory[write_reg] <= data;

    if (rst) begin
      {write_reg, read_reg, room, m_valid, m_data} <= 0;
    end else begin
      room <= !waiting[ADDRESS_BITS-1];
      if (push) write_reg <= write_reg + 1'b1;
      if (free) m_valid <= some;
      // Only real words are loaded, so m_data is never unknown.
      if (free && some) {m_data, read_reg} <= {memory[read_reg], read_reg + 1'b1};
    end
  end

endmodule

`default_nettype wire
