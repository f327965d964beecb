
  localparam WRITES = ${writes};
  reg [47:0] writes[0:WRITES-1];  // {address, value}

  reg [15:0] s_axil_awaddr = 0, s_axil_araddr = 0;
  reg [31:0] s_axil_wdata = 0;
  reg s_axil_awvalid = 1'b0, s_axil_arvalid = 1'b0;
  wire [3:0] s_axil_wstrb = 4'hf;
  wire s_axil_wvalid = s_axil_awvalid, s_axil_bready = 1'b1, s_axil_rready = 1'b1;
  wire s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid;
  wire [1:0] s_axil_bresp, s_axil_rresp;
  wire [31:0] s_axil_rdata;

  // Writes `value` at `address`, or checks that a read there gives it.
  task transfer(input write, input [15:0] address, input [31:0] value);
    integer waited;
    begin
      {s_axil_awaddr, s_axil_araddr, s_axil_wdata} = {address, address, value};
      {s_axil_awvalid, s_axil_arvalid} = {write, !write};
      waited = 0;
      while ((write ? s_axil_awready && s_axil_wready : s_axil_arready) !== 1'b1 && waited < 9) begin
        @(negedge clk) waited = waited + 1;
      end
      @(negedge clk) {s_axil_awvalid, s_axil_arvalid} = 2'b00;
      if (write ? {s_axil_bvalid, s_axil_bresp} !== 3'b100
                : {s_axil_rvalid, s_axil_rresp, s_axil_rdata} !== {3'b100, value}) begin
        $$display("FAIL: register %h should %s %h", address, write ? "take" : "give", value);
        fail;
      end
      @(negedge clk);
    end
  endtask

  // Loads a second channel and detects with it. A reset must then bring the first one back.
  task change_the_channel;
    integer i;
    begin
      $$readmemh("zone_writes.hex", writes);
      transfer(1'b0, 16'h0004, "RSSE");
      for (i = 0; i < WRITES; i = i + 1) transfer(1'b1, writes[i][47:32], writes[i][31:0]);
      for (i = 0; i < WRITES; i = i + 1) transfer(1'b0, writes[i][47:32], writes[i][31:0]);
      stream(1'b0);  // still the first channel
      transfer(1'b1, 16'h0000, 1);
      $$readmemh("zone_vectors.hex", vectors);
      stream(1'b1);
      transfer(1'b0, 16'h0000, 0);
      reset;
      $$readmemh("vectors.hex", vectors);
      stream(1'b1);
    end
  endtask
