`timescale 1ns / 1ps
`default_nettype none

// What follows the trellis: the best state's symbols in order, as bits or as LLR words.
module rsse_decisions #(
    parameter MEMORY      = 1,
    parameter STATES      = 4,
    parameter GROUPS      = 4,  // J1
    parameter BRANCH_BITS = 10,
    parameter METRIC_BITS = 12,
    parameter DEPTH       = 8,
    parameter SHARE       = 1,
    // For soft output, as in rsse_sova. LLR_BITS is 0 without it.
    parameter LLR_BITS    = 0,
    parameter LLR_WINDOW  = 8,
    parameter LUT4        = 0,
    parameter LEVELS      = 2,
    parameter RECORD_BITS = 1,
    parameter [STATES*2**LEVELS*10-1:0] SEATED = 0,
    parameter [4**MEMORY*10-1:0] HOLDERS = 0
) (
    input  wire                                       clk,
    input  wire                                       rst,
    input  wire                                       enable,
    input  wire [  2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energy_table,
    // From rsse_sequencer.
    input  wire                                       stepped,
    input  wire                                       stepped_sample,
    input  wire                                       stepped_closes,
    input  wire [                  2*BRANCH_BITS-1:0] stepped_newest,
    input  wire                                       recorded,
    // From the states. The first two are in the order of the best-state tree.
    input  wire [             STATES*METRIC_BITS-1:0] metrics,
    input  wire [                       STATES*2-1:0] oldest_symbols,
    input  wire [               2*(DEPTH-MEMORY)-1:0] tail,
    input  wire [             STATES*RECORD_BITS-1:0] records,
    // {track b, track a}, each a bit or an LLR word.
    output wire                                       valid,
    output wire                                       last,
    output wire [2*(LLR_BITS > 0 ? LLR_BITS : 1)-1:0] decision
);

  localparam BEST_LATENCY = $clog2(STATES / GROUPS) + $clog2(GROUPS) + 1;

  // With J1 = 4 a stored metric still lacks its newest symbol's product.
  wire [GROUPS*METRIC_BITS-1:0] corrections;

  genvar x;
  generate
    if (GROUPS == 4) begin : deferred
      for (x = 0; x < 2; x = x + 1) begin : axis
        wire [BRANCH_BITS-1:0] newest = stepped_newest[x*BRANCH_BITS+:BRANCH_BITS];
        wire [METRIC_BITS-1:0] product = {
          {(METRIC_BITS - BRANCH_BITS + 1) {newest[BRANCH_BITS-1]}}, newest[BRANCH_BITS-2:0]
        };
        assign corrections[2*x*METRIC_BITS+:2*METRIC_BITS] = {-product, product};
      end
    end else begin : complete
      assign corrections = 0;
      wire unused = &stepped_newest;
    end
  endgenerate

  wire [1:0] best_symbol;
  rsse_best_state #(
      .STATES(STATES),
      .GROUPS(GROUPS),
      .METRIC_BITS(METRIC_BITS)
  ) best_state (
      .clk(clk),
      .enable(enable),
      .metrics(metrics),
      .corrections(corrections),
      .symbols(oldest_symbols),
      .symbol(best_symbol)
  );

  wire decided, decided_last;
  wire [1:0] symbol;
  rsse_release #(
      .MEMORY(MEMORY),
      .DEPTH(DEPTH),
      .BEST_LATENCY(BEST_LATENCY),
      .SHARE(SHARE)
  ) in_order (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .stepped(stepped),
      .stepped_sample(stepped_sample),
      .stepped_closes(stepped_closes),
      .tail(tail),
      .best_symbol(best_symbol),
      .valid(decided),
      .last(decided_last),
      .symbol(symbol)
  );

  generate
    if (LLR_BITS == 0) begin : hard_output
      assign {valid, last, decision} = {decided, decided_last, ^symbol, symbol[0]};
      wire unused = &{recorded, records, energy_table};
    end else begin : soft_output
      wire [1:0] nulls;
      rsse_nulls #(
          .MEMORY(MEMORY),
          .BRANCH_BITS(BRANCH_BITS),
          .SHARE(SHARE)
      ) target_nulls (
          .clk(clk),
          .energy_table(energy_table),
          .nulls(nulls)
      );

      rsse_sova #(
          .MEMORY(MEMORY),
          .STATES(STATES),
          .GROUPS(GROUPS),
          .LEVELS(LEVELS),
          .RECORD_BITS(RECORD_BITS),
          .DEPTH(DEPTH),
          .WAITING(SHARE * (DEPTH - 1) + 1 + BEST_LATENCY),
          .LLR_BITS(LLR_BITS),
          .LLR_WINDOW(LLR_WINDOW),
          .LUT4(LUT4),
          .SHARE(SHARE),
          .SEATED(SEATED),
          .HOLDERS(HOLDERS)
      ) sova (
          .clk(clk),
          .rst(rst),
          .enable(enable),
          .recorded(recorded),
          .records(records),
          .nulls(nulls),
          .decided(decided),
          .decided_last(decided_last),
          .decided_symbol(symbol),
          .valid(valid),
          .last(last),
          .words(decision)
      );
    end
  endgenerate

endmodule

`default_nettype wire
