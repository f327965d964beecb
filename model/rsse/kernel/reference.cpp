// The forward pass of floating/viterbi.py, bit for bit: the steps of viterbi.h in double precision.
#define REFERENCE
#include "viterbi.h"

struct Pairs {
  double a[FRAMES], b[FRAMES];
};

struct Workspace {
  State states[2][STATES + 1];  // the spare one keeps the two copies from sharing cache sets
  BranchMetric<Metric> metric;
};

extern "C" void start(bool free_start, Mark *mark) { mark->start(free_start); }

extern "C" int64_t workspace_bytes(int) { return 64 + sizeof(Workspace); }

// Runs at least the lanes that are set in `lanes`, from `starts` to `ends`. Their snapshots are
// indexed [lane][span][state], with room for `spans` in each lane.
extern "C" void forward(const Channel *channel, uint8_t *workspace, const Pairs *samples, int length,
                        uint32_t lanes, const Mark *starts, Mark *ends, int spans,
                        UnsignedLane (*snapshots)[STATES]) {
  auto &[states, metric] = aligned<Workspace>(workspace);
  metric.prepare(*channel);
  for (int lane = 0; lane < FRAMES; lane += LANES) {
    if (!any_of(lanes, lane)) continue;
    Metric past[PAST];
    starts->load(lane, states[0], past);
    for (int n = 0; n < length; n++) {
      Step<Metric> step;
      metric.read(samples[n], lane, past, step);
      State *const to = states[~n & 1];
      advance(step, states[n & 1], to);
      const Metric lowest = best_of(to).metric;
      for (int s = 0; s < STATES; s++) to[s].metric -= lowest;
      if ((n + 1) % SPAN) continue;
      for (int l = 0; l < LANES; l++)
        for (int s = 0; s < STATES; s++)
          snapshots[(lane + l) * spans + n / SPAN][s] = to[s].word[0][l];
    }
    ends->save(states[length & 1], Metric{}, past, lane);
  }
}
