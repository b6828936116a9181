"""A made-up ribbed panel. Named variables arrive as a dict."""

from typing import Any

from materials import PRICE, YIELD_STRENGTH


def cost(x: dict[str, Any]) -> float:
    return PRICE[x["steel"]] * x["gauge"] * (10 * x["width"] + 0.8 * x["ribs"]) + 0.5 * x["ribs"]


def stress(x: dict[str, Any]) -> float:
    """At most 0 where the panel holds."""
    return 900 / (x["width"] * x["gauge"] * (1 + 0.5 * x["ribs"])) - YIELD_STRENGTH[x["steel"]]
