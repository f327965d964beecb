`timescale 1ns / 1ps
`default_nettype none

// The loops' own detector: one state, with decision feedback. Model: rsse.fixed.slicer.
//
// It gives the error, which is the expected sample less the true one, and the expected slope.
// The error saturates at half the samples' range.
module rsse_slicer #(
    parameter MEMORY    = 1,
    parameter FINE_BITS = 8
) (
    input  wire                                  clk,
    input  wire                                  clear,
    input  wire                                  beat,
    input  wire [               2*FINE_BITS-1:0] samples,  // signed, output a lowest
    input  wire                                  own,      // the coming error is of the frame
    input  wire                                  is_weak,  // the signal is
    input  wire [(8*MEMORY+9)*(FINE_BITS+1)-1:0] tables,   // SLICER
    output reg  [                           1:0] positive, // each track's bit
    output reg  [           2*(FINE_BITS+4)-1:0] gain_reference,  // for the gain loop
    output reg  [               2*FINE_BITS-1:0] error,
    output reg  [           2*(FINE_BITS+5)-1:0] slope
);

  localparam WORD_BITS = FINE_BITS + 1;
  localparam SUM_BITS = FINE_BITS + 4;  // holds seven words, whatever their signs
  // Where each part of the tables begins, after the four matched words.
  localparam CROSSTALK = 4, TARGET = 5, FEEDBACK = TARGET + 4 * (MEMORY + 1);

  function [SUM_BITS-1:0] widened(input [WORD_BITS-1:0] word);
    widened = {{3{word[WORD_BITS-1]}}, word};
  endfunction

  // What a pair of bits adds, from what (+1, +1) and (+1, -1) do. The choice comes last, so the
  // feedback loop has only the multiplexer.
  function [SUM_BITS-1:0] added(input [1:0] bits, input [WORD_BITS-1:0] alike, input [WORD_BITS-1:0] unlike);
    added = bits[0] ? (bits[1] ? widened(alike) : widened(unlike))
        : (bits[1] ? -widened(unlike) : -widened(alike));
  endfunction

  wire [2*(SUM_BITS+1)-1:0] cleared;  // the matched samples, less what the decided symbols add
  wire [SUM_BITS:0] crosstalk = {{4{tables[TARGET*WORD_BITS-1]}}, tables[CROSSTALK*WORD_BITS+:WORD_BITS]};
  wire [2*FINE_BITS-1:0] waiting;

  rsse_delay #(
      .WIDTH (2 * FINE_BITS),
      .CLOCKS(4)
  ) samples_line (
      .clk(clk),
      .rst(clear),
      .enable(beat),
      .data(samples),
      .delayed(waiting)
  );

  genvar k, lag;
  generate
    for (k = 0; k < 2; k = k + 1) begin : track
      // The model adds the two terms a beat sooner. Here a multiplier has its clock to itself.
      wire signed [WORD_BITS-1:0] for_a, for_b;
      assign {for_b, for_a} = tables[2*k*WORD_BITS+:2*WORD_BITS];
      reg signed [2*FINE_BITS:0] a_term_reg, b_term_reg;
      wire [2*FINE_BITS+2:0] matched = {{2{a_term_reg[2*FINE_BITS]}}, a_term_reg}
          + {{2{b_term_reg[2*FINE_BITS]}}, b_term_reg};
      wire unused = &matched;

      for (lag = 0; lag < MEMORY; lag = lag + 1) begin : back
        localparam AT = (FEEDBACK + 4 * lag + k) * WORD_BITS;
        reg [SUM_BITS-1:0] pending_reg;
        wire [SUM_BITS-1:0] less = pending_reg
            + added(~positive, tables[AT+:WORD_BITS], tables[AT+2*WORD_BITS+:WORD_BITS]);
        wire [SUM_BITS-1:0] later;
        if (lag == MEMORY - 1) begin : oldest
          assign later = 0;
        end else begin : chained
          assign later = back[lag+1].less;
        end

        always @(posedge clk) begin
          if (clear) pending_reg <= 0;
          else if (beat) pending_reg <= later + (lag == 0 ? matched[FINE_BITS-1+:SUM_BITS] : 0);
        end
      end
      assign cleared[k*(SUM_BITS+1)+:SUM_BITS+1] = {back[0].less[SUM_BITS-1], back[0].less};

      // The threshold is the other track's sample, limited to the crosstalk's size. That is the
      // middle one of three values, so the bit is +1 unless it is below two of them.
      wire [SUM_BITS:0] mine = cleared[k*(SUM_BITS+1)+:SUM_BITS+1];
      wire [SUM_BITS:0] other = cleared[(1-k)*(SUM_BITS+1)+:SUM_BITS+1];
      wire [SUM_BITS:0] apart = crosstalk[SUM_BITS] ? mine + other : mine - other;
      wire [SUM_BITS:0] lowered = mine - crosstalk, raised = mine + crosstalk;
      wire [1:0] below = {lowered[SUM_BITS], raised[SUM_BITS]};
      wire unused_sizes = &{apart, lowered, raised};

      always @(posedge clk) begin
        if (clear) begin
          {a_term_reg, b_term_reg, positive[k]} <= 0;
        end else if (beat) begin
          a_term_reg <= for_a * $signed(samples[0+:FINE_BITS]);
          b_term_reg <= for_b * $signed(samples[FINE_BITS+:FINE_BITS]);
          positive[k] <= apart[SUM_BITS] ? below == 0 : !(&below);
        end
      end
    end

    for (k = 0; k < 2; k = k + 1) begin : out
      for (lag = 0; lag <= MEMORY; lag = lag + 1) begin : tap
        localparam AT = (TARGET + 4 * lag + k) * WORD_BITS;
        reg [SUM_BITS-1:0] expected_reg;
        wire [SUM_BITS-1:0] later;
        wire [SUM_BITS-1:0] coming = later
            + added(positive, tables[AT+:WORD_BITS], tables[AT+2*WORD_BITS+:WORD_BITS]);
        if (lag == MEMORY) begin : oldest
          assign later = 0;
        end else begin : chained
          assign later = tap[lag+1].expected_reg;
        end

        always @(posedge clk) begin
          if (clear) expected_reg <= 0;
          else if (beat) expected_reg <= coming;
        end
      end

      wire [ SUM_BITS-1:0] sample = {{4{waiting[(k+1)*FINE_BITS-1]}}, waiting[k*FINE_BITS+:FINE_BITS]};
      wire [FINE_BITS-2:0] missed;
      reg  [ SUM_BITS-1:0] before_reg;

      rsse_rescale #(
          .VALUE_BITS(SUM_BITS),
          .SHIFT(0),
          .BITS(FINE_BITS - 1)
      ) to_error (
          .value(tap[0].expected_reg - sample),
          .word (missed)
      );

      always @(posedge clk) begin
        if (clear) begin
          {before_reg, error[k*FINE_BITS+:FINE_BITS], slope[k*(SUM_BITS+1)+:SUM_BITS+1]} <= 0;
          gain_reference[k*SUM_BITS+:SUM_BITS] <= 0;
        end else if (beat) begin
          before_reg <= tap[0].expected_reg;
          error[k*FINE_BITS+:FINE_BITS] <= own ? {missed[FINE_BITS-2], missed} : 0;
          gain_reference[k*SUM_BITS+:SUM_BITS] <= is_weak ? tap[0].expected_reg : sample;
          slope[k*(SUM_BITS+1)+:SUM_BITS+1] <= {tap[0].coming[SUM_BITS-1], tap[0].coming}
              - {before_reg[SUM_BITS-1], before_reg};
        end
      end
    end
  endgenerate

endmodule

`default_nettype wire
