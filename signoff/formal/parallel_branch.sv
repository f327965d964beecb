// The threshold comparator agrees with working out both branch metrics and comparing them.
module parallel_branch_proof #(
    parameter int BRANCH_BITS = 8
) (
    input logic signed [BRANCH_BITS-1:0] product,
    input logic        [BRANCH_BITS-2:0] energy_negative,
    input logic        [BRANCH_BITS-2:0] energy_positive
);

  wire [BRANCH_BITS-1:0] threshold = {1'b0, energy_positive} - {1'b0, energy_negative};
  logic positive;
  logic signed [BRANCH_BITS-1:0] cost;
  logic [BRANCH_BITS+1:0] difference;
  rsse_parallel_branch #(.BRANCH_BITS(BRANCH_BITS)) dut (.product(product), .cost(cost), .*);

  wire signed [BRANCH_BITS+1:0] of_negative = $signed({1'b0, energy_negative}) + product;
  wire signed [BRANCH_BITS+1:0] of_positive = $signed({1'b0, energy_positive}) - product;

  always_comb begin
    picks_the_cheaper : assert (positive == (of_positive < of_negative));
    prices_it : assert (cost == (positive ? of_positive : of_negative));
    gives_the_difference : assert ($signed(difference) == of_positive - of_negative);
    can_be_positive : cover (positive);
    can_be_negative : cover (of_negative < of_positive);
    can_tie : cover (of_negative == of_positive && product != 0);
  end

endmodule
