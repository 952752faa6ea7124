"""Block-encodings: the lemmas, M₁…M₄, and one file for each kind of leaf."""
