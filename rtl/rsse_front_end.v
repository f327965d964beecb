`timescale 1ns / 1ps
`default_nettype none

// ADC codes to sample-times-tap products. Latency: 3 enabled clocks.
// Model: rsse.fixed.sum_difference and rsse.fixed.tap_products.
//
// Product 2*lag + axis is (u, v) times that lag's pair of coefficients for that axis, u's
// lowest, rounded half up to the metric step. While `present` is low the products are zero.
module rsse_front_end #(
    parameter TAPS                      = 2,
    parameter ADC_BITS                  = 6,
    parameter COEFFICIENT_BITS          = 6,
    parameter COEFFICIENT_FRACTION_BITS = 4,
    parameter BRANCH_BITS               = 10
) (
    input  wire                               clk,
    input  wire                               enable,
    input  wire                               present,
    input  wire [               ADC_BITS-1:0] code_a,        // signed; stands for code + 1/2
    input  wire [               ADC_BITS-1:0] code_b,
    input  wire [TAPS*4*COEFFICIENT_BITS-1:0] coefficients,  // signed
    output reg  [     TAPS*2*BRANCH_BITS-1:0] products       // signed
);

  // |u| + |v| < 2^ADC_BITS, so the sum of both terms fits where either does.
  localparam TERM_BITS = ADC_BITS + COEFFICIENT_BITS + 1;
  localparam UP = COEFFICIENT_FRACTION_BITS < 0 ? -COEFFICIENT_FRACTION_BITS : 0;
  localparam DOWN = COEFFICIENT_FRACTION_BITS > 0 ? COEFFICIENT_FRACTION_BITS : 0;

  wire [ADC_BITS:0] a = {code_a[ADC_BITS-1], code_a};
  wire [ADC_BITS:0] b = {code_b[ADC_BITS-1], code_b};
  reg signed [ADC_BITS:0] u_reg, v_reg;

  always @(posedge clk) begin
    if (enable) begin
      u_reg <= present ? a - ~b : 0;  // a + b + 1: the codes' two halves add up
      v_reg <= present ? a - b : 0;
    end
  end

  genvar p;
  generate
    for (p = 0; p < 2 * TAPS; p = p + 1) begin : product
      wire signed [COEFFICIENT_BITS-1:0] for_u, for_v;
      assign {for_v, for_u} = coefficients[p*2*COEFFICIENT_BITS+:2*COEFFICIENT_BITS];

      reg signed [TERM_BITS-1:0] u_term_reg, v_term_reg;
      wire [TERM_BITS-1:0] sum = u_term_reg + v_term_reg;
      // Padded on both sides, so that one slice serves any position of the binary point.
      wire [DOWN+BRANCH_BITS+TERM_BITS+UP:0] padded = {
        {(DOWN + BRANCH_BITS) {sum[TERM_BITS-1]}}, sum, {(UP + 1) {1'b0}}
      };
      // In half steps. BRANCH_BITS holds every rounded product, so the bits above are sign.
      wire [BRANCH_BITS:0] halves = padded[DOWN+:BRANCH_BITS+1] + 1'b1;
      wire unused = &{padded, halves[0]};

      always @(posedge clk) begin
        if (enable) begin
          u_term_reg <= u_reg * for_u;
          v_term_reg <= v_reg * for_v;
          products[p*BRANCH_BITS+:BRANCH_BITS] <= halves[BRANCH_BITS:1];
        end
      end
    end
  endgenerate

endmodule

`default_nettype wire
