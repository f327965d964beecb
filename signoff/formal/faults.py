"""The faults that the proofs of the streams, the front ends and the windows must notice."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """A change to one source file, after which the assertion `breaks` must fail."""

    meaning: str
    breaks: str
    file: str
    old: str
    new: str


LOST_WORD = Fault(
    "a stall loses a decision",
    "none_is_lost_or_repeated",
    "rsse_skid.v",
    "waiting && !free",
    "1'b0",
)
EARLY_TLAST = Fault(
    "tlast on every tail symbol", "keeps_its_tlast", "rsse_release.v", "p == 0", "1'b1"
)
MOVING_SURVIVORS = Fault(
    "survivors move in a gap",
    "keeps_its_value",
    "rsse_trellis.v",
    "enable && stepped",
    "enable",
)
WRONG_PARITY = Fault(
    "the parity of one bit",
    "parity_follows_the_choice",
    "rsse_survivor.v",
    "<= ^choice",
    "<= choice[0]",
)
NARROW_SUM = Fault(
    "a sum one bit short",
    "total_never_overflows",
    "rsse_equaliser.v",
    "$clog2(2 * TAPS)",
    "$clog2(TAPS)",
)
LEAKING_SUMS = Fault(
    "sums outlive a frame",
    "is_empty_between_frames",
    "rsse_equaliser.v",
    "adds && last_reg[2]",
    "1'b0",
)
WRONG_SATURATION = Fault(
    "saturation the wrong way", "is_the_filter", "rsse_rescale.v", "{!negative}", "{negative}"
)
SHORT_GAP = Fault(
    "a gap one clock short", "never_refused", "rsse_intake.v", ".GAP(MEMORY + 1)", ".GAP(MEMORY)"
)
EARLY_COMMIT = Fault(
    "a commit under the equaliser",
    "idle_is_empty",
    "rsse_intake.v",
    "empty && between",
    "between",
)
NO_PADDING = Fault(
    "a short frame loses its end",
    "none_is_lost_or_repeated",
    "rsse_equaliser.v",
    "taken || pads",
    "taken",
)
EARLY_IDLE = Fault(
    "idle before the last word has left",
    "idle_is_empty",
    "rsse_adaptive.v",
    "!running_reg && !m_valid",
    "!running_reg",
)
UNFILLED_BLOCK = Fault(
    "a frame's last block is not filled",
    "holds_the_end",
    "rsse_decimator.v",
    "1'b1, ending}",
    "1'b1, 1'b0}",
)
SHORT_QUEUE = Fault(
    "a queue two words short",
    "never_overrun",
    "rsse_decisions.v",
    "+ BEST_LATENCY)",
    "+ BEST_LATENCY - 2)",
)
ZERO_WORD = Fault(
    "an LLR word of zero", "is_an_llr_word", "rsse_reliability.v", "size + 1'b1", "size"
)
UNPOPPED_FLUSH = Fault(
    "the flush pops no record", "never_overrun", "rsse_sova.v", ".pop(pop)", ".pop(decided)"
)
WRONG_SIGN = Fault(
    "an LLR of the wrong sign",
    "keeps_its_value",
    "rsse_sova.v",
    "{^decided_reg[1:0],",
    "{decided_reg[1],",
)
SHORT_REPEAT = Fault(
    "a word of the overlap is lost",
    "is_the_next_word",
    "rsse_dealer.v",
    "place_reg - LAST_REPEATED[RING_BITS-1:0]",
    "place_reg - LAST_REPEATED[RING_BITS-1:0] + 1'b1",
)
EARLY_FINISH = Fault(
    "a window is finished by its first decision",
    "holds_its_decisions",
    "rsse_gatherer.v",
    "if (valid_reg && last_reg)",
    "if (valid_reg)",
)
KEPT_RUN_IN = Fault(
    "a run-in is kept",
    "asks_for_the_next_word",
    "rsse_collector.v",
    "FIRST_KEPT = DROPPED",
    "FIRST_KEPT = 0",
)
