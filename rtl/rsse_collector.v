`timescale 1ns / 1ps
`default_nettype none

// Reads the windows' decisions back in the order of their tickets, without the run-in and run-out.
//
// It notes how each window ended from rsse_dealer's output. A window is ready once its bit of
// `finished` has flipped. A word is asked for only if there was `room` in the clock before.
module rsse_collector #(
    parameter COUNT_BITS  = 1,
    parameter WORDS       = 8,
    parameter DROPPED     = 1,  // words, at each end that is not the frame's
    parameter TICKET_BITS = 3
) (
    input  wire                      clk,
    input  wire                      rst,
    input  wire                      dealt,         // a window's last word
    input  wire [   TICKET_BITS-1:0] dealt_ticket,
    input  wire [ $clog2(WORDS)-1:0] dealt_index,
    input  wire [    COUNT_BITS-1:0] dealt_count,
    input  wire                      dealt_midway,
    input  wire                      dealt_last,
    input  wire [2**TICKET_BITS-1:0] finished,
    input  wire                      room,
    output reg                       returned,      // the oldest ticket
    output reg                       m_valid,
    output reg  [   TICKET_BITS-1:0] m_ticket,
    output reg  [ $clog2(WORDS)-1:0] m_index,
    output reg  [    COUNT_BITS-1:0] m_count,       // of the frame's last word
    output reg                       m_last
);

  localparam INDEX_BITS = $clog2(WORDS);
  localparam [31:0] FIRST_KEPT = DROPPED, LAST_KEPT = WORDS - DROPPED - 1;
  localparam NOTE_BITS = INDEX_BITS + COUNT_BITS + 2;

  reg [NOTE_BITS-1:0] notes[0:2**TICKET_BITS-1];
  always @(posedge clk) begin
    if (dealt) begin
      notes[dealt_ticket] <= {dealt_midway, dealt_last, dealt_count, dealt_last ? dealt_index : LAST_KEPT[INDEX_BITS-1:0]};
    end
  end

  // The next window is looked up while this one is read. The top bit counts the laps of the tickets.
  reg [TICKET_BITS:0] next_reg;
  reg [NOTE_BITS-1:0] note_reg;
  reg ready_reg;

  reg [TICKET_BITS-1:0] ticket_reg;
  reg [INDEX_BITS-1:0] index_reg, stop_reg;
  reg [COUNT_BITS-1:0] count_reg;
  reg reading_reg, last_reg;

  wire starts = ready_reg && !reading_reg;
  wire asks = reading_reg && room;
  wire ends = index_reg == stop_reg;

  always @(posedge clk) begin
    note_reg  <= notes[next_reg[TICKET_BITS-1:0]];
    ready_reg <= !starts && finished[next_reg[TICKET_BITS-1:0]] != next_reg[TICKET_BITS];
    if (starts) next_reg <= next_reg + 1'b1;

    if (!reading_reg) begin
      {last_reg, count_reg, stop_reg} <= note_reg[NOTE_BITS-2:0];
      index_reg <= note_reg[NOTE_BITS-1] ? FIRST_KEPT[INDEX_BITS-1:0] : 0;
      ticket_reg <= next_reg[TICKET_BITS-1:0];
    end else if (room) begin
      index_reg <= index_reg + 1'b1;
    end
    reading_reg <= reading_reg ? !(room && ends) : ready_reg;

    {m_valid, m_ticket, m_index} <= {asks, ticket_reg, index_reg};
    {returned, m_count, m_last} <= {asks && ends, count_reg, last_reg && ends};

    if (rst) {next_reg, ready_reg, reading_reg, m_valid, returned} <= 0;
  end

endmodule

`default_nettype wire
