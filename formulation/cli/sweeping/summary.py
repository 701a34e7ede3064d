"""A sweep in a few figures. Both tables count only the rows that have a plan."""

import numpy as np
import pandas as pd

_PERCENTS = (0, 5, 25, 50, 75, 95, 100)


def quantiles(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure and each further decision."""
    results = frame.loc[:, "t1":].select_dtypes(float)
    planned = frame["region"].notna().to_numpy()
    rows = [
        [name, np.nanmean(values), *np.nanpercentile(values, _PERCENTS)]
        for name, column in results.items()
        if not np.isnan(values := column.to_numpy()[planned]).all()
    ]
    return pd.DataFrame(rows, columns=["figure", "mean", *(f"p{n}" for n in _PERCENTS)])


def wins(frame: pd.DataFrame) -> pd.DataFrame:
    """How often each region holds the best plan."""
    counts = frame["region"].value_counts().reindex(range(1, 8), fill_value=0).to_numpy(int)
    return pd.DataFrame(
        {"region": range(1, 8), "wins": counts, "share": counts / (counts.sum() or np.nan)}
    )
