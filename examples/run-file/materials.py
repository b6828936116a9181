"""A module beside the model, which the model imports."""

YIELD_STRENGTH = {"S235": 235.0, "S355": 355.0}  # MPa
PRICE = {"S235": 1.0, "S355": 1.3}  # relative
