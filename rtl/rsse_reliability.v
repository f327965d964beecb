`timescale 1ns / 1ps
`default_nettype none

// The one row of reliabilities, and the LLR words that leave it. Model:
// rsse.fixed.reliability_limits and rsse.fixed.llr_words.
//
// A step adds a decided symbol to the row, and lowers each bit's reliability to the least margin
// of the rivals that dispute it. Bit 2*lag + track of a mask is that track's bit `lag` steps back.
// A symbol's words are valid 3 enabled clocks after the step that makes it the row's oldest.
//
// Once a frame closes, its symbols move on every enabled clock and no rival touches them. They
// stay ahead of the next frame's, which move only with its steps. Windows that share the row
// have no gaps, so there everything moves at every turn.
module rsse_reliability #(
    parameter RIVALS     = 2,
    parameter LLR_BITS   = 5,
    parameter LLR_WINDOW = 6,
    parameter SHARE      = 1
) (
    input  wire                           clk,
    input  wire                           rst,
    input  wire                           enable,
    input  wire                           step,
    input  wire                           sample,       // the step is not the flush's
    input  wire                           closes,       // it is the flush's last
    input  wire [                    1:0] bits,         // decided: {track b, track a}, 1 for +1
    input  wire [       2*LLR_WINDOW-1:0] lost,         // bits that are disputed at no margin
    input  wire [RIVALS*2*LLR_WINDOW-1:0] disputes,     // a mask for each rival
    input  wire [RIVALS*(LLR_BITS-1)-1:0] margins,
    input  wire [           LLR_BITS-2:0] pair_margin,  // of a rival to both of the newest bits
    output wire                           valid,
    output wire                           last,
    output wire [         2*LLR_BITS-1:0] words         // signed, track a lowest
);

  localparam MARGIN_BITS = LLR_BITS - 1;
  localparam [MARGIN_BITS-1:0] MOST = {{(MARGIN_BITS - 1) {1'b1}}, 1'b0};  // its word is one more

  function automatic [MARGIN_BITS-1:0] lesser(input [MARGIN_BITS-1:0] one, input [MARGIN_BITS-1:0] other);
    lesser = other < one ? other : one;
  endfunction

  // Two clocks prepare each bit's limit. The first finds the least margin of every set of rivals.
  reg [2*LLR_WINDOW-1:0] lost_reg;
  reg [RIVALS*2*LLR_WINDOW-1:0] disputes_reg;
  reg [MARGIN_BITS-1:0] pair_reg, fresh_reg;
  wire [2**RIVALS*MARGIN_BITS-1:0] least_of_set;

  always @(posedge clk) begin
    if (enable) begin
      {lost_reg, disputes_reg, pair_reg} <= {lost, disputes, pair_margin};
      fresh_reg <= lesser(MOST, pair_reg);
    end
  end

  wire moves, new_sample, new_closes;
  wire [1:0] new_bits;
  rsse_delay #(
      .WIDTH (5),
      .CLOCKS(2)
  ) beside_limits (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .data({step, sample, closes, bits}),
      .delayed({moves, new_sample, new_closes, new_bits})
  );

  // Which places hold a symbol of the frame under way, and which of one that has closed.
  reg [LLR_WINDOW-2:0] open_reg;
  reg [LLR_WINDOW-1:0] closed_reg;
  reg valid_reg;
  wire [LLR_WINDOW-2:0] was_open, was_closed;
  rsse_cut #(.WIDTH(2 * LLR_WINDOW - 2), .CLOCKS(SHARE - 1)) other_turns (
      .clk(clk), .early({open_reg, closed_reg[LLR_WINDOW-2:0]}), .late({was_open, was_closed})
  );
  wire [LLR_WINDOW-1:0] open_next = {was_open, new_sample};
  wire [LLR_WINDOW-1:0] closed_next = {was_closed, 1'b0};
  wire closing = moves && new_closes;

  always @(posedge clk) begin
    if (rst) begin
      {open_reg, closed_reg, valid_reg} <= 0;
    end else if (enable) begin
      if (SHARE > 1 || moves) open_reg <= closing ? 0 : open_next[LLR_WINDOW-2:0];
      closed_reg <= closing ? closed_next | open_next : closed_next;
      valid_reg  <= closed_next[LLR_WINDOW-1] || (moves && open_next[LLR_WINDOW-1]);
    end
  end

  genvar s, p, k, r;
  generate
    assign least_of_set[MARGIN_BITS-1:0] = {MARGIN_BITS{1'b1}};
    for (s = 1; s < 2 ** RIVALS; s = s + 1) begin : set
      localparam HIGHEST = $clog2(s + 1) - 1;
      wire [MARGIN_BITS-1:0] margin = margins[HIGHEST*MARGIN_BITS+:MARGIN_BITS];
      wire [MARGIN_BITS-1:0] least;
      if (s == 1 << HIGHEST) begin : alone
        assign least = margin;
      end else begin : with_others
        assign least = lesser(set[s-(1<<HIGHEST)].least, margin);
      end
      reg [MARGIN_BITS-1:0] least_reg;
      always @(posedge clk) if (enable) least_reg <= least;
      assign least_of_set[s*MARGIN_BITS+:MARGIN_BITS] = least_reg;
    end

    for (p = 0; p < LLR_WINDOW; p = p + 1) begin : place
      wire loads = enable && (SHARE > 1 || moves || closed_next[p]);

      for (k = 0; k < 2; k = k + 1) begin : track
        wire [RIVALS-1:0] against;
        for (r = 0; r < RIVALS; r = r + 1) begin : rival
          assign against[r] = disputes_reg[r*2*LLR_WINDOW+2*p+k];
        end

        wire [MARGIN_BITS-1:0] limit, earlier;
        rsse_mux #(
            .COUNT(2 ** RIVALS),
            .WIDTH(MARGIN_BITS)
        ) look_up (
            .words(least_of_set),
            .index(against),
            .word (limit)
        );

        wire earlier_bit;
        if (p == 0) begin : newest
          assign {earlier_bit, earlier} = {new_bits[k], fresh_reg};
        end else begin : older
          rsse_cut #(.WIDTH(LLR_BITS), .CLOCKS(SHARE - 1)) place_turns (
              .clk(clk),
              .early({place[p-1].track[k].bit_reg, place[p-1].track[k].reliability_reg}),
              .late({earlier_bit, earlier})
          );
        end

        reg bit_reg;
        reg [MARGIN_BITS-1:0] limit_reg, reliability_reg;
        always @(posedge clk) begin
          if (enable) limit_reg <= lost_reg[2*p+k] ? 0 : limit;
          if (loads) begin
            bit_reg <= earlier_bit;
            reliability_reg <= closed_next[p] ? earlier : lesser(earlier, limit_reg);
          end
        end
      end
    end

    for (k = 0; k < 2; k = k + 1) begin : word
      wire [LLR_BITS-1:0] size = {1'b0, place[LLR_WINDOW-1].track[k].reliability_reg};
      assign words[k*LLR_BITS+:LLR_BITS] = place[LLR_WINDOW-1].track[k].bit_reg ? size + 1'b1 : ~size;
    end
  endgenerate

  // A closed frame's symbols are neighbours, and the flush leaves a gap behind them.
  assign valid = valid_reg;
  assign last  = closed_reg[LLR_WINDOW-1] && !closed_reg[LLR_WINDOW-2];

endmodule

`default_nettype wire
