`timescale 1ns / 1ps
`default_nettype none

// Tells the loop what each beat is, when that beat's products reach it.
//
// A beat is a sample, or a step of the flush that closes a frame. It carries out the step that the
// beat before it looked up, and looks up its own. The survivors follow one enabled clock later.
//
// With SHARE at 2 or 3, so many windows take turns, a clock each, and the loop is cut into as many
// stages. Nothing can then wait: `enable` and `beat` stay high, and a turn without a window is a
// beat that closes. Such beats clear the loop, in place of a reset.
module rsse_sequencer #(
    parameter MEMORY      = 2,
    parameter FREE_START  = 0,
    parameter BRANCH_BITS = 10,
    parameter SHARE       = 1
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire                     enable,
    input  wire                     beat,
    input  wire                     beat_sample,
    input  wire                     beat_first,
    input  wire                     beat_midway,     // a first beat from any state
    input  wire                     beat_closes,
    output wire                     empty,           // no beat is ahead of the loop
    output wire                     multiplied,      // a beat leaves rsse_front_end
    // A beat reaches the loop, with these lag-0 products.
    input  wire [2*BRANCH_BITS-1:0] products,
    output wire                     step,
    output wire                     sample,
    output wire                     closes,
    // The step that it carries out. Bit k of `age` says that the frame is at least k steps old,
    // which rules out states that the start cannot reach.
    output wire [         MEMORY:0] age,
    output reg  [2*BRANCH_BITS-1:0] newest,
    // The survivors take a step.
    output wire                     stepped,
    output reg                      stepped_sample,
    output reg                      stepped_closes,
    output reg  [2*BRANCH_BITS-1:0] stepped_newest,
    output wire                     recorded         // it is not a first beat's, which only looks up
);

  // The beats that are in rsse_front_end's three stages and in rsse_branch_metric's.
  localparam LAST = SHARE > 1 ? MEMORY + 2 : 3;
  reg [3:0] beat_reg;
  reg [LAST:0] sample_reg, first_reg, midway_reg, closes_reg;

  always @(posedge clk) begin
    if (rst) beat_reg <= 0;
    else if (enable) beat_reg <= {beat_reg[2:0], beat};

    if (enable) begin
      sample_reg <= {sample_reg[LAST-1:0], beat_sample};
      first_reg  <= {first_reg[LAST-1:0], beat_first};
      midway_reg <= {midway_reg[LAST-1:0], beat_midway};
      closes_reg <= {closes_reg[LAST-1:0], beat_closes};
    end
  end

  wire arrives = SHARE > 1 || beat_reg[3];
  assign empty = beat_reg == 0;
  assign multiplied = SHARE > 1 || beat_reg[2];
  assign step = enable && arrives;
  assign sample = sample_reg[LAST];
  assign closes = closes_reg[LAST];

  // What the last beat looked up, and the same when its window's next beat comes.
  reg [MEMORY:1] age_reg;
  reg looked_up_reg;  // a sample's step
  wire [MEMORY-1:0] due_age;
  wire [2*BRANCH_BITS-1:0] due_newest;
  wire due_sample;
  assign age = {FREE_START != 0 ? {MEMORY{1'b1}} : age_reg, 1'b1};
  rsse_cut #(.WIDTH(MEMORY + 2 * BRANCH_BITS + 1), .CLOCKS(SHARE - 1)) other_turns (
      .clk(clk),
      .early({age[MEMORY-1:0], newest, looked_up_reg}),
      .late({due_age, due_newest, due_sample})
  );

  reg stepped_reg, stepped_first_reg;
  assign stepped  = SHARE > 1 || stepped_reg;
  assign recorded = stepped_reg && !stepped_first_reg;

  always @(posedge clk) begin
    if (rst) begin
      {age_reg, newest, looked_up_reg} <= 0;
    end else if (step) begin
      age_reg <= first_reg[LAST] ? {MEMORY{midway_reg[LAST]}} : due_age;
      {newest, looked_up_reg} <= {products, sample};
    end

    if (rst) stepped_reg <= 1'b0;
    else if (enable) stepped_reg <= arrives;

    if (enable) {stepped_sample, stepped_closes, stepped_first_reg} <= {due_sample, closes, first_reg[LAST]};
    if (step) stepped_newest <= due_newest;
  end

endmodule

`default_nettype wire
