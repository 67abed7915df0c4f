"""De Jong and Penzer (2000), a module for each part. Their signs are ours."""

from importlib import import_module

from ..claims import Text

TEXT = Text(
    "de_jong_penzer",
    "De Jong and Penzer (2000): the filter collapses",
    "In the form with max(p,q) states, y = Zα + Gε and α⁺ = Tα + Hε, the filter's covariance "
    "goes to zero. From then on the filter is just φ(B)/θ(B), and so are the smoother and the "
    "regression built on it. L is T - KZ and J is H - KG. (The ARIMA model in state space form, "
    "London School of Economics working paper.)",
)
for part in ("filtering", "smoothing", "extensions"):
    import_module(f".{part}", __name__)
