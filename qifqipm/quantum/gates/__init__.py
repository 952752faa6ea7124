"""Operations, and their forms for Qiskit, for Aer and in two-qubit gates."""
