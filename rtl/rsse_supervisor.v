`timescale 1ns / 1ps
`default_nettype none

// Says when the loops acquire, coast or start again, and which symbols are erased.
// Model: rsse.fixed.supervisor.
//
// Each average lies between the least and the most of what it is fed, so none can overflow.
module rsse_supervisor #(
    parameter FINE_BITS = 8
) (
    input  wire                   clk,
    input  wire                   clear,
    input  wire                   beat,
    input  wire [2*FINE_BITS-1:0] samples,    // signed, output a lowest
    input  wire [2*FINE_BITS-1:0] error,
    input  wire [            1:0] positive,   // the slicer's bits
    input  wire                   over,
    input  wire                   astray,
    input  wire [           17:0] usual_floor, // signed: of the usual error power
    input  wire [           17:0] least,      // signed: the least size that is a signal
    input  wire [           17:0] most_lean,  // signed: of an output's recent error
    output reg                    held,
    output reg                    gain_held,  // and the weights
    output reg                    is_weak,
    output reg                    phasing,
    output reg                    acquiring,
    output reg                    restart,
    output wire                   erased
);

  localparam [9:0] PHASING = 512, ACQUISITION = 1000;
  localparam [8:0] STRIKES = 511;
  localparam [7:0] REGULAR = 64;
  localparam [4:0] LINGER = 31;

  function [20:0] size(input [FINE_BITS-1:0] word);
    size = {{(22 - FINE_BITS) {1'b0}}, word[FINE_BITS-2:0] ^ {(FINE_BITS - 1) {word[FINE_BITS-1]}}};
  endfunction

  // The error's power. The model adds the two squares a beat sooner.
  wire signed [FINE_BITS-1:0] a_error = error[0+:FINE_BITS], b_error = error[FINE_BITS+:FINE_BITS];
  reg signed [2*FINE_BITS-1:0] a_square_reg, b_square_reg;
  wire [15:0] power;
  reg [14:0] power_reg;

  rsse_rescale #(
      .VALUE_BITS(2 * FINE_BITS + 1),
      .SHIFT(2 * FINE_BITS - 17),
      .BITS(16)
  ) to_power (
      .value({1'b0, a_square_reg + b_square_reg}),
      .word (power)
  );

  // Each output's error, averaged over 16 symbols and times that length.
  wire [1:0] leaning;

  genvar k;
  generate
    for (k = 0; k < 2; k = k + 1) begin : out
      reg  [FINE_BITS+3:0] lean_reg;
      wire [FINE_BITS-1:0] lean = lean_reg[4+:FINE_BITS], own = error[k*FINE_BITS+:FINE_BITS];
      always @(posedge clk) begin
        if (clear) lean_reg <= 0;
        else if (beat) lean_reg <= lean_reg + {{4{own[FINE_BITS-1]}}, own} - {{4{lean[FINE_BITS-1]}}, lean};
      end
      assign leaning[k] = $signed(size(lean)) > $signed({{3{most_lean[17]}}, most_lean});
    end
  endgenerate

  // Averages over 16, 1,024, 16 and 128 symbols, each times that length.
  reg [18:0] recent_reg;
  reg [29:0] usual_reg;
  reg [24:0] level_reg;
  reg [27:0] slow_reg;
  reg [19:0] bounded_reg;
  reg alarm_reg, faint_reg, quiet_reg;

  wire signed [19:0] recent = {5'b0, recent_reg[18:4]};
  wire signed [19:0] lowest = {{2{usual_floor[17]}}, usual_floor}, highest = {usual_floor, 2'b0};
  wire high_error = recent > highest;
  wire signed [21:0] usual = {{2{usual_reg[29]}}, usual_reg[29:10]};
  wire signed [21:0] threshold = faint_reg ? usual : usual <<< 2;
  wire signed [20:0] level = level_reg[24:4], silent = {{3{least[17]}}, least};
  wire signed [20:0] slow = slow_reg[27:7], faint_level = silent + (silent <<< 1);
  wire signed [21:0] twice_weak = {silent[20], silent} + {silent[18:0], 3'b0};
  wire [20:0] sizes = size(samples[0+:FINE_BITS]) + size(samples[FINE_BITS+:FINE_BITS]);
  wire unused = power[15];

  always @(posedge clk) begin
    if (clear) begin
      {a_square_reg, b_square_reg, power_reg, recent_reg, alarm_reg, faint_reg, quiet_reg, is_weak} <= 0;
      bounded_reg <= lowest <<< 1;
      usual_reg <= {lowest[18:0], 11'b0};
      level_reg <= {faint_level[19:0], 5'b0};
      slow_reg <= {silent + (silent <<< 2), 7'b0};
    end else if (beat) begin
      a_square_reg <= a_error * a_error;
      b_square_reg <= b_error * b_error;
      power_reg <= power[14:0];
      recent_reg <= recent_reg + {4'b0, power_reg} - {4'b0, recent_reg[18:4]};
      bounded_reg <= high_error ? highest : recent > lowest ? recent : lowest;
      if (!held) usual_reg <= usual_reg + {{10{bounded_reg[19]}}, bounded_reg} - {{8{usual[21]}}, usual};
      alarm_reg <= over || leaning != 0 || $signed({2'b0, recent}) > threshold;

      level_reg <= level_reg + {4'b0, sizes} - {{4{level[20]}}, level};
      faint_reg <= level < faint_level;
      quiet_reg <= level < silent;
      slow_reg <= slow_reg + {{7{level[20]}}, level} - {{7{slow[20]}}, slow};
      is_weak <= $signed({slow, 1'b0}) < twice_weak;
    end
  end

  // The count rises by 1 while the error's power is above its ceiling, and otherwise falls by 2.
  // There is no signal from when it saturates until it returns to 0.
  reg [7:0] high_error_count_reg;
  reg no_signal_reg;

  always @(posedge clk) begin
    if (clear) begin
      {high_error_count_reg, no_signal_reg} <= 0;
    end else if (beat) begin
      no_signal_reg <= &high_error_count_reg || (no_signal_reg && high_error_count_reg != 0);
      if (!high_error) high_error_count_reg <= high_error_count_reg < 8'd2 ? 0 : high_error_count_reg - 8'd2;
      else if (!(&high_error_count_reg)) high_error_count_reg <= high_error_count_reg + 1'b1;
    end
  end

  // Track a, or track b, repeats every 4 symbols; or both repeat every 2.
  reg  [7:0] decided_reg;  // the newest pair lowest
  wire [2:0] changed = {positive != decided_reg[3:2], positive ^ decided_reg[7:6]};
  wire [2:0] regular;

  always @(posedge clk) begin
    if (clear) decided_reg <= 0;
    else if (beat) decided_reg <= {decided_reg[5:0], positive};
  end

  generate
    for (k = 0; k < 3; k = k + 1) begin : pattern
      reg [7:0] count_reg;
      always @(posedge clk) begin
        if (clear) count_reg <= 0;
        else if (beat && changed[k]) count_reg <= count_reg < 8'd3 ? 0 : count_reg - 8'd3;
        else if (beat && !(&count_reg)) count_reg <= count_reg + 1'b1;
      end
      assign regular[k] = count_reg >= REGULAR;
    end
  endgenerate

  reg [9:0] acquired_reg;
  reg [8:0] strikes_reg;
  reg [4:0] linger_reg;

  wire early = acquired_reg < ACQUISITION;
  wire blank = quiet_reg || regular[2];  // the signal shows no clock
  wire coasting = linger_reg != 0;
  wire holds = blank || (coasting && !early);
  wire struck = strikes_reg == STRIKES;
  assign erased = coasting || no_signal_reg || early;

  always @(posedge clk) begin
    if (clear) begin
      {acquired_reg, strikes_reg, linger_reg, held, gain_held, restart} <= 0;
      {phasing, acquiring} <= 2'b11;
    end else if (beat) begin
      {phasing, acquiring, held, restart} <= {acquired_reg < PHASING, early, holds, struck || astray};
      gain_held <= holds || (regular[1:0] != 0 && !early);

      if (restart) acquired_reg <= 0;
      else if (early && !blank) acquired_reg <= acquired_reg + 1'b1;

      // A blank signal holds the loops at their start.
      if (struck) strikes_reg <= blank ? STRIKES : 0;
      else if (holds) strikes_reg <= strikes_reg + 1'b1;
      else if (strikes_reg != 0) strikes_reg <= strikes_reg - 1'b1;

      if (alarm_reg || quiet_reg) linger_reg <= LINGER;
      else if (coasting) linger_reg <= linger_reg - 1'b1;
    end
  end

endmodule

`default_nettype wire
