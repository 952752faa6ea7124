"""Operations, and their forms for Qiskit, for Aer, in two-qubit gates and as pictures."""
