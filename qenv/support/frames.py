"""Making a pandas data frame. pandas is optional, so it is imported only here, and only on use."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qenv.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = Any

__all__ = ["DataFrame", "frame_of", "with_nans"]


class _NoPandas(InputError, ImportError):
    """An ``ImportError`` too, which is what callers catch for a missing package."""


def frame_of(data: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> DataFrame:
    """Build a frame from a dict of columns, or from a list of rows."""
    try:
        import pandas
    except ImportError as error:
        raise _NoPandas("to_frame needs pandas: run pip install pandas") from error
    return pandas.DataFrame(data)


def with_nans(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Put NaN in place of None, so that a column of numbers stays one even if it is empty."""
    return {name: float("nan") if value is None else value for name, value in fields}
