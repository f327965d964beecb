// Places in the design. proofs.py writes the module `proof`, which holds it and the rules.
`define INTAKE proof.dut.detector.intake
`define DATAPATH proof.dut.detector.datapath
`define OUTLET proof.dut.detector.outlet
`define EQUALISER `INTAKE.equalised.equaliser
`define FRAMER `INTAKE.framer
`define SEQUENCER `DATAPATH.blocks.sequencer
`define FRONT_END `DATAPATH.blocks.front_end
`define TRELLIS `DATAPATH.blocks.trellis
`define BEST_STATE `TRELLIS.decisions.best_state
`define RELEASE `TRELLIS.decisions.in_order
`define SOVA `TRELLIS.decisions.soft_output.sova
`define IDLE (`INTAKE.idle && `DATAPATH.empty)
`define TABLES {`DATAPATH.coefficients, `DATAPATH.energies, `INTAKE.weights, `INTAKE.offsets, \
    `INTAKE.rate, `INTAKE.loops, `INTAKE.slicer}
