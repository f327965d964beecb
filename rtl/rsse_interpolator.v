`timescale 1ns / 1ps
`default_nettype none

// Reads the levels at the bits' own times, and so makes the beats. Model: rsse.fixed.interpolator.
//
// A beat reads the window as it stands, so the next level can enter in the same clock. A level is
// refused only when the beat after this one needs the same window.
module rsse_interpolator #(
    parameter TAPS = 8,
    parameter LEVEL_BITS = 8,
    parameter INTERPOLATOR_BITS = 8,
    // Entry TAPS*phase + sample, with the oldest sample first.
    parameter [64*TAPS*INTERPOLATOR_BITS-1:0] KERNEL = 0
) (
    input  wire                    clk,
    input  wire                    clear,
    input  wire                    enable,
    input  wire [2*LEVEL_BITS-1:0] s_levels,  // signed, head a lowest
    input  wire                    s_own,     // they are the frame's, and not the zeros after it
    input  wire                    s_valid,
    output wire                    s_ready,
    input  wire [            26:0] step,      // levels to the next bit, with 24 fraction bits
    output wire                    beat,
    output wire                    own,       // one of the frame's levels is in the window's middle
    output reg  [2*LEVEL_BITS-1:0] levels
);

  localparam MIDDLE = TAPS / 2;
  localparam ROW_BITS = TAPS * INTERPOLATOR_BITS;
  localparam PRODUCT_BITS = LEVEL_BITS + INTERPOLATOR_BITS;
  localparam SUM_BITS = PRODUCT_BITS + $clog2(TAPS);

  reg [TAPS*2*LEVEL_BITS-1:0] window_reg;  // the oldest lowest
  reg [MIDDLE:0] own_reg;
  // For the coming beat: the levels to take, whether that is none, and the kernel's row.
  reg [3:0] wait_reg;
  reg due_reg;
  reg [ROW_BITS-1:0] row_reg;
  // For the beat after it.
  reg [3:0] skip_reg;
  reg [23:0] phase_reg;

  wire [3:0] wanted = due_reg ? skip_reg : wait_reg;
  assign s_ready = enable && (!due_reg || skip_reg != 0);
  assign beat = enable && due_reg;
  assign own = own_reg[MIDDLE];
  wire takes = s_valid && s_ready;
  wire [ROW_BITS-1:0] rows[0:63];

  always @(posedge clk) begin
    if (clear) begin
      {window_reg, own_reg, wait_reg, row_reg, phase_reg} <= 0;
      {due_reg, skip_reg} <= {1'b1, MIDDLE[3:0] + 4'd1};
    end else begin
      if (takes) window_reg <= {s_levels, window_reg[TAPS*2*LEVEL_BITS-1:2*LEVEL_BITS]};
      if (takes) own_reg <= {own_reg[MIDDLE-1:0], s_own};
      if (enable) {wait_reg, due_reg} <= {wanted - {3'b0, takes}, wanted == {3'b0, takes}};
      if (beat) row_reg <= rows[phase_reg[23:18]];
      if (beat) {skip_reg, phase_reg} <= {4'b0, phase_reg} + {1'b0, step};
    end
  end

  genvar r, h, t;
  generate
    for (r = 0; r < 64; r = r + 1) begin : row
      assign rows[r] = KERNEL[r*ROW_BITS+:ROW_BITS];
    end

    // Three beats: the products, their sums in fours, and the level.
    for (h = 0; h < 2; h = h + 1) begin : head
      wire [TAPS*PRODUCT_BITS-1:0] products;
      wire [(TAPS+3)/4*(PRODUCT_BITS+2)-1:0] parts;
      wire [SUM_BITS-1:0] sum;
      wire [LEVEL_BITS-1:0] level;

      for (t = 0; t < TAPS; t = t + 1) begin : tap
        wire signed [LEVEL_BITS-1:0] held = window_reg[(2*t+h)*LEVEL_BITS+:LEVEL_BITS];
        wire signed [INTERPOLATOR_BITS-1:0] weight = row_reg[t*INTERPOLATOR_BITS+:INTERPOLATOR_BITS];
        reg signed [PRODUCT_BITS-1:0] product_reg;
        always @(posedge clk) begin
          if (clear) product_reg <= 0;
          else if (beat) product_reg <= held * weight;
        end
        assign products[t*PRODUCT_BITS+:PRODUCT_BITS] = product_reg;
      end

      for (t = 0; t < TAPS; t = t + 4) begin : four
        localparam COUNT = TAPS - t < 4 ? TAPS - t : 4;
        wire [PRODUCT_BITS+1:0] part;
        reg  [PRODUCT_BITS+1:0] part_reg;
        rsse_sum #(
            .COUNT(COUNT),
            .BITS(PRODUCT_BITS),
            .SUM_BITS(PRODUCT_BITS + 2)
        ) partial (
            .words(products[t*PRODUCT_BITS+:COUNT*PRODUCT_BITS]),
            .sum  (part)
        );
        always @(posedge clk) begin
          if (clear) part_reg <= 0;
          else if (beat) part_reg <= part;
        end
        assign parts[t/4*(PRODUCT_BITS+2)+:PRODUCT_BITS+2] = part_reg;
      end

      rsse_sum #(
          .COUNT((TAPS + 3) / 4),
          .BITS(PRODUCT_BITS + 2),
          .SUM_BITS(SUM_BITS)
      ) whole (
          .words(parts),
          .sum  (sum)
      );

      rsse_rescale #(
          .VALUE_BITS(SUM_BITS),
          .SHIFT(INTERPOLATOR_BITS - 2),
          .BITS(LEVEL_BITS)
      ) to_level (
          .value(sum),
          .word (level)
      );

      always @(posedge clk) begin
        if (clear) levels[h*LEVEL_BITS+:LEVEL_BITS] <= 0;
        else if (beat) levels[h*LEVEL_BITS+:LEVEL_BITS] <= level;
      end
    end
  endgenerate

endmodule

`default_nettype wire
