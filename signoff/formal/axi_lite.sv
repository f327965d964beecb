// The register port obeys AXI4-Lite if its master does, and the tables change only by a commit.
module axi_lite_rules (
    input logic clk, rst,
    input logic [15:0] s_axil_awaddr, s_axil_araddr,
    input logic [31:0] s_axil_wdata, s_axil_rdata,
    input logic [3:0] s_axil_wstrb,
    input logic [1:0] s_axil_bresp, s_axil_rresp,
    input logic s_axil_awvalid, s_axil_awready, s_axil_wvalid, s_axil_wready,
    input logic s_axil_bvalid, s_axil_bready,
    input logic s_axil_arvalid, s_axil_arready, s_axil_rvalid, s_axil_rready
);

  localparam int TABLE_BITS = $bits(`TABLES);
  wire [TABLE_BITS-1:0] tables = `TABLES;
  wire idle = `IDLE, pending = `INTAKE.hold;

  logic started = 1'b0;
  always_ff @(posedge clk) if (rst) started <= 1'b1;

  wire aw_steady, w_steady, b_steady, ar_steady, r_steady;
  steady_channel #(16) aw (clk, rst, s_axil_awvalid, s_axil_awready, s_axil_awaddr, aw_steady);
  steady_channel #(36) w (clk, rst, s_axil_wvalid, s_axil_wready, {s_axil_wstrb, s_axil_wdata}, w_steady);
  steady_channel #(2) b (clk, rst, s_axil_bvalid, s_axil_bready, s_axil_bresp, b_steady);
  steady_channel #(16) ar (clk, rst, s_axil_arvalid, s_axil_arready, s_axil_araddr, ar_steady);
  steady_channel #(34) r (clk, rst, s_axil_rvalid, s_axil_rready, {s_axil_rresp, s_axil_rdata}, r_steady);

  wire answered = s_axil_bvalid && s_axil_bready, returned = s_axil_rvalid && s_axil_rready;

  // Requests taken and not yet answered, and clocks that a request has waited at a free port.
  logic [1:0] addresses, words, reads, write_wait, read_wait;
  logic [TABLE_BITS-1:0] tables_before;
  logic may_change;
  always_ff @(posedge clk) begin
    addresses <= addresses + (s_axil_awvalid && s_axil_awready) - answered;
    words <= words + (s_axil_wvalid && s_axil_wready) - answered;
    reads <= reads + (s_axil_arvalid && s_axil_arready) - returned;
    write_wait <= s_axil_awvalid && s_axil_wvalid && !s_axil_bvalid ? write_wait + 1 : 0;
    read_wait <= s_axil_arvalid && !s_axil_rvalid ? read_wait + 1 : 0;
    if (rst) {addresses, words, reads, write_wait, read_wait} <= 0;
    tables_before <= tables;
    may_change <= rst || pending && idle;
  end

  always_comb responses_are_low_in_reset : assert (!rst || !(s_axil_bvalid || s_axil_rvalid));

  always_comb if (started) begin
    assume (aw_steady && w_steady && ar_steady);

    responses_are_steady : assert (b_steady && r_steady);
    if (!rst) one_response_a_write : assert (addresses == s_axil_bvalid && words == s_axil_bvalid);
    if (!rst) one_response_a_read : assert (reads == s_axil_rvalid);
    requests_are_taken : assert (write_wait <= 2 && read_wait <= 2);
    never_exclusive : assert (!s_axil_bresp[0] && !s_axil_rresp[0]);
    tables_wait_for_a_commit : assert (may_change || tables == tables_before);

    can_refuse_a_write : cover (answered && s_axil_bresp == 2);
    can_refuse_a_read : cover (returned && s_axil_rresp == 2);
    can_read_pending : cover (returned && s_axil_rdata == 1);
    can_stall_both : cover (s_axil_bvalid && !s_axil_bready && s_axil_rvalid && !s_axil_rready);
    can_commit : cover (tables != tables_before && pending == 0 && addresses == 1);
  end

endmodule
