"""The native functions as DataFusion objects, by SQL name.

They are made once. DataFusion compares foreign functions by address, so it would not see two
copies as one function, and could not match a selected expression with its grouping key.
"""

import datafusion

from datafusion_hll import _native


def _require_compatible_datafusion() -> None:
    """Another major version lays the FFI structs out differently, and would crash on ours."""
    major = _native.datafusion_major_version()
    if datafusion.__version__.partition(".")[0] != str(major):
        raise ImportError(
            f"datafusion_hll was built for datafusion {major}, but {datafusion.__version__} is "
            f"installed. Run: pip install 'datafusion>={major},<{major + 1}'"
        )


_require_compatible_datafusion()

SCALARS = {
    function.name: function
    for function in map(datafusion.ScalarUDF.from_pycapsule, _native.scalar_functions())
}
AGGREGATES = {
    function.name: function
    for function in map(datafusion.AggregateUDF.from_pycapsule, _native.aggregate_functions())
}
