"""pandas, which is accepted but never required."""

from typing import Any


def import_pandas() -> Any:
    """pandas, or an error that says how to get it."""
    try:
        import pandas
    except ImportError:
        raise ImportError("a table needs pandas: pip install pandas") from None
    return pandas
