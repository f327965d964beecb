`timescale 1ns / 1ps
`default_nettype none

// A two-word output buffer. Its `s_ready` comes from a flip-flop, so it can stall the whole
// core with no path through logic from `m_ready`.
module rsse_skid #(
    parameter WIDTH = 3
) (
    input  wire             clk,
    input  wire             rst,
    input  wire [WIDTH-1:0] s_data,
    input  wire             s_valid,
    output reg              s_ready,
    output reg  [WIDTH-1:0] m_data,
    output reg              m_valid,
    input  wire             m_ready
);

  reg [WIDTH-1:0] spare_reg;
  reg spare_valid_reg;

  wire arrives = s_valid && s_ready;
  wire waiting = spare_valid_reg || arrives;
  wire free = m_ready || !m_valid;

  always @(posedge clk) begin
    if (s_ready) spare_reg <= s_data;

    if (rst) begin
      s_ready <= 1'b0;
      spare_valid_reg <= 1'b0;
      m_valid <= 1'b0;
      m_data <= 0;
    end else begin
      s_ready <= free || !waiting;
      spare_valid_reg <= waiting && !free;
      if (free) m_valid <= waiting;
      // Only real words are loaded, so m_data is never unknown.
      if (free && waiting) m_data <= spare_valid_reg ? spare_reg : s_data;
    end
  end

endmodule

`default_nettype wire
