`timescale 1ns / 1ps
`default_nettype none

// The 2x2 equaliser, from raw ADC codes to a sample pair for each. Model: rsse.fixed.centre and
// rsse.fixed.equalise.
//
// Sample n is the sum over taps j of weight j times level n + DELAY - j. Levels beyond a frame's
// ends are zero: the filter starts empty, and DELAY beats of zero follow the last code. In an
// unbroken stream a sample leaves DELAY + 5 enabled clocks after its code.
//
// The output cannot be refused. It rests for at least GAP enabled clocks after a frame.
module rsse_equaliser #(
    parameter TAPS                 = 3,
    parameter DELAY                = 1,
    parameter GAP                  = 2,
    parameter ADC_BITS             = 6,
    parameter WEIGHT_BITS          = 6,
    parameter WEIGHT_FRACTION_BITS = 5,
    parameter SAMPLE_BITS          = 6
) (
    input  wire                          clk,
    input  wire                          rst,
    input  wire                          enable,
    input  wire                          hold,     // start no new frame
    output wire                          idle,     // no frame needs the weights or the offsets
    input  wire [        2*ADC_BITS-1:0] s_codes,  // signed, head a lowest
    input  wire                          s_valid,
    input  wire                          s_last,
    output wire                          s_ready,
    input  wire [TAPS*4*WEIGHT_BITS-1:0] weights,  // signed; entry 4*tap + 2*output + head
    input  wire [    2*(ADC_BITS+1)-1:0] offsets,  // signed, in half steps of the ADC
    output reg  [     2*SAMPLE_BITS-1:0] m_samples,
    output wire                          m_valid,
    output wire                          m_last
);

  // A level is below 2^(ADC_BITS + 1) in size, so no input can overflow these.
  localparam LEVEL_BITS = ADC_BITS + 2;
  localparam PRODUCT_BITS = LEVEL_BITS + WEIGHT_BITS - 1;
  localparam SUM_BITS = PRODUCT_BITS + $clog2(2 * TAPS);
  // A frame's first DELAY beats give no sample, and count towards the gap.
  localparam PAUSE = DELAY > GAP ? DELAY : GAP;

  reg open_reg;
  reg [PAUSE-1:0] pause_reg;  // a one for each clock that the input must still wait
  reg [DELAY:0] beats_reg;  // bit k: the frame has had more than k beats

  wire accepting = !pause_reg[0] && (open_reg || !hold);
  wire taken = s_valid && accepting;
  wire [PAUSE:0] pause = {1'b0, pause_reg};
  wire pads = pause[PAUSE-DELAY];
  wire beat = taken || pads;
  wire ends = DELAY == 0 ? taken && s_last : pads && !pause[PAUSE-DELAY+(DELAY>0?1 : 0)];
  wire [DELAY+1:0] beats = {beats_reg, 1'b1};

  // One bit for each stage: the levels, the products, their pairs, the sums and the samples.
  reg [4:0] valid_reg, last_reg;
  reg [2:0] beat_reg;

  always @(posedge clk) begin
    if (rst) begin
      {open_reg, pause_reg, beats_reg, valid_reg, beat_reg} <= 0;
    end else if (enable) begin
      if (taken) open_reg <= !s_last;
      pause_reg <= taken && s_last ? {PAUSE{1'b1}} : pause[PAUSE:1];
      if (beat) beats_reg <= ends ? 0 : beats[DELAY:0];
      valid_reg <= {valid_reg[3:0], beat && beats[DELAY]};
      beat_reg  <= {beat_reg[1:0], beat};
    end
    if (enable) last_reg <= {last_reg[3:0], ends};
  end

  assign s_ready = enable && accepting;
  assign idle    = !open_reg && !pause_reg[0] && valid_reg == 0;
  assign m_valid = valid_reg[4];
  assign m_last  = last_reg[4];

  wire adds = enable && beat_reg[2];

  genvar h, o, t;
  generate
    for (h = 0; h < 2; h = h + 1) begin : head
      wire [ADC_BITS-1:0] code = s_codes[h*ADC_BITS+:ADC_BITS];
      wire [ADC_BITS:0] offset = offsets[h*(ADC_BITS+1)+:ADC_BITS+1];
      reg signed [LEVEL_BITS-1:0] level_reg;
      always @(posedge clk) begin
        if (enable) level_reg <= pads ? 0 : {code[ADC_BITS-1], code, 1'b1} - {offset[ADC_BITS], offset};
      end
    end

    for (o = 0; o < 2; o = o + 1) begin : out
      // Transposed form: tap t holds what taps t and later have added so far to a coming sample.
      for (t = 0; t < TAPS; t = t + 1) begin : tap
        wire signed [WEIGHT_BITS-1:0] for_a, for_b;
        assign {for_b, for_a} = weights[(4*t+2*o)*WEIGHT_BITS+:2*WEIGHT_BITS];

        reg signed [PRODUCT_BITS-1:0] a_term_reg, b_term_reg;
        reg [PRODUCT_BITS:0] pair_reg;
        reg [SUM_BITS-1:0] sum_reg;
        wire [SUM_BITS-1:0] pair = {
          {(SUM_BITS - PRODUCT_BITS) {pair_reg[PRODUCT_BITS]}}, pair_reg[PRODUCT_BITS-1:0]
        };
        wire [SUM_BITS-1:0] later;
        if (t == TAPS - 1) begin : oldest
          assign later = 0;
        end else begin : chained
          assign later = tap[t+1].sum_reg;
        end

        always @(posedge clk) begin
          if (enable) begin
            a_term_reg <= head[0].level_reg * for_a;
            b_term_reg <= head[1].level_reg * for_b;
            pair_reg <= {a_term_reg[PRODUCT_BITS-1], a_term_reg} + {b_term_reg[PRODUCT_BITS-1], b_term_reg};
          end
          // A frame's last beat leaves nothing behind for the next.
          if (t > 0 && (rst || (adds && last_reg[2]))) sum_reg <= 0;
          else if (adds) sum_reg <= later + pair;
        end
      end

      wire [SAMPLE_BITS-1:0] sample;
      rsse_rescale #(
          .VALUE_BITS(SUM_BITS),
          .SHIFT(WEIGHT_FRACTION_BITS),
          .BITS(SAMPLE_BITS)
      ) to_sample (
          .value(tap[0].sum_reg),
          .word (sample)
      );
      always @(posedge clk) if (enable) m_samples[o*SAMPLE_BITS+:SAMPLE_BITS] <= sample;
    end
  endgenerate

  wire unused_beats = beats[DELAY+1];

endmodule

`default_nettype wire
