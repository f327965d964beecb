// Add-compare-select returns the least live candidate, and the first of them on a tie.
module acs_proof #(
    parameter int FAN_IN      = 4,
    parameter int METRIC_BITS = 6,
    parameter int BRANCH_BITS = 4
) (
    input logic [FAN_IN-1:0][METRIC_BITS-1:0] sources,
    input logic [FAN_IN-1:0][BRANCH_BITS-1:0] costs,
    input logic [FAN_IN-1:0][            1:0] tags,
    input logic [FAN_IN-1:0]                  live,
    // A candidate's true value is `floor` plus its height. No height reaches half the range.
    input logic [METRIC_BITS-1:0]             floor,
    input logic [FAN_IN-1:0][METRIC_BITS-2:0] heights
);

  localparam int SPLIT = (FAN_IN + 1) / 2;

  logic [1:0][METRIC_BITS-1:0] finalist_metrics;
  logic [1:0][1:0] finalist_tags;
  logic second_wins;
  logic [METRIC_BITS-1:0] metric;
  logic [$clog2(FAN_IN)-1:0] choice;
  logic [FAN_IN-1:0][METRIC_BITS-1:0] differences;
  rsse_acs #(
      .FAN_IN(FAN_IN),
      .METRIC_BITS(METRIC_BITS),
      .BRANCH_BITS(BRANCH_BITS),
      .TAG_BITS(2)
  ) dut (.clk(1'b0), .clear(1'b0), .*);

  logic [FAN_IN-1:0][METRIC_BITS-1:0] candidates;
  for (genvar i = 0; i < FAN_IN; i++) begin : branch
    assign candidates[i] = sources[i] + METRIC_BITS'($signed(costs[i]));

    // The entry that heads the next longer run in this half's tree.
    localparam int PLACE = i < SPLIT ? i : i - SPLIT;
    localparam int HEAD = PLACE == 0 ? 0 : i - (PLACE & -PLACE);
    always_comb begin
      if (live[i]) begin
        assume (candidates[i] == METRIC_BITS'(floor + heights[i]));
        assume (live[HEAD]);
        is_least : assert (heights[choice] <= heights[i]);
        is_first : assert (i >= choice || heights[choice] < heights[i]);
      end
      can_win : cover (choice == i && &live);
    end
  end

  always_comb begin
    is_live : assert (choice < FAN_IN && (live[choice] || live == 0 && choice == 0));
    has_its_metric : assert (metric == candidates[choice]);
    is_a_finalist : assert (second_wins == (choice >= SPLIT));
    finalist_has_its_metric : assert (finalist_metrics[second_wins] == metric);
    finalist_has_its_tag : assert (finalist_tags[second_wins] == tags[choice]);
    can_tie : cover (&live && choice == 0 && candidates[0] == candidates[FAN_IN-1]);
    can_wrap : cover (&live && choice == 0 && candidates[0] > candidates[FAN_IN-1]);
  end

endmodule
