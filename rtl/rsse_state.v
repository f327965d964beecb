`timescale 1ns / 1ps
`default_nettype none

// One state of the trellis: the choice among the branches that enter it, its survivor, and the
// branches that leave it. rsse_trellis joins the states, and rsse_sequencer says what a beat does.
//
// A branch's metric reaches the next state in two parts. `source` is this state's path metric less
// its history's correlation, and serves every exit. An exit's cost is its energy and the newest
// product. With four exits that product is deferred: see rsse_branch_metric. The manual's
// page on the core says why the sums still equal the model's.
module rsse_state #(
    parameter MEMORY      = 2,
    parameter FAN_IN      = 4,
    parameter EXITS       = 3,
    parameter FIRST       = 'b0000,  // the state's lowest history
    parameter OPEN        = 'b0101,  // the history bits that the state does not fix
    parameter BRANCH_BITS = 10,
    parameter METRIC_BITS = 12,
    parameter DEPTH       = 8,
    parameter LUT4        = 0,
    parameter SHARE       = 1,
    // For soft output. LLR_BITS is 0 without it.
    parameter LLR_BITS    = 0,
    parameter LLR_SHIFT   = 0,
    parameter LEVELS      = 2,
    parameter RECORD_BITS = 1
) (
    input  wire                                     clk,
    input  wire                                     rst,
    input  wire                                     step,
    input  wire                                     exchange,
    input  wire                                     sample,
    input  wire                                     closes,
    input  wire [    (4**MEMORY)/2*BRANCH_BITS-1:0] correlations,
    input  wire [                2*BRANCH_BITS-1:0] newest,
    input  wire [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energy_table,
    // For each branch that enters: the four values below, as its source state gives them.
    input  wire [           FAN_IN*METRIC_BITS-1:0] sources,
    input  wire [           FAN_IN*BRANCH_BITS-1:0] costs,
    input  wire [              FAN_IN*2*MEMORY-1:0] histories,
    input  wire [      FAN_IN*2*(DEPTH-MEMORY)-1:0] survivors,
    input  wire [                       FAN_IN-1:0] live,
    // For the branches that leave.
    output wire [                  METRIC_BITS-1:0] source,
    output wire [            EXITS*BRANCH_BITS-1:0] exit_costs,
    output wire [               EXITS*2*MEMORY-1:0] exit_histories,
    output wire [             2*(DEPTH-MEMORY)-1:0] stored,
    // The last step's path metric, its survivor from lag MEMORY back, and its record for rsse_sova.
    output reg  [                  METRIC_BITS-1:0] metric,
    output wire [             2*(DEPTH-MEMORY)-1:0] older_symbols,
    output wire [                  RECORD_BITS-1:0] record
);

  localparam ENERGY_BITS = BRANCH_BITS - 1;
  localparam HISTORY_BITS = 2 * MEMORY;

  wire [     2*METRIC_BITS-1:0] finalist_metrics;
  wire [    2*HISTORY_BITS-1:0] finalist_histories;
  wire                          second_wins;
  wire [       METRIC_BITS-1:0] metric_next;
  wire [    $clog2(FAN_IN)-1:0] choice;
  wire [FAN_IN*METRIC_BITS-1:0] differences;

  // Every state keeps its own copy: one shared flip-flop would clear every candidate.
  wire closed;
  generate
    if (SHARE == 3) begin : own_copy
      // Vivado reads the register's keep, Quartus its preserve, and Yosys the always block's keep.
      (* keep = "true", preserve *)
      reg closed_reg;
      (* keep *)
      always @(posedge clk) closed_reg <= closes;
      assign closed = closed_reg;
    end else begin : by_feedback
      assign closed = 1'b0;
    end
  endgenerate

  rsse_acs #(
      .FAN_IN(FAN_IN),
      .METRIC_BITS(METRIC_BITS),
      .BRANCH_BITS(BRANCH_BITS),
      .TAG_BITS(HISTORY_BITS),
      .SHARE(SHARE)
  ) acs (
      .clk(clk),
      .clear(closed),
      .sources(sources),
      .costs(costs),
      .tags(histories),
      .live(live),
      .finalist_metrics(finalist_metrics),
      .finalist_tags(finalist_histories),
      .second_wins(second_wins),
      .metric(metric_next),
      .choice(choice),
      .differences(differences)
  );

  always @(posedge clk) if (step) metric <= metric_next;

  wire [ HISTORY_BITS-1:0] history;
  wire [4*ENERGY_BITS-1:0] energies;
  wire [2*BRANCH_BITS-1:0] thresholds;
  rsse_feedback #(
      .MEMORY(MEMORY),
      .BRANCH_BITS(BRANCH_BITS),
      .METRIC_BITS(METRIC_BITS),
      .FIRST(FIRST),
      .OPEN(OPEN),
      .SHARE(SHARE)
  ) feedback (
      .clk(clk),
      .rst(SHARE == 1 && rst),
      .step(step),
      .sample(sample),
      .closes(closes),
      .finalist_metrics(finalist_metrics),
      .finalist_histories(finalist_histories),
      .second_wins(second_wins),
      .metric(metric),
      .correlations(correlations),
      .energy_table(energy_table),
      .history(history),
      .source(source),
      .energies(energies),
      .thresholds(thresholds)
  );

  wire [1:0] unused_newest;
  rsse_survivor #(
      .FAN_IN(FAN_IN),
      .LENGTH(DEPTH - MEMORY),  // the newer symbols of a survivor are its history
      .LUT4  (LUT4),
      .SHARE (SHARE)
  ) survivor (
      .clk(clk),
      .step(step),
      .choice(choice),
      .exchange(exchange),
      .sources(survivors),
      .symbol(history[HISTORY_BITS-1-:2]),
      .extended({older_symbols, unused_newest}),
      .stored(stored)
  );

  genvar e;
  generate
    for (e = 0; e < EXITS; e = e + 1) begin : out
      localparam LOWEST = EXITS == 4 || e == 0 ? e : e + 1;  // the exit's symbol, or its pair's first
      localparam AXIS = LOWEST / 2;
      wire [ENERGY_BITS-1:0] energy = energies[LOWEST*ENERGY_BITS+:ENERGY_BITS];
      wire [BRANCH_BITS-1:0] product = newest[AXIS*BRANCH_BITS+:BRANCH_BITS];
      wire [BRANCH_BITS-1:0] cost;
      wire positive;
      wire [BRANCH_BITS+1:0] difference;  // of a pair. Yosys cannot name a wire in an `else if`.

      if (EXITS == 4) begin : deferred
        assign positive = LOWEST % 2 == 1;
        assign cost = {1'b0, energy};
        assign difference = 0;
      end else if (EXITS == 3 && e > 0) begin : single
        assign positive = LOWEST % 2 == 1;
        assign cost = positive ? {1'b0, energy} - product : {1'b0, energy} + product;
        assign difference = 0;
      end else begin : pair
        rsse_parallel_branch #(
            .BRANCH_BITS(BRANCH_BITS)
        ) comparator (
            .product(product),
            .threshold(thresholds[AXIS*BRANCH_BITS+:BRANCH_BITS]),
            .energy_negative(energy),
            .energy_positive(energies[(LOWEST+1)*ENERGY_BITS+:ENERGY_BITS]),
            .positive(positive),
            .cost(cost),
            .difference(difference)
        );
      end

      wire [HISTORY_BITS+1:0] window = {history, AXIS == 1, positive};
      assign exit_costs[e*BRANCH_BITS+:BRANCH_BITS] = cost;
      assign exit_histories[e*HISTORY_BITS+:HISTORY_BITS] = window[HISTORY_BITS-1:0];
      wire unused = &{window[HISTORY_BITS+:2], product, difference};
    end

    if (LLR_BITS == 0) begin : hard_output
      assign record = 0;
    end else begin : soft_output
      localparam UPSET_BITS = 2 ** LEVELS - 1;
      localparam TREE_BITS = LEVELS * (LLR_BITS - 1) + UPSET_BITS;
      wire [RECORD_BITS-1:0] record_next;
      wire [FAN_IN-1:0] final_live;
      rsse_cut #(.WIDTH(FAN_IN), .CLOCKS(SHARE - 1)) beside_acs (
          .clk(clk), .early(live), .late(final_live)
      );

      rsse_rivals #(
          .FAN_IN(FAN_IN),
          .LEVELS(LEVELS),
          .METRIC_BITS(METRIC_BITS),
          .LLR_BITS(LLR_BITS),
          .LLR_SHIFT(LLR_SHIFT)
      ) rivals (
          .differences(differences),
          .live(final_live),
          .upsets(record_next[UPSET_BITS-1:0]),
          .margins(record_next[TREE_BITS-1:UPSET_BITS])
      );

      for (e = 0; e < 4 - EXITS; e = e + 1) begin : pair
        wire [LLR_BITS-2:0] margin;
        rsse_margin #(
            .DIFFERENCE_BITS(BRANCH_BITS + 2),
            .LLR_BITS(LLR_BITS),
            .LLR_SHIFT(LLR_SHIFT)
        ) quantiser (
            .difference(out[e].difference),
            .margin(margin)
        );
        rsse_cut #(.WIDTH(LLR_BITS), .CLOCKS(SHARE - 1)) to_record (
            .clk(clk),
            .early({out[e].positive, margin}),
            .late(record_next[TREE_BITS+e*LLR_BITS+:LLR_BITS])
        );
      end

      reg [RECORD_BITS-1:0] record_reg;
      always @(posedge clk) if (step) record_reg <= record_next;
      assign record = record_reg;
    end
  endgenerate

  wire unused_by_some = &{thresholds, differences};

endmodule

`default_nettype wire
