"""DataFrame builders, with the names and parameters that PySpark gives them.

A string stands for the column of that name. The builders need no call to ``register``.
"""

from datafusion import Expr

from datafusion_hll._udfs import AGGREGATES, SCALARS

__all__ = [
    "approx_count_distinct",
    "bitmap_and_agg",
    "bitmap_bit_position",
    "bitmap_bucket_number",
    "bitmap_construct_agg",
    "bitmap_count",
    "bitmap_or_agg",
    "collate",
    "hll_difference_estimate",
    "hll_intersection_estimate",
    "hll_sketch_agg",
    "hll_sketch_compact",
    "hll_sketch_describe",
    "hll_sketch_estimate",
    "hll_sketch_lower_bound",
    "hll_sketch_normalize",
    "hll_sketch_upper_bound",
    "hll_union",
    "hll_union_agg",
    "spark_string",
    "theta_difference",
    "theta_intersection",
    "theta_intersection_agg",
    "theta_sketch_agg",
    "theta_sketch_compact",
    "theta_sketch_describe",
    "theta_sketch_estimate",
    "theta_sketch_lower_bound",
    "theta_sketch_upper_bound",
    "theta_union",
    "theta_union_agg",
]


def approx_count_distinct(col: Expr | str, rsd: float | Expr | None = None) -> Expr:
    """Estimate the distinct values, with relative standard deviation ``rsd`` (default 0.05)."""
    return AGGREGATES["approx_count_distinct"](_column(col), *_optional(rsd))


def hll_sketch_agg(col: Expr | str, lgConfigK: int | Expr | None = None) -> Expr:
    """Build a sketch with ``2 ** lgConfigK`` registers (4 to 21, default 12)."""
    return AGGREGATES["hll_sketch_agg"](_column(col), *_optional(lgConfigK))


def hll_union_agg(col: Expr | str, allowDifferentLgConfigK: bool | Expr | None = None) -> Expr:
    """Merge a column of sketches. Mixed precisions are an error unless allowed."""
    return AGGREGATES["hll_union_agg"](_column(col), *_optional(allowDifferentLgConfigK))


def hll_union(
    col1: Expr | str, col2: Expr | str, allowDifferentLgConfigK: bool | Expr | None = None
) -> Expr:
    """Merge two sketches. Mixed precisions are an error unless allowed."""
    return SCALARS["hll_union"](_column(col1), _column(col2), *_optional(allowDifferentLgConfigK))


def hll_sketch_estimate(col: Expr | str) -> Expr:
    """Estimate the distinct values in a sketch."""
    return SCALARS["hll_sketch_estimate"](_column(col))


def collate(col: Expr | str, collation: str) -> Expr:
    """Have ``hll_sketch_agg`` or ``approx_count_distinct`` count strings under a collation."""
    return SCALARS["collate"](_column(col), Expr.string_literal(collation))


def hll_intersection_estimate(col1: Expr | str, col2: Expr | str) -> Expr:
    """Estimate the values that are in both sketches."""
    return SCALARS["hll_intersection_estimate"](_column(col1), _column(col2))


def hll_difference_estimate(col1: Expr | str, col2: Expr | str) -> Expr:
    """Estimate the values that are in the first sketch only."""
    return SCALARS["hll_difference_estimate"](_column(col1), _column(col2))


def hll_sketch_lower_bound(col: Expr | str, sd: int | Expr | None = None) -> Expr:
    """The lower bound of a sketch's count, at 1, 2 or 3 standard deviations."""
    return SCALARS["hll_sketch_lower_bound"](_column(col), *_optional(sd))


def hll_sketch_upper_bound(col: Expr | str, sd: int | Expr | None = None) -> Expr:
    """The upper bound of a sketch's count, at 1, 2 or 3 standard deviations."""
    return SCALARS["hll_sketch_upper_bound"](_column(col), *_optional(sd))


def hll_sketch_normalize(col: Expr | str) -> Expr:
    """The same bytes for the same set and precision, whatever the row order or partitioning."""
    return SCALARS["hll_sketch_normalize"](_column(col))


def hll_sketch_compact(col: Expr | str, lgConfigK: int | Expr | None = None) -> Expr:
    """The smallest standard form of a sketch, optionally at a lower precision."""
    return SCALARS["hll_sketch_compact"](_column(col), *_optional(lgConfigK))


def hll_sketch_describe(col: Expr | str) -> Expr:
    """A struct of a sketch's precision, mode, register width, size, estimate and error."""
    return SCALARS["hll_sketch_describe"](_column(col))


