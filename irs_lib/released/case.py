"""The name that `Case` had up to release 1.3. A `Study` hands these out."""

from irs_lib.study.case import Case

__all__ = ["Cell"]

Cell = Case
