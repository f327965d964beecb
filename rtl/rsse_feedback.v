`timescale 1ns / 1ps
`default_nettype none

// Per-survivor decision feedback for one state: looks up the next step's branch metrics by the
// bits of the history that the state leaves open. Model: rsse.fixed.branch_metrics.
//
// It does so for both of the state's finalists while they are still being compared, and
// subtracts each one's correlation at once. That takes a multiplexer and an adder out of the loop.
//
// Where three windows share the loop, the clock after the comparison has time to spare. It then
// subtracts only the winner's correlation and looks up only its energies, and rsse_acs, not this,
// starts the next frame at 0.
module rsse_feedback #(
    parameter MEMORY      = 2,
    parameter BRANCH_BITS = 10,
    parameter METRIC_BITS = 12,
    parameter FIRST       = 'b0001,  // the state's lowest history
    parameter OPEN        = 'b0100,  // the history bits that the state does not fix
    parameter SHARE       = 1
) (
    input  wire                                     clk,
    input  wire                                     rst,
    input  wire                                     step,
    input  wire                                     sample,        // low: every energy is 0
    input  wire                                     closes,        // the next frame starts at 0
    input  wire [                2*METRIC_BITS-1:0] finalist_metrics,
    input  wire [                     4*MEMORY-1:0] finalist_histories,
    input  wire                                     second_wins,
    input  wire [                  METRIC_BITS-1:0] metric,        // the last step's winner's
    input  wire [    (4**MEMORY)/2*BRANCH_BITS-1:0] correlations,
    input  wire [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energy_table,  // entry i: window 2*i + 1
    output wire [                     2*MEMORY-1:0] history,
    output wire [                  METRIC_BITS-1:0] source,        // path metric - correlation
    output wire [            4*(BRANCH_BITS-1)-1:0] energies,      // for each new symbol
    output wire [                2*BRANCH_BITS-1:0] thresholds     // for each axis
);

  localparam ENERGY_BITS = BRANCH_BITS - 1;
  localparam CONSTANT_BITS = 4 * ENERGY_BITS + 2 * BRANCH_BITS;
  localparam WORD_BITS = CONSTANT_BITS + BRANCH_BITS;

  // How many open bits lie below bit `position`.
  function integer open_below(input integer position);
    integer k;
    begin
      open_below = 0;
      for (k = 0; k < position; k = k + 1) open_below = open_below + (OPEN >> k) % 2;
    end
  endfunction

  // The history whose open bits spell `number`.
  function integer history_of(input integer number);
    integer k;
    begin
      history_of = FIRST;
      for (k = 0; k < 2 * MEMORY; k = k + 1) begin
        history_of = history_of + (((OPEN >> k) & (number >> open_below(k)) & 1) << k);
      end
    end
  endfunction

  // Both tables hold only the half whose newest symbol is positive.
  function integer entry_of(input integer packed_symbols, input integer symbols);
    entry_of = (packed_symbols % 2 == 1 ? packed_symbols : packed_symbols ^ (4 ** symbols / 3)) / 2;
  endfunction

  localparam OPEN_BITS = open_below(2 * MEMORY);
  localparam MEMBERS = 1 << OPEN_BITS;
  localparam SIGN_OPEN = OPEN % 2 == 1;

  // A path metric less its history's correlation. An open sign's entry comes inverted if positive.
  function [METRIC_BITS-1:0] less(input [METRIC_BITS-1:0] whole, input [BRANCH_BITS-1:0] entry, input positive);
    reg [METRIC_BITS-1:0] wide;
    reg unused_carry;
    begin
      wide = {{(METRIC_BITS - BRANCH_BITS + 1) {entry[BRANCH_BITS-1]}}, entry[BRANCH_BITS-2:0]};
      if (SIGN_OPEN) {less, unused_carry} = {whole, 1'b1} + {wide, positive};
      else less = FIRST % 2 == 1 ? whole - wide : whole + wide;
    end
  endfunction

  wire [MEMBERS*WORD_BITS-1:0] words;
  wire [2*MEMORY-1:0] history_next =
      second_wins ? finalist_histories[2*MEMORY+:2*MEMORY] : finalist_histories[0+:2*MEMORY];

  genvar m, x, b, f;
  generate
    for (m = 0; m < MEMBERS; m = m + 1) begin : member
      localparam HISTORY = history_of(m);
      localparam ENTRY = entry_of(HISTORY, MEMORY);
      for (x = 0; x < 4; x = x + 1) begin : symbol
        localparam WINDOW_ENTRY = entry_of(4 * HISTORY + x, MEMORY + 1);
        wire [ENERGY_BITS-1:0] energy = energy_table[WINDOW_ENTRY*ENERGY_BITS+:ENERGY_BITS];
      end
      wire [BRANCH_BITS-1:0] entry = correlations[ENTRY*BRANCH_BITS+:BRANCH_BITS];
      assign words[m*WORD_BITS+:WORD_BITS] = {
        {1'b0, symbol[3].energy} - {1'b0, symbol[2].energy},
        {1'b0, symbol[1].energy} - {1'b0, symbol[0].energy},
        symbol[3].energy,
        symbol[2].energy,
        symbol[1].energy,
        symbol[0].energy,
        SIGN_OPEN && HISTORY % 2 == 1 ? ~entry : entry  // the adder's carry completes -entry
      };
    end

    for (b = 0; b < 2 * MEMORY; b = b + 1) begin : history_bit
      if ((OPEN >> b) % 2 == 1) begin : open
        reg bit_reg;
        always @(posedge clk) begin
          if (rst) bit_reg <= 1'b0;
          else if (step) bit_reg <= history_next[b];
        end
        assign history[b] = bit_reg;
      end else begin : fixed
        assign history[b] = (FIRST >> b) % 2 == 1;
      end
    end

    // The two finalists, and the last step's winner.
    for (f = 0; f < (SHARE == 3 ? 3 : 2); f = f + 1) begin : path
      wire [(OPEN_BITS > 0 ? OPEN_BITS : 1)-1:0] index;
      if (OPEN_BITS == 0) begin : only_member
        assign index = 1'b0;
      end
      for (b = 0; b < 2 * MEMORY; b = b + 1) begin : index_bit
        if ((OPEN >> b) % 2 == 1) begin : open
          localparam PLACE = open_below(b);
          assign index[PLACE] = f == 2 ? history[b] : finalist_histories[2*MEMORY*(f%2)+b];
        end
      end

      wire [CONSTANT_BITS-1:0] constants;
      wire [  BRANCH_BITS-1:0] entry;
      rsse_mux #(
          .COUNT(MEMBERS),
          .WIDTH(WORD_BITS)
      ) look_up (
          .words(words),
          .index(index),
          .word ({constants, entry})
      );
      wire unused_half = &{constants, entry};
    end

    if (SHARE == 3) begin : after_the_final
      reg [BRANCH_BITS-1:0] entry_reg;
      always @(posedge clk) entry_reg <= second_wins ? path[1].entry : path[0].entry;
      assign source = less(metric, entry_reg, history[0]);
    end else begin : beside_the_final
      wire [METRIC_BITS-1:0] first = less(finalist_metrics[0+:METRIC_BITS], path[0].entry, path[0].index[0]);
      wire [METRIC_BITS-1:0] second =
          less(finalist_metrics[METRIC_BITS+:METRIC_BITS], path[1].entry, path[1].index[0]);
      reg [METRIC_BITS-1:0] source_reg;
      always @(posedge clk) begin
        if (rst || (step && closes)) source_reg <= 0;
        else if (step) source_reg <= second_wins ? second : first;
      end
      assign source = source_reg;
    end

    if (OPEN_BITS > 0 && SHARE < 3) begin : looked_up
      reg [CONSTANT_BITS-1:0] constants_reg;
      always @(posedge clk) begin
        if (rst || (step && !sample)) constants_reg <= 0;
        else if (step) constants_reg <= second_wins ? path[1].constants : path[0].constants;
      end
      assign {thresholds, energies} = constants_reg;
    end else begin : gated
      localparam WINNER = SHARE == 3 ? 2 : 0;  // without open bits, all paths are alike
      // Every state keeps its own copy: one shared flip-flop would drive every adder.
      // Vivado reads the register's keep, Quartus its preserve, and Yosys the always block's keep.
      (* keep = "true", preserve *)
      reg sample_reg;
      (* keep *)
      always @(posedge clk) begin
        if (rst) sample_reg <= 1'b0;
        else if (step) sample_reg <= sample;
      end
      assign {thresholds, energies} = sample_reg ? path[WINNER].constants : 0;
    end
  endgenerate

  wire unused = &{history_next, correlations, energy_table, finalist_metrics, metric, closes};

endmodule

`default_nettype wire
