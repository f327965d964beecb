`timescale 1ns / 1ps
`default_nettype none

// The symbol of the state with the least path metric. Model: rsse.fixed.best_state.
//
// The entries come in GROUPS equal runs. An entry's path metric is its word of `metrics` plus its
// group's word of `corrections`, so one adder serves a whole group. A tie goes to the lower entry.
// Latency: $clog2(STATES / GROUPS) + $clog2(GROUPS) + 1 enabled clocks.
module rsse_best_state #(
    parameter STATES      = 8,
    parameter GROUPS      = 4,
    parameter METRIC_BITS = 8
) (
    input  wire                          clk,
    input  wire                          enable,
    input  wire [STATES*METRIC_BITS-1:0] metrics,
    input  wire [GROUPS*METRIC_BITS-1:0] corrections,
    input  wire [          STATES*2-1:0] symbols,
    output wire [                   1:0] symbol
);

  localparam MEMBERS = STATES / GROUPS;

  wire [GROUPS*METRIC_BITS-1:0] late_corrections;
  reg  [GROUPS*METRIC_BITS-1:0] group_metrics_reg;
  reg  [          GROUPS*2-1:0] group_symbols_reg;

  genvar g;
  generate
    if (MEMBERS == 1) begin : at_once
      assign late_corrections = corrections;
    end else begin : after_groups
      rsse_delay #(
          .WIDTH (GROUPS * METRIC_BITS),
          .CLOCKS($clog2(MEMBERS))
      ) delay (
          .clk(clk),
          .rst(1'b0),
          .enable(enable),
          .data(corrections),
          .delayed(late_corrections)
      );
    end

    for (g = 0; g < GROUPS; g = g + 1) begin : group
      wire [METRIC_BITS-1:0] least_metric;
      wire [            1:0] least_symbol;
      wire [MEMBERS*METRIC_BITS-1:0] unused_differences;
      rsse_least #(
          .COUNT(MEMBERS),
          .METRIC_BITS(METRIC_BITS),
          .TAG_BITS(2),
          .PIPELINED(1)
      ) within_group (
          .clk(clk),
          .enable(enable),
          .metrics(metrics[g*MEMBERS*METRIC_BITS+:MEMBERS*METRIC_BITS]),
          .tags(symbols[g*MEMBERS*2+:MEMBERS*2]),
          .live({MEMBERS{1'b1}}),
          .metric(least_metric),
          .tag(least_symbol),
          .differences(unused_differences)
      );

      always @(posedge clk) begin
        if (enable) begin
          group_metrics_reg[g*METRIC_BITS+:METRIC_BITS] <=
              least_metric + late_corrections[g*METRIC_BITS+:METRIC_BITS];
          group_symbols_reg[g*2+:2] <= least_symbol;
        end
      end
    end
  endgenerate

  wire [METRIC_BITS-1:0] unused_metric;
  wire [GROUPS*METRIC_BITS-1:0] unused_margins;
  rsse_least #(
      .COUNT(GROUPS),
      .METRIC_BITS(METRIC_BITS),
      .TAG_BITS(2),
      .PIPELINED(1)
  ) between_groups (
      .clk(clk),
      .enable(enable),
      .metrics(group_metrics_reg),
      .tags(group_symbols_reg),
      .live({GROUPS{1'b1}}),
      .metric(unused_metric),
      .tag(symbol),
      .differences(unused_margins)
  );

endmodule

`default_nettype wire
