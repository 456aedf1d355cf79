"""The shape of the `auto` method: the one place that the kernel, the twin and training follow.

setup.py hands each whole number here to Cython, as gait_shape.pxd, so import nothing from cpedo.
"""

# Time. A frame of 0.64 s is 16 ticks or, after the half-band filter, 8 samples.
GAIT_HZ = 25  # ticks a second
FRAME_TICKS = 16
FRAME = FRAME_TICKS // 2
FILTER_LAG = 6  # a frame's first sample belongs to the tick this long before its first tick
TICK_PARTS = 256  # a step's time is a whole number of these
DELAY = 3  # the network describes the frame this long ago

# The network's inputs, for each frame.
N_SHAPES = 4  # signals, each with a value for each sample
N_LAGS = 32  # of each of two autocorrelations
N_LEVELS = 6
N_RHYTHM = 2 * N_LAGS + 8  # the levels are padded

# Its layers.
N_EDGES = 16
N_SHAPED = 16
N_RHYTHMIC = 16
N_JOINED = 24
N_CONTEXT = 24
N_BINS = 23  # of cadence
N_OUTPUTS = N_BINS + 1  # a score for each bin, then the log odds of walking
ONE = 256  # in the outputs
SCALE_BITS = 14  # of fraction in a layer's scales and biases

# Inputs and outputs of each layer, in the order they are stored.
LAYERS = {
    "edges": (FRAME * N_SHAPES, N_EDGES),
    "shapes": (3 * N_EDGES, N_SHAPED),
    "rhythm": (N_RHYTHM, N_RHYTHMIC),
    "joined": (2 * (N_SHAPED + N_RHYTHMIC), N_JOINED),
    "context": (3 * N_JOINED, N_CONTEXT),
    "outputs": (N_CONTEXT, N_OUTPUTS),
}

# The step tracker.
TURN_BITS = 12
TURN = 1 << TURN_BITS  # one step of phase
WINDOW = 2 * DELAY * FRAME  # samples over which the phase is measured, centred on a frame's end
