`timescale 1ns / 1ps
`default_nettype none

// Finds the zero cycles that outlast the survivors, in the decisions. Model: rsse.fixed.zero_cycle.
//
// A counter rises by 1 for a bit that continues a pattern at a null of the target, or comes with
// `disputed`, and otherwise falls by 3. Each track has one for all its bits, and two that take turns
// for the even and the odd bits. `erased` follows from the counters before the step.
module rsse_zero_cycle #(
    parameter DEPTH      = 8,
    parameter LLR_WINDOW = 6,
    parameter SHARE      = 1
) (
    input  wire       clk,
    input  wire       rst,       // for SHARE clocks or more
    input  wire       enable,
    input  wire       step,
    input  wire       sample,    // the step is not the flush's
    input  wire       closes,    // it is the flush's last
    input  wire [1:0] nulls,     // {Nyquist, DC}
    input  wire [1:0] bits,      // decided: {track b, track a}, 1 for +1
    input  wire [1:0] disputed,  // the decided state's survivor disputes the LLR window's oldest bit
    output wire [1:0] erased
);

  localparam [31:0] THRESHOLD = DEPTH > 32 ? DEPTH : 32, MAXIMUM = THRESHOLD + 7;
  // A window of the shared loop cannot see how a run began, so its counters start 16 steps short.
  localparam [31:0] INITIAL = SHARE > 1 ? THRESHOLD - 16 : 0;
  localparam COUNT_BITS = $clog2(MAXIMUM + 1);
  localparam [COUNT_BITS-1:0] PENALTY = 3;
  localparam STATE_BITS = 2 + 3 * COUNT_BITS;

  function [COUNT_BITS-1:0] update_count(input [COUNT_BITS-1:0] count, input is_match);
    if (is_match) update_count = count == MAXIMUM[COUNT_BITS-1:0] ? count : count + 1'b1;
    else update_count = count < PENALTY ? 0 : count - PENALTY;
  endfunction

  function is_long(input [COUNT_BITS-1:0] count);
    is_long = count >= THRESHOLD[COUNT_BITS-1:0];
  endfunction

  wire clears = rst || (enable && step && closes);
  wire counts = step && sample;

  // The frame's steps. Until they fill the LLR window, its oldest bits are those of another frame.
  localparam AGE_BITS = $clog2(LLR_WINDOW);
  localparam [31:0] MAX_AGE = LLR_WINDOW - 1;
  reg  [AGE_BITS-1:0] age_reg;
  wire [AGE_BITS-1:0] age;
  rsse_cut #(.WIDTH(AGE_BITS), .CLOCKS(SHARE - 1)) age_turns (.clk(clk), .early(age_reg), .late(age));
  wire is_full = age == MAX_AGE[AGE_BITS-1:0];

  always @(posedge clk) begin
    if (clears) age_reg <= 0;
    else if (enable) age_reg <= counts && !is_full ? age + 1'b1 : age;
  end

  genvar k;
  generate
    for (k = 0; k < 2; k = k + 1) begin : track
      reg  [STATE_BITS-1:0] state_reg;
      wire [STATE_BITS-1:0] state;
      rsse_cut #(.WIDTH(STATE_BITS), .CLOCKS(SHARE - 1)) other_turns (
          .clk(clk), .early(state_reg), .late(state)
      );

      wire second_last_bit, last_bit;
      wire [COUNT_BITS-1:0] total_count, interleave_count, other_count;
      assign {second_last_bit, last_bit, total_count, interleave_count, other_count} = state;

      wire is_tied = is_full && disputed[k];
      wire interleave_match = &nulls && (is_tied || bits[k] == second_last_bit);
      wire is_match = interleave_match || (^nulls && (is_tied || (bits[k] == last_bit) == nulls[0]));
      wire [STATE_BITS-1:0] next_state = {
        last_bit,
        bits[k],
        update_count(total_count, is_match),
        other_count,
        update_count(interleave_count, interleave_match)
      };

      always @(posedge clk) begin
        if (clears) state_reg <= {2'b00, {3{INITIAL[COUNT_BITS-1:0]}}};
        else if (enable) state_reg <= counts ? next_state : state;
      end

      assign erased[k] = is_long(total_count) || is_long(interleave_count) || is_long(other_count);
    end
  endgenerate

endmodule

`default_nettype wire
