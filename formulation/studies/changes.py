"""Add to a table of plans how far each has moved from a base plan, in percent."""

import numpy as np
import pandas as pd

from formulation.files.tables.printing import CHANGE
from formulation.results import OBJECTIVE, Result
from formulation.sweeps.columns import LAST_COLUMNS, plan_columns


def with_changes(rows: pd.DataFrame, base: Result | pd.DataFrame) -> pd.DataFrame:
    """Return the table of a sweep with a column `NAME_percent` for each number of its plans.

    `base` is a result, or a table with one row for all or a row for each. A change is a percentage
    of the base figure's size, so a smaller loss is a rise. It is empty where that figure is zero.
    """
    if isinstance(base, Result):
        own = {**base.quantities, **base.values, OBJECTIVE: base.objective and base.objective.value}
        base = pd.DataFrame([own | {f"optimal_{name}": x for name, x in own.items()}])
    names = [name for name in plan_columns(rows) if not name.endswith("].region")]
    after, before = (
        table.reindex(columns=names).to_numpy(float, na_value=np.nan) for table in (rows, base)
    )
    percents = 100 * (after - before) / np.where(before == 0, np.nan, np.abs(before))
    table = rows.assign(**{name + CHANGE: percents[:, i] for i, name in enumerate(names)})
    return table[
        [
            *table.columns.drop(list(LAST_COLUMNS), errors="ignore"),
            *rows.columns.intersection(list(LAST_COLUMNS)),
        ]
    ]
