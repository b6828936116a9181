"""Pin-jointed trusses: reading a definition, the finite-element model, and the sizing problem."""
