"""From state scores to word sequences: the live searches, the lattice and the endpoint rules."""
