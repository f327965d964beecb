`timescale 1ns / 1ps
`default_nettype none

// Cuts frames into overlapping windows, and numbers them. Model: rsse.fixed.windows.
//
// A window has WORDS words, unless its frame ends sooner. The next one of its frame begins by
// repeating the last REPEATED of them, from a ring that every word goes through. A window's number
// is its *ticket*, which names its lane and its buffers there. No ticket is given again until it
// is `returned`, and they return in order.
//
// The output cannot be refused. A word leaves 3 clocks after it is taken or repeated.
module rsse_dealer #(
    parameter WIDTH       = 8,
    parameter COUNT_BITS  = 1,
    parameter WORDS       = 8,
    parameter REPEATED    = 2,
    parameter TICKET_BITS = 3
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire [        WIDTH-1:0] s_data,
    input  wire [   COUNT_BITS-1:0] s_count,   // the word's symbols, less one
    input  wire                     s_valid,
    output wire                     s_ready,
    input  wire                     s_last,
    input  wire                     returned,
    output wire                     empty,     // no frame is open, and every ticket is back
    output wire [        WIDTH-1:0] m_data,
    output wire                     m_valid,
    output wire [  TICKET_BITS-1:0] m_ticket,
    output wire [$clog2(WORDS)-1:0] m_index,   // of the word in its window
    output wire                     m_ends,    // the window. The rest count only then.
    output wire [   COUNT_BITS-1:0] m_count,
    output wire                     m_midway,  // the window is not its frame's first
    output wire                     m_last     // it is its frame's last
);

  localparam INDEX_BITS = $clog2(WORDS);
  localparam RING_BITS = $clog2(REPEATED + 1);
  localparam [31:0] LAST_BUT_ONE = WORDS - 2, LAST_REPEATED = REPEATED - 1;

  reg [INDEX_BITS-1:0] index_reg;
  reg [RING_BITS-1:0] place_reg, read_reg;
  reg [TICKET_BITS-1:0] ticket_reg;
  reg [TICKET_BITS:0] out_reg;  // tickets of whole windows that are not yet back
  reg awake_reg, repeats_reg, full_reg, midway_reg, open_reg;

  wire may_give = awake_reg && !out_reg[TICKET_BITS];
  wire gives = may_give && (repeats_reg || s_valid);
  wire last = s_last && !repeats_reg;
  wire ends = gives && (last || full_reg);

  assign s_ready = may_give && !repeats_reg;
  assign empty   = !open_reg && out_reg == 0;

  always @(posedge clk) begin
    if (gives) begin
      index_reg <= last || full_reg ? 0 : index_reg + 1'b1;
      full_reg <= !last && index_reg == LAST_BUT_ONE[INDEX_BITS-1:0];
      place_reg <= full_reg && !last ? place_reg - LAST_REPEATED[RING_BITS-1:0] : place_reg + 1'b1;
      repeats_reg <= repeats_reg ? index_reg != LAST_REPEATED[INDEX_BITS-1:0] : full_reg && !last;
      open_reg <= !last;
    end
    if (ends) {ticket_reg, midway_reg} <= {ticket_reg + 1'b1, !last};
    if (ends != returned) out_reg <= returned ? out_reg - 1'b1 : out_reg + 1'b1;
    read_reg  <= place_reg;
    awake_reg <= !rst;

    if (rst) {index_reg, place_reg, ticket_reg, out_reg, repeats_reg, full_reg, midway_reg, open_reg} <= 0;
  end

  rsse_ram #(
      .ADDRESS_BITS(RING_BITS),
      .PART_BITS(WIDTH)
  ) ring (
      .clk(clk),
      .write(!repeats_reg),
      .write_address(place_reg),
      .write_data(s_data),
      .read_address(read_reg),
      .read_data(m_data)
  );

  rsse_cut #(.WIDTH(TICKET_BITS + INDEX_BITS + COUNT_BITS + 4), .CLOCKS(3)) beside_ring (
      .clk(clk),
      .early({gives, ticket_reg, index_reg, ends, s_count, midway_reg, last}),
      .late({m_valid, m_ticket, m_index, m_ends, m_count, m_midway, m_last})
  );

endmodule

`default_nettype wire