def spark_string(col: Expr | str) -> Expr:
    """The text of Spark's ``CAST(col AS STRING)``, so that a sketch of it merges with Spark's."""
    return SCALARS["spark_string"](_column(col))


def theta_sketch_agg(col: Expr | str, lgNomEntries: int | Expr | None = None) -> Expr:
    """A Theta sketch of the distinct values, of at most ``2 ** lgNomEntries`` hashes."""
    return AGGREGATES["theta_sketch_agg"](_column(col), *_optional(lgNomEntries))


def theta_union_agg(col: Expr | str, lgNomEntries: int | Expr | None = None) -> Expr:
    """The union of all the Theta sketches."""
    return AGGREGATES["theta_union_agg"](_column(col), *_optional(lgNomEntries))


def theta_intersection_agg(col: Expr | str) -> Expr:
    """A sketch of the values that are in every Theta sketch."""
    return AGGREGATES["theta_intersection_agg"](_column(col))


def theta_union(col1: Expr | str, col2: Expr | str, lgNomEntries: int | Expr | None = None) -> Expr:
    """The union of two Theta sketches."""
    return SCALARS["theta_union"](_column(col1), _column(col2), *_optional(lgNomEntries))


def theta_intersection(col1: Expr | str, col2: Expr | str) -> Expr:
    """A sketch of the values that are in both Theta sketches."""
    return SCALARS["theta_intersection"](_column(col1), _column(col2))


def theta_difference(col1: Expr | str, col2: Expr | str) -> Expr:
    """A sketch of the values that are in the first Theta sketch only."""
    return SCALARS["theta_difference"](_column(col1), _column(col2))


def theta_sketch_estimate(col: Expr | str) -> Expr:
    """The estimated number of distinct values in a Theta sketch."""
    return SCALARS["theta_sketch_estimate"](_column(col))


def theta_sketch_lower_bound(col: Expr | str, sd: int | Expr | None = None) -> Expr:
    """The lower bound of a Theta sketch's count, at 1, 2 (the default) or 3 standard deviations."""
    return SCALARS["theta_sketch_lower_bound"](_column(col), *_optional(sd))


def theta_sketch_upper_bound(col: Expr | str, sd: int | Expr | None = None) -> Expr:
    """The upper bound of a Theta sketch's count, at 1, 2 (the default) or 3 standard deviations."""
    return SCALARS["theta_sketch_upper_bound"](_column(col), *_optional(sd))


def theta_sketch_compact(col: Expr | str, lgNomEntries: int | Expr | None = None) -> Expr:
    """The Theta sketch in its smallest form, with fewer hashes if a size is given."""
    return SCALARS["theta_sketch_compact"](_column(col), *_optional(lgNomEntries))


def theta_sketch_describe(col: Expr | str) -> Expr:
    """A struct of a Theta sketch's hashes, theta, exactness, size, estimate and relative error."""
    return SCALARS["theta_sketch_describe"](_column(col))


def bitmap_bucket_number(col: Expr | str) -> Expr:
    """Which bitmap an integer belongs in. Each holds 32,768 consecutive ones."""
    return SCALARS["bitmap_bucket_number"](_column(col))


def bitmap_bit_position(col: Expr | str) -> Expr:
    """An integer's position in its bucket's bitmap, from 0 to 32,767."""
    return SCALARS["bitmap_bit_position"](_column(col))


def bitmap_construct_agg(col: Expr | str) -> Expr:
    """A bitmap with a bit set at each of the positions."""
    return AGGREGATES["bitmap_construct_agg"](_column(col))


def bitmap_or_agg(col: Expr | str) -> Expr:
    """A bitmap of the bits that are set in any of the bitmaps."""
    return AGGREGATES["bitmap_or_agg"](_column(col))


def bitmap_and_agg(col: Expr | str) -> Expr:
    """A bitmap of the bits that are set in every bitmap."""
    return AGGREGATES["bitmap_and_agg"](_column(col))


def bitmap_count(col: Expr | str) -> Expr:
    """The number of bits that are set in a bitmap."""
    return SCALARS["bitmap_count"](_column(col))


def _column(col: Expr | str) -> Expr:
    if isinstance(col, Expr):
        return col
    if isinstance(col, str):
        return Expr.column(col)
    raise TypeError(f"expected a column name or a datafusion.Expr, not {type(col).__name__}")


def _optional(value: float | Expr | None) -> list[Expr]:
    """Leave an absent argument out, so that the default lives only in the Rust library."""
    if value is None:
        return []
    return [value if isinstance(value, Expr) else Expr.literal(value)]
