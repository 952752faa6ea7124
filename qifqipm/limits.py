"""The package's size limits, and the sizes at which the ``auto`` options change their choice.

Limits are checked before anything large is allocated. docs/glossary.md defines the terms.
"""

#: The most bytes in a model or data file, after decompression.
FILE_BYTES = 128 * 2**20

#: The most variables, and the most rows, in the standard form. Its Newton matrix is stored dense.
VARIABLES = 6000
#: The end of the error message for a problem that exceeds `VARIABLES`.
TOO_LARGE = (
    f"and the standard form's limit is {VARIABLES:,}; "
    "try a smaller model, or a classical solver such as Clarabel or HiGHS"
)

#: The most lines in a data set's file.
DATA_LINES = 100_000

#: ``backend="auto"`` uses Aer up to this many standard-form variables, and the emulator beyond.
AUTO_AER_VARIABLES = 128

#: In `solve_linear`, ``backend="auto"`` uses Aer only if the simulated queries times the amplitudes
#: in the state are at most this. That is about half a minute's work.
AUTO_AER_WORK = 2**27

#: ``precondition="auto"`` keeps the paper's four factors M₁…M₄ up to this many standard-form
#: variables. Beyond that it uses ``tableau`` from the start, whose circuits are narrower.
FOUR_FACTOR_VARIABLES = 128

#: The most unknowns in a Newton system on Aer, which holds every encoded matrix's gates in memory.
AER_VARIABLES = 1024

#: The most qubits in a circuit on Aer.
AER_QUBITS = 22

#: The highest degree of a circuit on Aer, and of any circuit that is built gate by gate.
AER_DEGREE = 10_000

#: The highest degree of one polynomial on the emulator. A circuit that applies several may have
#: more queries than this.
EMULATOR_DEGREE = 10**9

#: The highest degree of a polynomial whose Chebyshev coefficients must all be computed.
CHEBYSHEV_DEGREE = 10**6

#: The most shots of one circuit. Counts must fit in 64-bit integers.
SHOTS = 10**18

#: The most shots × unknowns in coherent tomography on the emulator, which draws a random reading
#: of every unknown in every shot.
COHERENT_READINGS = 5 * 10**7

#: The most rounds of iterative refinement on one system, whatever the option `rounds` allows. The
#: circuit of every round is kept in memory.
ROUNDS = 10_000

#: The most qubits on a simulator with a noise model, which holds a density matrix.
NOISY_QUBITS = 10

#: The highest degree on a backend that measures every shot, such as a sampler or a device.
NOISY_DEGREE = 500

#: The most shots of one circuit on a backend that measures every shot.
NOISY_SHOTS = 10**7

#: The most times that a sampler's job is tried before the solve gives up.
JOB_ATTEMPTS = 4

#: The most one- and two-qubit gates in a decomposed circuit.
GATES = 2_000_000
