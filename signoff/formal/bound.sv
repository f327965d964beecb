// No two path metrics whose comparison counts differ by more than METRIC_BOUND, whatever the
// samples, frames and resets.
//
// The design is built with spare METRIC_BITS, so a difference beyond the bound shows and does not
// wrap. There are no gaps or stalls here: streams.sv proves that they leave the loop as it is.
module bound_rules;

  localparam int STATES = `TRELLIS.STATES, GROUPS = `TRELLIS.GROUPS, MEMBERS = STATES / GROUPS;
  localparam int BOUND = `DATAPATH.METRIC_BOUND;

  wire started;
  frame_rules frames (.started, .calm('0), .open(), .left());

  always_comb assume (`INTAKE.s_axis_tvalid && `OUTLET.m_axis_tready);

  // Every comparator of the rsse_least at TREE whose challenger is live, when COUNTS for level l.
  `define BOUNDED(NAME, TREE, COUNTS) \
    for (genvar l = 1; l <= TREE.LEVELS; l++) begin : NAME \
      for (genvar n = 0; (2 * n + 1) << (l - 1) < TREE.COUNT; n++) begin : node \
        wire signed [31:0] difference = $signed(TREE.level[l].node[n].pair.difference); \
        wire counts = started && (COUNTS) && TREE.live[(2*n+1)<<(l-1)]; \
        always_comb if (counts) is_bounded : assert (-BOUND <= difference && difference <= BOUND); \
      end \
    end

  for (genvar s = 0; s < STATES; s++) begin : state
    `BOUNDED(first_half, `TRELLIS.state[s].unit.acs.half[0].heat, 1)
    `BOUNDED(second_half, `TRELLIS.state[s].unit.acs.half[1].heat, 1)
    `BOUNDED(finalists, `TRELLIS.state[s].unit.acs.decider, 1)
  end

  // The best-state tree counts where the delay line beside it says that its result will go out.
  `define USED(stage) `RELEASE.beside_best_state.line[5*(stage)+4]
  for (genvar g = 0; g < GROUPS; g++) begin : group
    `BOUNDED(members, `BEST_STATE.group[g].within_group, `USED(l - 1))
  end
  `BOUNDED(groups, `BEST_STATE.between_groups, `USED($clog2(MEMBERS) + l))

  always_comb if (started) begin
    can_decide : cover (`USED($clog2(MEMBERS)));
    can_end_a_frame : cover (`OUTLET.m_axis_tvalid && `OUTLET.m_axis_tlast);
    can_spread : cover (state[0].finalists[1].node[0].counts
        && 8 * state[0].finalists[1].node[0].difference > BOUND);
  end

endmodule
