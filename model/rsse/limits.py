"""Every limit on a design, a file or a run. docs/limits.md gives the reasons."""

TAPS = (2, 6)
TAP_MAGNITUDE = (1e-30, 1e30)  # of the largest tap: squares must stay far inside a double
GAIN_MAGNITUDE = (1e-100, 1e100)  # its square must stay far inside a double
GAIN_RATIO = 1e9  # of the two heads' gains
PMR_DENSITY = (0.3, 3.0)
RTL_STATES = 256
EQUALISER_TAPS = (1, 32)
MEDIUM = {
    "t50": (0.1, 5.0),
    "iti": (0.0, 0.99),
    "jitter": (0.0, 0.5),
    "skew": (-4.0, 4.0),
    "oversampling": (1.0, 64.0),
    "ppm": (-1e4, 1e4),
    "wander": (-100.0, 100.0),
    "runout": (-0.5, 0.5),
    "asymmetry": (-0.3, 0.3),
    "fade": (-0.9, 0.9),
    "highpass": (0.0, 0.1),
    "period": (100.0, 1e9),
}
OVERSAMPLING = (0.98, 65.0)  # 1 to 64, and a clock's tolerance
RETUNING = 0.1  # the rate may differ by this share from the one that the filters are made for
LOOP_GAIN = (2**-12, 2**-4)
LMS_GAIN = (0.0, 2**-6)
ASYMMETRY = (-0.5, 0.5)
HIGHPASS = (0.0, 0.02)  # the baseline loop's latency makes it ring at a higher corner

ADC_BITS = (2, 16)
COEFFICIENT_BITS = (2, 18)
COEFFICIENT_FRACTION_BITS = (-24, 36)
BRANCH_BITS = (4, 24)
METRIC_BITS = (4, 32)
DEPTH = 256
WEIGHT_BITS = (2, 18)
WEIGHT_FRACTION_BITS = (0, 36)
LEVEL_BITS = (6, 18)
LEVEL_SHIFT = (-12, 30)
INTERPOLATOR_BITS = (4, 16)
UPDATE_BITS = (0, 14)  # a weight leaks on one beat in 2^(16 − this), and adapts on the others
LLR_BITS = (3, 8)
LLR_SHIFT = (0, 24)
SYMBOLS_PER_CLOCK = (1, 2, 4, 8)
WINDOW = (8, 32768)
OVERLAP = (8, 512)
LLR_SCALE = (0.01, 100.0)
LLR_CALIBRATION = (0.1, 2.0)

FILE_BYTES = 10**12
SYMBOLS_IN_MEMORY = 10**8  # of a file that is read whole
PATTERN_SYMBOLS = 2_000_000  # in one period of written bits that repeat
MATLAB_VALUES = 4 * 10**8  # in one variable
MATLAB_MEMORY_BYTES = 12 * 2**30
TABLE_COLUMNS = 64
NAMED_COLUMNS = 4096  # under a header: a logic analyser lists each bit of a bus
LINE_CHARACTERS = 2**20  # of a table with a row a symbol
PREAMBLE_LINES = 10_000
DESIGN_BYTES = 2**20

SNR_DB = (-40.0, 200.0)
SNR_POINTS = 1000
TARGET_BER = (1e-10, 0.1)
RATE = (0.01, 0.99999)
STOP_BELOW = (1e-15, 0.5)
LOSS_DB = (0.0, 100.0)
STUDY_SYMBOLS = 10**15
STUDY_CAPTURE_ROWS = 2 * 10**7
SEED = 2**63 - 1
CAPTURE_SYMBOLS = 10**10
