"""Noiseless circuits on the statevector simulator of qiskit-aer.

A circuit here is a list of the package's own operations (`gates.operations`). Most of it is one
large sub-circuit and its inverse, repeated up to thousands of times with small phase gates in
between. That sub-circuit is the block-encoding of the Newton matrix, and each use of it is a
*query*. Aer applies every query to the state: neither a query nor the sequence of them is
multiplied out into one matrix.

Qiskit's transpiler is not used. Each operation stays a single gate under any number of controls,
and is translated ("lowered") straight to an instruction that Aer applies natively. Two costs
remain, and this package is arranged to reduce them. Aer makes one pass over the state vector for
each instruction that it applies. Its Python layer also converts each instruction to a C++ object,
and copies the instruction's matrices, which can take longer than applying them.

The modules, in the order in which a circuit goes through them:

1. `device` is what the linear solver calls. It gets the final amplitudes, and draws counts from
   their probabilities.
2. `simulation` owns the ``AerSimulator``. It calls the modules below, and runs what they build.
3. `lowering` turns each query or other gate into a `Step`, a list of Aer's instructions, and caches
   the steps that recur. It holds every qubit negated, so that a control on 0 is Aer's native
   control on 1, and it carries out a swap by renaming the qubits.
4. `fusion` is called by `lowering` for each step. It merges neighbouring gates into multiplexers,
   so that Aer makes fewer passes. A *multiplexer* applies one of several small unitaries, its
   *blocks*, as chosen by the value of other qubits, its *selectors*.
5. `subroutines` cuts the stream of steps into pieces of about a second's work, each of which is one
   Aer job. Within a piece, a large step that recurs is given to Aer once, as a subroutine that the
   later uses jump to.

Two qubits of the circuit need not be simulated, and each would double the state.
The circuit's own method `simulated` removes them before the operations reach this package:

- The `sign` qubit interferes the solver's output with a known reference state, so that counts
  reveal the signs. Nothing acts on the half of the state that holds the reference while the solver
  runs. So Aer runs the solver alone, and if that gives the amplitudes a, the outcomes have the
  amplitudes (a ± reference)/2.
- The `real` qubit runs the QSVT sequence with the phases φ and with −φ in superposition. The
  encoded matrix is real, so the two results are complex conjugates where the ancillas are zero. So
  Aer runs φ alone, and a is the real part of the result. This applies to the linear solvers that
  are a single QSVT sequence, which are ``qlsa="qsvt"`` and ``"reflection"``. Amplitude
  amplification mixes the two halves, so with it the qubit is simulated.

The circuit that is drawn, exported and priced is the whole one, with both qubits. The tests compare
its amplitudes with those from this package, to 1e-10.

With ``AerSimulator(precision="single")`` they agree to 1e-7 times the degree. That is not the
default, because it saves only about a tenth of the time.
"""
