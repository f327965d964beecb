`timescale 1ns / 1ps
`default_nettype none

// Add-compare-select for one state. Latency: SHARE - 1 clocks. Model: rsse.fixed.add_compare_select.
//
// Candidate i is sources[i] + costs[i], wrapping. The least live one wins, the lowest on a tie.
// The last comparison is between the best of each half. Those two finalists come out too, so that
// the next step's work on each can run beside that comparison.
//
// In every run of candidates that meet as one, the first must be live if any is.
//
// Two windows that share the loop cut it ahead of the last comparison, and three cut it after the
// adders too. Only then does `clear` count: it makes every candidate 0.
module rsse_acs #(
    parameter FAN_IN      = 4,
    parameter METRIC_BITS = 8,
    parameter BRANCH_BITS = 6,
    parameter TAG_BITS    = 2,
    parameter SHARE       = 1
) (
    input  wire                          clk,
    input  wire                          clear,
    input  wire [FAN_IN*METRIC_BITS-1:0] sources,  // wrapping
    input  wire [FAN_IN*BRANCH_BITS-1:0] costs,    // signed
    input  wire [   FAN_IN*TAG_BITS-1:0] tags,
    input  wire [            FAN_IN-1:0] live,
    output wire [     2*METRIC_BITS-1:0] finalist_metrics,
    output wire [        2*TAG_BITS-1:0] finalist_tags,
    output wire                          second_wins,
    output wire [       METRIC_BITS-1:0] metric,
    output wire [    $clog2(FAN_IN)-1:0] choice,
    output wire [FAN_IN*METRIC_BITS-1:0] differences  // for soft output, laid out as by rsse_least
);

  localparam CHOICE_BITS = $clog2(FAN_IN);
  localparam LABEL_BITS = CHOICE_BITS + TAG_BITS;
  localparam SPLIT = (FAN_IN + 1) / 2;

  wire [FAN_IN-1:0] heat_live;
  wire [1:0] final_live;

  genvar h, i;
  generate
    if (SHARE == 3) begin : own_copy
      // Every state keeps its own: one shared flip-flop would drive every multiplexer.
      // Vivado reads the register's keep, Quartus its preserve, and Yosys the always block's keep.
      (* keep = "true", preserve *)
      reg [FAN_IN+1:0] live_reg;
      (* keep *)
      always @(posedge clk) live_reg <= {heat_live[SPLIT], heat_live[0], live};
      assign {final_live, heat_live} = live_reg;
    end else begin : at_once
      assign heat_live = live;
      rsse_cut #(.WIDTH(2), .CLOCKS(SHARE - 1)) to_final (
          .clk(clk), .early({live[SPLIT], live[0]}), .late(final_live)
      );
    end

    for (h = 0; h < 2; h = h + 1) begin : half
      localparam COUNT = h == 0 ? SPLIT : FAN_IN - SPLIT;
      wire [COUNT*METRIC_BITS-1:0] candidates;
      wire [ COUNT*LABEL_BITS-1:0] labels;

      for (i = 0; i < COUNT; i = i + 1) begin : candidate
        localparam [31:0] N = h * SPLIT + i;
        wire [BRANCH_BITS-1:0] cost = costs[N*BRANCH_BITS+:BRANCH_BITS];
        wire [METRIC_BITS-1:0] wide_cost = {
          {(METRIC_BITS - BRANCH_BITS + 1) {cost[BRANCH_BITS-1]}}, cost[BRANCH_BITS-2:0]
        };
        wire [METRIC_BITS-1:0] sum = sources[N*METRIC_BITS+:METRIC_BITS] + wide_cost;
        wire [TAG_BITS-1:0] tag;
        rsse_cut #(.WIDTH(TAG_BITS + METRIC_BITS), .CLOCKS(SHARE == 3 ? 1 : 0)) to_heat (
            .clk(clk),
            .early({tags[N*TAG_BITS+:TAG_BITS], SHARE == 3 && clear ? {METRIC_BITS{1'b0}} : sum}),
            .late({tag, candidates[i*METRIC_BITS+:METRIC_BITS]})
        );
        assign labels[i*LABEL_BITS+:LABEL_BITS] = {N[CHOICE_BITS-1:0], tag};
      end

      wire [METRIC_BITS-1:0] least;
      wire [LABEL_BITS-1:0] label;
      wire [COUNT*METRIC_BITS-1:0] apart;
      rsse_least #(
          .COUNT(COUNT),
          .METRIC_BITS(METRIC_BITS),
          .TAG_BITS(LABEL_BITS),
          .PIPELINED(0)
      ) heat (
          .clk(1'b0),
          .enable(1'b0),
          .metrics(candidates),
          .tags(labels),
          .live(heat_live[h*SPLIT+:COUNT]),
          .metric(least),
          .tag(label),
          .differences(apart)
      );

      wire [CHOICE_BITS-1:0] number;
      wire [COUNT*METRIC_BITS-1:0] inner;
      rsse_cut #(.WIDTH((COUNT + 1) * METRIC_BITS + LABEL_BITS), .CLOCKS(SHARE > 1 ? 1 : 0)) to_final (
          .clk(clk),
          .early({apart, label, least}),
          .late({inner, number, finalist_tags[h*TAG_BITS+:TAG_BITS], finalist_metrics[h*METRIC_BITS+:METRIC_BITS]})
      );
    end
  endgenerate

  wire [METRIC_BITS-1:0] decisive, unused_zero;
  rsse_least #(
      .COUNT(2),
      .METRIC_BITS(METRIC_BITS),
      .TAG_BITS(CHOICE_BITS + 1),
      .PIPELINED(0)
  ) decider (
      .clk(1'b0),
      .enable(1'b0),
      .metrics(finalist_metrics),
      .tags({1'b1, half[1].number, 1'b0, half[0].number}),
      .live(final_live),
      .metric(metric),
      .tag({second_wins, choice}),
      .differences({decisive, unused_zero})
  );

  // The final's challengers start with the second half, whose own word 0 is free.
  assign differences = {half[1].inner, half[0].inner}
      | {{((FAN_IN - 1) * METRIC_BITS) {1'b0}}, decisive} << SPLIT * METRIC_BITS;

endmodule

`default_nettype wire
