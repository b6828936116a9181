"""How one population searches."""
