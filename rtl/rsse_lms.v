`timescale 1ns / 1ps
`default_nettype none

// The 2x2 equaliser whose weights follow the slicer's error. Model: rsse.fixed.lms.
//
// Each weight is the fitted one plus a change, which leaks back to zero.
module rsse_lms #(
    parameter TAPS                 = 3,
    parameter LEVEL_BITS           = 8,
    parameter WEIGHT_BITS          = 6,
    parameter WEIGHT_FRACTION_BITS = 5,
    parameter UPDATE_BITS          = 8,
    parameter FINE_BITS            = 8
) (
    input  wire                          clk,
    input  wire                          clear,
    input  wire                          beat,
    input  wire [      2*LEVEL_BITS-1:0] levels,   // signed, head a lowest
    input  wire [       2*FINE_BITS-1:0] error,
    input  wire                          held,
    input  wire                          restart,
    input  wire [TAPS*4*WEIGHT_BITS-1:0] fitted,   // signed; entry 4*tap + 2*output + head
    input  wire [                  17:0] gain,     // signed, with 10 fraction bits
    output reg  [   2*(FINE_BITS+1)-1:0] equalised
);

  localparam PRODUCT_BITS = LEVEL_BITS + WEIGHT_BITS + 1;
  localparam SUM_BITS = PRODUCT_BITS + $clog2(2 * TAPS) + 1;
  localparam CHANGE_BITS = WEIGHT_BITS + UPDATE_BITS;
  localparam NUDGE_BITS = CHANGE_BITS > 14 ? CHANGE_BITS - 10 : 4;
  localparam STEP_BITS = NUDGE_BITS + 7;
  localparam MOVE_BITS = STEP_BITS > WEIGHT_BITS ? STEP_BITS : WEIGHT_BITS;
  localparam TO_NUDGE = 11;  // beats for which a level waits for its error's nudge
  localparam [16:0] LEAK_MASK = 17'hffff >> UPDATE_BITS;

  // The update takes a level's highest 6 bits, and the middle of what they stand for.
  reg [(TO_NUDGE+TAPS)*14-1:0] coarse_reg;
  wire [13:0] coarse = {levels[2*LEVEL_BITS-1-:6], 1'b1, levels[LEVEL_BITS-1-:6], 1'b1};
  reg [15:0] beats_reg;
  reg leaks_reg;

  always @(posedge clk) begin
    if (clear) begin
      {coarse_reg, beats_reg} <= 0;
      leaks_reg <= 1'b1;
    end else if (beat) begin
      coarse_reg <= {coarse_reg[(TO_NUDGE+TAPS-1)*14-1:0], coarse};
      beats_reg  <= (beats_reg + 1'b1) & LEAK_MASK[15:0];
      leaks_reg  <= beats_reg == LEAK_MASK[15:0];
    end
  end

  wire forgets = clear || (beat && restart);

  genvar o, t, h;
  generate
    for (o = 0; o < 2; o = o + 1) begin : out
      reg signed [FINE_BITS+17:0] scaled_error_reg;
      reg signed [NUDGE_BITS-1:0] nudge_reg;
      wire [NUDGE_BITS-1:0] nudge;
      wire [FINE_BITS:0] word;

      rsse_rescale #(
          .VALUE_BITS(FINE_BITS + 18),
          .SHIFT(10),
          .BITS(NUDGE_BITS)
      ) to_nudge (
          .value(scaled_error_reg),
          .word (nudge)
      );

      // Transposed form: tap t holds what taps t and later have added so far to a coming sample.
      for (t = 0; t < TAPS; t = t + 1) begin : tap
        for (h = 0; h < 2; h = h + 1) begin : head
          wire [WEIGHT_BITS-1:0] start = fitted[(4*t+2*o+h)*WEIGHT_BITS+:WEIGHT_BITS];
          wire signed [LEVEL_BITS-1:0] level = levels[h*LEVEL_BITS+:LEVEL_BITS];
          wire signed [6:0] past = coarse_reg[(2*(TO_NUDGE+t)+h)*7+:7];
          wire [CHANGE_BITS-1:0] change;
          wire [WEIGHT_BITS-1:0] whole = change[UPDATE_BITS+:WEIGHT_BITS];
          reg signed [WEIGHT_BITS:0] weight_reg;
          reg signed [PRODUCT_BITS-1:0] term_reg;
          reg signed [STEP_BITS-1:0] step_reg;
          wire unused = &change;

          wire [MOVE_BITS-1:0] leak = ~{
            {(MOVE_BITS - WEIGHT_BITS + 1) {whole[WEIGHT_BITS-1]}}, whole[WEIGHT_BITS-2:0]
          };
          wire [MOVE_BITS-1:0] step = {
            {(MOVE_BITS - STEP_BITS + 1) {step_reg[STEP_BITS-1]}}, step_reg[STEP_BITS-2:0]
          };
          rsse_accumulator #(
              .BITS(CHANGE_BITS),
              .STEP_BITS(MOVE_BITS)
          ) changes (
              .clk(clk),
              .clear(forgets),
              .enable(beat),
              .step(leaks_reg ? leak : step),
              .total(change)
          );

          always @(posedge clk) begin
            if (clear) begin
              {weight_reg, term_reg, step_reg} <= 0;
            end else if (beat) begin
              weight_reg <= {start[WEIGHT_BITS-1], start} + {whole[WEIGHT_BITS-1], whole};
              term_reg   <= weight_reg * level;
              step_reg   <= nudge_reg * past;
            end
          end
        end

        // The model adds the two terms a beat sooner. Here a multiplier has its clock to itself.
        wire [PRODUCT_BITS:0] pair = {head[0].term_reg[PRODUCT_BITS-1], head[0].term_reg}
            + {head[1].term_reg[PRODUCT_BITS-1], head[1].term_reg};
        wire [SUM_BITS-1:0] later;
        reg [SUM_BITS-1:0] sum_reg;
        if (t == TAPS - 1) begin : oldest
          assign later = 0;
        end else begin : chained
          assign later = tap[t+1].sum_reg;
        end

        always @(posedge clk) begin
          if (clear) sum_reg <= 0;
          else if (beat) sum_reg <= later + {{(SUM_BITS - PRODUCT_BITS - 1) {pair[PRODUCT_BITS]}}, pair};
        end
      end

      rsse_rescale #(
          .VALUE_BITS(SUM_BITS),
          .SHIFT(WEIGHT_FRACTION_BITS),
          .BITS(FINE_BITS + 1)
      ) to_output (
          .value(tap[0].sum_reg),
          .word (word)
      );

      always @(posedge clk) begin
        if (clear) begin
          {scaled_error_reg, nudge_reg, equalised[o*(FINE_BITS+1)+:FINE_BITS+1]} <= 0;
        end else if (beat) begin
          scaled_error_reg <= $signed(error[o*FINE_BITS+:FINE_BITS]) * $signed(gain);
          nudge_reg <= held ? 0 : nudge;
          equalised[o*(FINE_BITS+1)+:FINE_BITS+1] <= word;
        end
      end
    end
  endgenerate

endmodule

`default_nettype wire
