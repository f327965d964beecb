  // Part of the module `bench`, around the detector `dut`. After each trellis step, `probe` holds
  // a record for every state (probe.py reads it), and `probe_valid` is high for one clock.
  `define TRELLIS dut.detector.datapath.blocks.trellis
  `define SEQUENCER dut.detector.datapath.blocks.sequencer

  localparam EXITS = GROUPS > 1 ? GROUPS : 2;
  localparam SOFT_BITS = 48;  // more than any state keeps for soft output
  localparam RECORD_BITS = 2 * DEPTH + 2 * METRIC_BITS + 4 + EXITS * 33 + SOFT_BITS;

  reg [STATES*RECORD_BITS-1:0] probe;
  reg probe_valid = 1'b0;
  reg before_frame;  // a frame's first beat only looks its branch metrics up

  wire stepped = `TRELLIS.enable && `TRELLIS.stepped && !before_frame && !rst;
  always @(posedge clk) begin
    if (`TRELLIS.step) before_frame <= `SEQUENCER.first_reg[3];
    probe_valid <= stepped === 1'b1;
  end

  // LUT4 changes no result, so only a look at it shows whether every wrapper passed it on.
  wire [1:0] probe_lut4;
  assign probe_lut4[0] = `TRELLIS.state[0].unit.survivor.LUT4 != 0;

  genvar s, e;
  generate
    if (LLR_BITS > 0) assign probe_lut4[1] = `TRELLIS.decisions.soft_output.sova.state[0].survivor.LUT4 != 0;
    else assign probe_lut4[1] = probe_lut4[0];

    for (s = 0; s < STATES; s = s + 1) begin : state
      reg [EXITS*33-1:0] branches;
      for (e = 0; e < EXITS; e = e + 1) begin : out
        wire [31:0] cost = `TRELLIS.state[s].unit.out[e].cost;
        always @(posedge clk)
          if (`TRELLIS.step) branches[e*33+:33] <= {cost, `TRELLIS.state[s].unit.out[e].positive};
      end

      wire [3:0] choice = `TRELLIS.state[s].unit.survivor.choice_reg;
      wire [SOFT_BITS-1:0] for_sova = `TRELLIS.state[s].unit.record;
      always @(posedge clk) begin
        if (stepped) begin
          probe[s*RECORD_BITS+:RECORD_BITS] <= {
            for_sova,
            branches,
            choice,
            `TRELLIS.decisions.corrections[s%GROUPS*METRIC_BITS+:METRIC_BITS],
            `TRELLIS.state[s].unit.metric,
            `TRELLIS.state[s].older_symbols,
            `TRELLIS.state[s].unit.history
          };
        end
      end
    end
  endgenerate
