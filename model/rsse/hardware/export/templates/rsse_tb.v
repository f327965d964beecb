`timescale 1ns / 1ps
`default_nettype none

// Sends vectors.hex through rsse_top, first at full rate and then with gaps and stalls, and checks
// every decision against the golden model's. Prints PASS, or FAIL and stops with an error.
// Inputs change, and outputs are read, at the clock's falling edge.
module rsse_tb;

  localparam COUNT = ${count};
  localparam IN_BITS = ${in_bits};
  localparam OUT_BITS = ${out_bits};
  localparam PATIENCE = ${patience};  // clocks without a decision

  // A vector is {4 flags, m_word, s_word}. A word is tdata, below any tkeep. The lowest flag is
  // tlast. The next two say that there is no s_word, and no m_word, on this line.
  localparam NO_IN = IN_BITS + OUT_BITS + 1, NO_OUT = NO_IN + 1;
  reg [IN_BITS+OUT_BITS+3:0] vectors[0:COUNT-1];

  reg clk = 1'b0, rst = 1'b0;
  initial forever #5 clk = !clk;

  reg [IN_BITS-1:0] s_word = 0;
  reg s_axis_tvalid = 1'b0, s_axis_tlast = 1'b0, m_axis_tready = 1'b0;
  wire s_axis_tready, m_axis_tvalid, m_axis_tlast;
  wire [OUT_BITS-1:0] m_word;

  reg [15:0] random = 16'hace1;
  integer checked = 0;

  // Verilog-2005 has no exit status of its own.
  task fail;
    begin
`ifdef __ICARUS__
      $$finish_and_return(1);
`else
      $$stop;
`endif
      forever @(negedge clk) $$finish;
    end
  endtask

  task reset;
    begin
      @(negedge clk) rst = 1'b1;
      @(negedge clk) rst = 1'b0;
    end
  endtask

  task stream(input pauses);
    integer sent, line, received, quiet;
    reg taken;
    reg [OUT_BITS:0] wanted;
    begin
      sent = 0;
      line = 0;
      received = 0;
      quiet = 0;
      while (line < COUNT) begin
        while (sent < COUNT && vectors[sent][NO_IN] === 1'b1) sent = sent + 1;
        while (vectors[line][NO_OUT] === 1'b1) line = line + 1;
        random = {random[14:0], random[15] ^ random[13] ^ random[12] ^ random[10]};
        m_axis_tready = !pauses || random[9:8] != 0;
        if (!s_axis_tvalid && sent < COUNT && (!pauses || random[1:0] != 0)) begin
          s_axis_tvalid = 1'b1;
          s_word        = vectors[sent][IN_BITS-1:0];
          s_axis_tlast  = vectors[sent][IN_BITS+OUT_BITS];
        end
        if (m_axis_tvalid && m_axis_tready) begin
          wanted = vectors[line][IN_BITS+:OUT_BITS+1];
          if ({m_axis_tlast, m_word} !== wanted || ^wanted === 1'bx) begin
            $$display("FAIL: ${unit} %0d is %h with tlast %b, but the vector has %h",
                     checked + received, m_word, m_axis_tlast, wanted);
            fail;
          end
          line = line + 1;
          received = received + 1;
          quiet = 0;
        end
        quiet = quiet + 1;
        if (quiet > PATIENCE) begin
          $$display("FAIL: only %0d ${unit}s came out", checked + received);
          fail;
        end
        taken = s_axis_tvalid && s_axis_tready;
        @(negedge clk);
        if (taken) begin
          sent = sent + 1;
          s_axis_tvalid = 1'b0;
        end
      end
      checked = checked + received;
    end
  endtask
${register_port}
${instance}
  initial begin
    $$readmemh("vectors.hex", vectors);
    reset;
    stream(1'b0);
    stream(1'b1);
${register_test}    $$display("PASS: %0d ${unit}s", checked);
    $$finish;
  end

endmodule

`default_nettype wire
