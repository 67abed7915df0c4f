"""Burridge and Wallis (1986), a module for each part. Their θ has the other sign."""

from importlib import import_module

from ..claims import Text

TEXT = Text(
    "burridge_wallis",
    "Burridge and Wallis (1986): forecasting and signal extraction without stationarity",
    "When does the filter settle, and to what? For x⁺ = Fx + Gw and y = H′x + v, the answer "
    "turns on whether y sees the unstable modes (detectability) and whether noise reaches them "
    "(stabilizability). F̃ = F - KH′ is the closed loop, and here the MA part is written 1 - "
    "θB. (Warwick Economic Research Paper 274.)",
)
for part in ("examples", "recursions", "theorems", "forecasting", "extraction", "undetectable"):
    import_module(f".{part}", __name__)
