"""How much work and memory the walk may spend. Past a `MOST_` limit it refuses."""

MOST_STEPS = 700_000  # statements, calls and passes, per entry
MOST_NODES = 400_000
MOST_CALL_DEPTH = 200
MOST_CELLS = 5_000_000  # in one list, string or array
MOST_INTEGER_BITS = 100_000
MOST_RESTARTS = 100

# Past these a loop gets an invariant instead of being unrolled.
UNROLLED_STEPS = 400_000  # of a loop over constants
UNROLLED_STEPS_WHEN_OPEN = 100_000  # of one whose count is not known beforehand
UNROLLED_NODES = 100_000  # of a short loop, or of one inside a step
UNROLLED_NODES_WHEN_LONG = 8_000
LONG_LOOP = 1024
PEELED_NODES = 20_000  # spent on passes before the invariant, and on one period of a clock
LONGEST_PERIOD = 256
LONGEST_WARM_UP = 1200  # passes that coefficients get to settle

LONGEST_WINDOW = 200_000  # earlier cells that a recurrence keeps exactly
LARGEST_LOOKUP = 4096  # cells that one read tells apart
MOST_CASES = 64  # values of an integer that are tried one by one where a constant is needed

ENDLESS = -1  # as a number of passes: no constant limits it
