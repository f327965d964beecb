
#define RSSE_RATE ${RATE}u
#define RSSE_LOOP(i) (${LOOPS}u + 4u * (i))
#define RSSE_SLICER(i) (${SLICER}u + 4u * (i))
#define RSSE_LOOP_COUNT ${loop_count}u
#define RSSE_LOOP_BITS ${loop_bits}u
#define RSSE_SLICER_COUNT ${slicer_count}u
#define RSSE_SLICER_BITS ${slicer_bits}u

/* Stages the adaptive front end's rate, loop gains and slicer, for the next rsse_load to commit.
 * Returns 0, having written nothing, while an earlier channel still waits for its boundary. */
static inline int rsse_stage_loops(volatile uint32_t *base, uint32_t rate, const int32_t *loops,
                                   const int32_t *slicer) {
  unsigned i;
  if (base[RSSE_COMMIT / 4] & 1u) return 0;
  base[RSSE_RATE / 4] = rate;
  for (i = 0; i < RSSE_LOOP_COUNT; i++) base[RSSE_LOOP(i) / 4] = (uint32_t)loops[i];
  for (i = 0; i < RSSE_SLICER_COUNT; i++) base[RSSE_SLICER(i) / 4] = (uint32_t)slicer[i];
  return 1;
}
