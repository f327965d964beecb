`timescale 1ns / 1ps
`default_nettype none

// rsse_equaliser for SYMBOLS pairs of codes a clock. Model: rsse.fixed.equaliser.EqualiserModel.
//
// A line holds the levels that one word of samples needs, and each sample has its own multipliers
// and tree of adders. After a frame's last word, AHEAD words of zero follow.
module rsse_wide_equaliser #(
    parameter SYMBOLS              = 2,
    parameter TAPS                 = 3,
    parameter DELAY                = 1,
    parameter ADC_BITS             = 6,
    parameter WEIGHT_BITS          = 6,
    parameter WEIGHT_FRACTION_BITS = 5,
    parameter SAMPLE_BITS          = 6
) (
    input  wire                                           clk,
    input  wire                                           rst,      // for 12 clocks or more
    input  wire [                 SYMBOLS*2*ADC_BITS-1:0] s_codes,  // signed, head a lowest
    input  wire [(SYMBOLS > 1 ? $clog2(SYMBOLS) : 1)-1:0] s_count,  // symbols less one, with s_last
    input  wire                                           s_valid,
    output wire                                           s_ready,
    input  wire                                           s_last,
    input  wire [                 TAPS*4*WEIGHT_BITS-1:0] weights,  // as for rsse_equaliser
    input  wire [                     2*(ADC_BITS+1)-1:0] offsets,
    output wire                                           empty,    // of frames that have ended
    output wire [              SYMBOLS*2*SAMPLE_BITS-1:0] m_samples,
    output wire [(SYMBOLS > 1 ? $clog2(SYMBOLS) : 1)-1:0] m_count,
    output wire                                           m_valid,
    input  wire                                           m_ready,
    output wire                                           m_last
);

  localparam COUNT_BITS = SYMBOLS > 1 ? $clog2(SYMBOLS) : 1;
  // A level is below 2^(ADC_BITS + 1) in size, so no input can overflow these.
  localparam LEVEL_BITS = ADC_BITS + 2;
  localparam PRODUCT_BITS = LEVEL_BITS + WEIGHT_BITS - 1;
  localparam LEVELS = $clog2(2 * TAPS);  // of a tree
  localparam SUM_BITS = PRODUCT_BITS + LEVELS;
  // The words of the line that are newer and older than the one whose samples are due.
  localparam AHEAD = (DELAY + SYMBOLS - 1) / SYMBOLS;
  localparam BEHIND = (TAPS - 1 - DELAY + SYMBOLS - 1) / SYMBOLS;
  localparam WORD_BITS = SYMBOLS * 2 * LEVEL_BITS;
  localparam LINE_BITS = (AHEAD + 1 + BEHIND) * WORD_BITS;

  reg [AHEAD:0] pads_reg;  // a one for each word of zero to come
  reg [AHEAD:0] beats_reg;  // bit k: the frame has had more than k beats
  reg [COUNT_BITS-1:0] count_reg;
  reg [5:0] frames_reg;  // that have ended at the input, and not at the output
  reg beat_reg, first_reg;

  wire room;
  assign s_ready = room && !pads_reg[0];
  assign empty   = frames_reg == 0;

  wire taken = s_valid && s_ready;
  wire beat = taken || (room && pads_reg[0]);
  wire [AHEAD:0] pads;
  wire unused_pad;
  assign {pads, unused_pad} = {1'b0, taken && s_last ? {(AHEAD + 1) {1'b1}} : pads_reg};
  wire ends = (pads_reg[0] || s_last) && !pads[0];
  wire [AHEAD+1:0] beats = {beats_reg, 1'b1};
  wire enters = taken && s_last, leaves = m_valid && m_ready && m_last;

  always @(posedge clk) begin
    if (beat) {pads_reg, beats_reg} <= {pads, ends ? {(AHEAD + 1) {1'b0}} : beats[AHEAD:0]};
    if (taken) count_reg <= s_count;
    if (enters != leaves) frames_reg <= leaves ? frames_reg - 1'b1 : frames_reg + 1'b1;
    {beat_reg, first_reg} <= {beat, !beats[1]};
    if (rst) {pads_reg, beats_reg, frames_reg} <= 0;
  end

  // The oldest level is lowest. A frame's first word finds zeros before it.
  reg [WORD_BITS-1:0] levels_reg;
  reg [LINE_BITS-1:0] line_reg;
  wire [LINE_BITS+WORD_BITS-1:0] line = {levels_reg, first_reg ? {LINE_BITS{1'b0}} : line_reg};
  always @(posedge clk) if (beat_reg) line_reg <= line[WORD_BITS+:LINE_BITS];

  wire [SYMBOLS:0] spare = {{SYMBOLS{s_last}}, 1'b0} << s_count;
  wire [SYMBOLS*2*SAMPLE_BITS-1:0] samples;

  genvar n, l, i;
  generate
    for (n = 0; n < 2 * SYMBOLS; n = n + 1) begin : head
      wire [ADC_BITS-1:0] code = s_codes[n*ADC_BITS+:ADC_BITS];
      wire [ADC_BITS:0] offset = offsets[n%2*(ADC_BITS+1)+:ADC_BITS+1];
      always @(posedge clk) begin
        levels_reg[n*LEVEL_BITS+:LEVEL_BITS] <=
            spare[n/2] || pads_reg[0] ? 0 : {code[ADC_BITS-1], code, 1'b1} - {offset[ADC_BITS], offset};
      end
    end

    for (n = 0; n < 2 * SYMBOLS; n = n + 1) begin : out
      // Leaf 2*tap + head is that weight times its level.
      for (l = 0; l <= LEVELS; l = l + 1) begin : level
        for (i = 0; i << l < 2 * TAPS; i = i + 1) begin : node
          wire [PRODUCT_BITS+l-1:0] sum;
          if (l == 0) begin : leaf
            localparam PLACE = BEHIND * SYMBOLS + n / 2 + DELAY - i / 2;
            assign sum = $signed(line_reg[(2*PLACE+i%2)*LEVEL_BITS+:LEVEL_BITS])
                * $signed(weights[(4*(i/2)+2*(n%2)+i%2)*WEIGHT_BITS+:WEIGHT_BITS]);
          end else if ((2 * i + 1) << l < 4 * TAPS) begin : pair
            assign sum = level[l-1].node[2*i].wider + level[l-1].node[2*i+1].wider;
          end else begin : single
            assign sum = level[l-1].node[2*i].wider;
          end
          reg [PRODUCT_BITS+l-1:0] sum_reg;
          always @(posedge clk) sum_reg <= sum;
          wire [PRODUCT_BITS+l:0] wider = {sum_reg[PRODUCT_BITS+l-1], sum_reg};
        end
      end

      wire [SAMPLE_BITS-1:0] sample;
      rsse_rescale #(
          .VALUE_BITS(SUM_BITS + 1),
          .SHIFT(WEIGHT_FRACTION_BITS),
          .BITS(SAMPLE_BITS)
      ) to_sample (
          .value(level[LEVELS].node[0].wider),
          .word (sample)
      );
      rsse_cut #(.WIDTH(SAMPLE_BITS), .CLOCKS(1)) to_buffer (
          .clk(clk), .early(sample), .late(samples[n*SAMPLE_BITS+:SAMPLE_BITS])
      );
    end
  endgenerate

  // The levels, the line, the products, the tree and the samples.
  localparam LATENCY = LEVELS + 4;
  wire due, due_last;
  wire [COUNT_BITS-1:0] due_count;
  rsse_cut #(.WIDTH(2), .CLOCKS(LATENCY)) beside_sums (
      .clk(clk), .early({beat && beats[AHEAD], ends}), .late({due, due_last})
  );
  rsse_cut #(.WIDTH(COUNT_BITS), .CLOCKS(LATENCY - 1)) count_beside_sums (
      .clk(clk), .early(count_reg), .late(due_count)
  );

  rsse_elastic #(
      .WIDTH  (1 + COUNT_BITS + SYMBOLS * 2 * SAMPLE_BITS),
      .LATENCY(LATENCY)
  ) buffer (
      .clk(clk),
      .rst(rst),
      .room(room),
      .push(due),
      .data({due_last, due_count, samples}),
      .m_data({m_last, m_count, m_samples}),
      .m_valid(m_valid),
      .m_ready(m_ready)
  );

  wire unused = &{line[WORD_BITS-1:0], line_reg, beats[AHEAD+1], spare[SYMBOLS]};

endmodule

`default_nettype wire
