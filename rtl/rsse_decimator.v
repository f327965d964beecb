`timescale 1ns / 1ps
`default_nettype none

// Straightens each head's ADC codes, and gives a pair of levels for each block of DECIMATION.
// Model: rsse.fixed.decimator.
//
// Zeros fill a frame's last block. A level leaves 5 enabled clocks after its block's last code, or
// 9 if it is a sum. `clear` must come between two frames, once the first one's levels have left.
module rsse_decimator #(
    parameter DECIMATION  = 2,
    parameter ADC_BITS    = 6,
    parameter LEVEL_BITS  = 8,
    parameter LEVEL_SHIFT = 3
) (
    input  wire                      clk,
    input  wire                      rst,
    input  wire                      clear,
    input  wire                      enable,
    input  wire [    2*ADC_BITS-1:0] s_codes,    // signed, head a lowest
    input  wire                      s_valid,    // never between a last code and `clear`
    input  wire                      s_last,
    input  wire [2*(ADC_BITS+1)-1:0] offsets,    // signed, in half steps of the ADC
    input  wire [          2*18-1:0] asymmetry,  // signed, with 10 fraction bits
    output reg  [  2*LEVEL_BITS-1:0] m_levels,
    output wire                      m_valid,
    output wire                      m_last
);

  localparam CENTRED_BITS = ADC_BITS + 2;
  localparam BEND_BITS = ADC_BITS + 21;
  localparam STRAIGHT_BITS = ADC_BITS + 4;
  localparam SUM_BITS = STRAIGHT_BITS + 2 * $clog2(DECIMATION);
  localparam STAGES = DECIMATION > 1 ? 9 : 5;
  localparam [5:0] LAST_PLACE = DECIMATION[5:0] - 6'd1;

  reg [5:0] place_reg;  // in the block
  reg pads_reg;
  wire moves = s_valid || pads_reg;
  wire ending = pads_reg || s_last;
  wire closes = DECIMATION == 1 || place_reg == LAST_PLACE;

  // One bit for each stage: it holds a sample, the last of a block, or the last of a frame.
  reg [STAGES-1:0] sample_reg, closes_reg, last_reg;

  always @(posedge clk) begin
    if (rst) begin
      {place_reg, pads_reg, sample_reg, closes_reg} <= 0;
    end else if (enable) begin
      if (moves) {place_reg, pads_reg} <= closes ? 0 : {place_reg + 1'b1, ending};
      sample_reg <= {sample_reg[STAGES-2:0], moves};
      closes_reg <= {closes_reg[STAGES-2:0], moves && closes};
    end
    if (enable) last_reg <= {last_reg[STAGES-2:0], ending};
  end

  assign m_valid = closes_reg[STAGES-1];
  assign m_last  = last_reg[STAGES-1];

  genvar h;
  generate
    for (h = 0; h < 2; h = h + 1) begin : head
      wire [ADC_BITS-1:0] code = s_codes[h*ADC_BITS+:ADC_BITS];
      wire [ADC_BITS:0] offset = offsets[h*(ADC_BITS+1)+:ADC_BITS+1];
      wire signed [17:0] factor = asymmetry[h*18+:18];

      reg signed [CENTRED_BITS-1:0] centred_reg, squared_reg, bent_reg;  // r, at each stage
      reg signed [2*CENTRED_BITS-2:0] square_reg;
      reg signed [BEND_BITS-1:0] bend_reg;
      reg [STRAIGHT_BITS-1:0] straight_reg;
      wire signed [ADC_BITS+3:0] square = square_reg[2*CENTRED_BITS-2:ADC_BITS-1];
      wire [STRAIGHT_BITS-1:0] straight;
      wire [SUM_BITS-1:0] sum;
      wire [LEVEL_BITS-1:0] level;
      wire unused = &square_reg;

      always @(posedge clk) begin
        if (enable) begin
          centred_reg <= pads_reg ? 0 : {code[ADC_BITS-1], code, 1'b1} - {offset[ADC_BITS], offset};
          {bent_reg, squared_reg} <= {squared_reg, centred_reg};
          square_reg <= centred_reg * centred_reg;
          bend_reg <= square * factor;
          straight_reg <= straight;
          m_levels[h*LEVEL_BITS+:LEVEL_BITS] <= level;
        end
      end

      rsse_rescale #(
          .VALUE_BITS(BEND_BITS + 1),
          .SHIFT(8),
          .BITS(STRAIGHT_BITS)
      ) straighten (
          .value({{10{bent_reg[CENTRED_BITS-1]}}, bent_reg, 10'b0} - {bend_reg[BEND_BITS-1], bend_reg}),
          .word (straight)
      );

      if (DECIMATION == 1) begin : whole
        assign sum = straight_reg;
        wire unused_summing = &{clear, sample_reg};
      end else begin : triangle
        // Two running sums, and two differences a block apart. Like the path metrics, the sums count
        // modulo a range that holds every result, so the result is exact.
        reg [SUM_BITS-1:0] once_reg, twice_reg, twice_before_reg, rise_reg, rise_before_reg, sum_reg;
        wire [SUM_BITS-1:0] sample = {
          {(SUM_BITS - STRAIGHT_BITS) {straight_reg[STRAIGHT_BITS-1]}}, straight_reg
        };
        wire unused_stages = sample_reg[STAGES-1];

        always @(posedge clk) begin
          if (clear) begin
            {once_reg, twice_reg, twice_before_reg, rise_before_reg} <= 0;
          end else if (enable) begin
            if (sample_reg[3]) once_reg <= once_reg + sample;
            if (sample_reg[4]) twice_reg <= twice_reg + once_reg;
            if (closes_reg[5]) twice_before_reg <= twice_reg;
            if (closes_reg[6]) rise_before_reg <= rise_reg;
          end
          if (enable) {rise_reg, sum_reg} <= {twice_reg - twice_before_reg, rise_reg - rise_before_reg};
        end
        assign sum = sum_reg;
      end

      rsse_rescale #(
          .VALUE_BITS(SUM_BITS),
          .SHIFT(LEVEL_SHIFT),
          .BITS(LEVEL_BITS)
      ) to_level (
          .value(sum),
          .word (level)
      );
    end
  endgenerate

endmodule

`default_nettype wire
