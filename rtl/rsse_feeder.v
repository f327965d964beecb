`timescale 1ns / 1ps
`default_nettype none

// A lane's input: buffers for whole windows, and the beats that SHARE of them take in turn.
//
// A window starts, at the first free turn, only once all of it is here. So it never has to wait,
// and the loop needs no enable. A turn without a window is a beat that closes.
module rsse_feeder #(
    parameter MEMORY      = 1,
    parameter SHARE       = 3,
    parameter SYMBOLS     = 1,  // in a word
    parameter WIDTH       = 8,  // of a symbol's samples
    parameter INDEX_BITS  = 3,  // of a word in its window
    parameter BUFFER_BITS = 2
) (
    input  wire                                           clk,
    input  wire                                           rst,          // for SHARE clocks or more
    input  wire                                           write,
    input  wire [                        BUFFER_BITS-1:0] write_buffer,  // each in turn
    input  wire [                         INDEX_BITS-1:0] write_index,
    input  wire [                      SYMBOLS*WIDTH-1:0] write_data,
    input  wire                                           write_ends,
    input  wire [(SYMBOLS > 1 ? $clog2(SYMBOLS) : 1)-1:0] write_count,
    input  wire                                           write_midway,
    output wire                                           beat_sample,
    output wire                                           beat_first,
    output wire                                           beat_midway,
    output wire                                           beat_closes,
    output reg  [                              WIDTH-1:0] samples
);

  localparam PART_BITS = $clog2(SYMBOLS);
  localparam COUNT_BITS = SYMBOLS > 1 ? PART_BITS : 1;
  localparam PLACE_BITS = INDEX_BITS + PART_BITS;  // of a symbol in its window

  // For each buffer: whether its window starts midway, and the place of its last symbol.
  reg [PLACE_BITS:0] notes[0:2**BUFFER_BITS-1];
  wire [INDEX_BITS+COUNT_BITS:0] note = {write_midway, write_index, write_count};
  always @(posedge clk) if (write && write_ends) notes[write_buffer] <= note[INDEX_BITS+COUNT_BITS-:PLACE_BITS+1];

  // The state of the window whose turn it was, and of the one whose turn it is.
  reg reading_reg, first_reg;
  reg [MEMORY-1:0] flush_reg;  // a one for each beat to come before the one that closes
  reg [BUFFER_BITS-1:0] buffer_reg;
  reg [PLACE_BITS-1:0] place_reg;

  wire [PLACE_BITS:0] noted = notes[buffer_reg];
  wire reading, free, at_the_end;
  wire [MEMORY:0] flush;
  wire [BUFFER_BITS-1:0] buffer;
  wire [PLACE_BITS-1:0] place;
  wire closes = !reading_reg && !flush_reg[0];
  rsse_cut #(.WIDTH(3 + MEMORY + BUFFER_BITS + PLACE_BITS), .CLOCKS(SHARE - 1)) other_turns (
      .clk(clk),
      .early({reading_reg, closes, place_reg == noted[PLACE_BITS-1:0], flush_reg, buffer_reg, place_reg}),
      .late({reading, free, at_the_end, flush[MEMORY-1:0], buffer, place})
  );
  assign flush[MEMORY] = 1'b0;

  // Windows that have come, and that have started.
  reg [BUFFER_BITS:0] come_reg, started_reg;
  wire starts = free && come_reg != started_reg;

  always @(posedge clk) begin
    if (write && write_ends) come_reg <= come_reg + 1'b1;
    if (starts) started_reg <= started_reg + 1'b1;

    reading_reg <= reading ? !at_the_end : starts;
    first_reg <= starts;
    flush_reg <= reading && at_the_end ? {MEMORY{1'b1}} : flush[MEMORY:1];
    buffer_reg <= reading ? buffer : started_reg[BUFFER_BITS-1:0];
    place_reg <= reading ? place + 1'b1 : 0;

    if (rst) {come_reg, started_reg, reading_reg, first_reg, flush_reg} <= 0;
  end

  wire [SYMBOLS*WIDTH-1:0] word;
  rsse_ram #(
      .ADDRESS_BITS(BUFFER_BITS + INDEX_BITS),
      .PART_BITS(SYMBOLS * WIDTH)
  ) buffers (
      .clk(clk),
      .write(write),
      .write_address({write_buffer, write_index}),
      .write_data(write_data),
      .read_address({buffer_reg, place_reg[PLACE_BITS-1:PART_BITS]}),
      .read_data(word)
  );

  wire [COUNT_BITS-1:0] part;
  rsse_cut #(.WIDTH(COUNT_BITS), .CLOCKS(2)) beside_buffers (
      .clk(clk), .early(place_reg[COUNT_BITS-1:0]), .late(part)
  );

  wire [WIDTH-1:0] chosen;
  rsse_mux #(
      .COUNT(SYMBOLS),
      .WIDTH(WIDTH)
  ) symbol (
      .words(word),
      .index(part),
      .word (chosen)
  );
  always @(posedge clk) samples <= chosen;

  rsse_cut #(.WIDTH(4), .CLOCKS(3)) beside_samples (
      .clk(clk),
      .early({reading_reg, first_reg, noted[PLACE_BITS], closes}),
      .late({beat_sample, beat_first, beat_midway, beat_closes})
  );

  wire unused = &{note, flush[0]};

endmodule

`default_nettype wire
