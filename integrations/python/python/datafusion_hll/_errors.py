"""What a session raises and warns of."""

from typing import Literal

Kind = Literal["syntax", "plan", "function", "table", "memory", "execution"]


class Error(Exception):
    """A statement failed, or a table could not be opened."""

    __module__ = "datafusion_hll"

    kind: Kind
    """What went wrong."""

    spark_class: str | None
    """The class of the error that Spark raises for the same cause, such as ``HLL_INVALID_LG_K``."""

    def __init__(self, message: str, kind: Kind, spark_class: str | None) -> None:
        super().__init__(message, kind, spark_class)
        self.kind = kind
        self.spark_class = spark_class

    def __str__(self) -> str:
        return str(self.args[0])


class TableWarning(UserWarning):
    """Something to know of how a table was read or written, such as a skipped title."""

    __module__ = "datafusion_hll"
