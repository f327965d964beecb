`timescale 1ns / 1ps
`default_nettype none

// A lane's output: sorts the decisions of SHARE windows, which come in turn, into a buffer each.
//
// Every decision takes as long, so windows begin here in the order in which rsse_feeder started
// them, and get the same buffers. A buffer's bit of `finished` flips when its window is whole.
// A word shows two clocks after its address.
module rsse_gatherer #(
    parameter SHARE       = 3,
    parameter SYMBOLS     = 1,  // in a word
    parameter WIDTH       = 2,  // of a symbol's decision
    parameter INDEX_BITS  = 3,  // of a word in its window
    parameter BUFFER_BITS = 2
) (
    input  wire                      clk,
    input  wire                      rst,          // for SHARE + 1 clocks or more
    input  wire                      valid,        // at each turn of a window, without a gap
    input  wire                      last,
    input  wire [         WIDTH-1:0] decision,
    output reg  [2**BUFFER_BITS-1:0] finished,
    input  wire [   BUFFER_BITS-1:0] read_buffer,
    input  wire [    INDEX_BITS-1:0] read_index,
    output wire [ SYMBOLS*WIDTH-1:0] read_data
);

  localparam PART_BITS = $clog2(SYMBOLS);
  localparam PLACE_BITS = INDEX_BITS + PART_BITS;  // of a symbol in its window
  localparam [SYMBOLS-1:0] FIRST_PART = 1;
  localparam [2**BUFFER_BITS-1:0] FIRST_BUFFER = 1;

  // The decision that is being written, and its place.
  reg valid_reg, last_reg;
  reg [WIDTH-1:0] decision_reg;
  reg [BUFFER_BITS-1:0] buffer_reg, next_reg;
  reg [PLACE_BITS-1:0] place_reg;

  wire open;
  wire [BUFFER_BITS-1:0] buffer;
  wire [PLACE_BITS-1:0] place;
  rsse_cut #(.WIDTH(1 + BUFFER_BITS + PLACE_BITS), .CLOCKS(SHARE - 1)) other_turns (
      .clk(clk),
      .early({valid_reg && !last_reg, buffer_reg, place_reg}),
      .late({open, buffer, place})
  );

  always @(posedge clk) begin
    {valid_reg, last_reg, decision_reg} <= {valid, last, decision};
    buffer_reg <= open ? buffer : next_reg;
    place_reg <= open ? place + 1'b1 : 0;
    if (valid && !open) next_reg <= next_reg + 1'b1;
    if (valid_reg && last_reg) finished <= finished ^ FIRST_BUFFER << buffer_reg;

    if (rst) {valid_reg, next_reg, finished} <= 0;
  end

  wire [PLACE_BITS-1:0] part = place_reg & ~({PLACE_BITS{1'b1}} << PART_BITS);
  rsse_ram #(
      .ADDRESS_BITS(BUFFER_BITS + INDEX_BITS),
      .PARTS(SYMBOLS),
      .PART_BITS(WIDTH)
  ) buffers (
      .clk(clk),
      .write(valid_reg ? FIRST_PART << part : {SYMBOLS{1'b0}}),
      .write_address({buffer_reg, place_reg[PLACE_BITS-1:PART_BITS]}),
      .write_data({SYMBOLS{decision_reg}}),
      .read_address({read_buffer, read_index}),
      .read_data(read_data)
  );

endmodule

`default_nettype wire
