
#define RSSE_WEIGHT(i) (${WEIGHTS}u + 4u * (i))
#define RSSE_OFFSET(i) (${OFFSETS}u + 4u * (i))
#define RSSE_WEIGHT_COUNT ${weight_count}u
#define RSSE_WEIGHT_BITS ${weight_bits}u
#define RSSE_OFFSET_BITS ${offset_bits}u

/* Stages the equaliser and both heads' offsets, for the next rsse_load to commit. Returns 0,
 * having written nothing, while an earlier channel still waits for its frame boundary. */
static inline int rsse_stage_equaliser(volatile uint32_t *base, const int32_t *weights,
                                       const int32_t *offsets) {
  unsigned i;
  if (base[RSSE_COMMIT / 4] & 1u) return 0;
  for (i = 0; i < RSSE_WEIGHT_COUNT; i++) base[RSSE_WEIGHT(i) / 4] = (uint32_t)weights[i];
  for (i = 0; i < 2; i++) base[RSSE_OFFSET(i) / 4] = (uint32_t)offsets[i];
  return 1;
}
