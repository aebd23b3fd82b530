"""A Python value as a statement's parameter."""

from __future__ import annotations

import datetime as dt
import decimal
import numbers

_BIGINT = range(-(2**63), 2**63)


def typed(name: str, value: object) -> tuple[str, str, bytes]:
    """The name, the value's Arrow type, and its bytes or those of its text."""
    if isinstance(value, bytes | bytearray | memoryview):
        return name, "Binary", bytes(value)
    data_type, text = _as_text(name, value)
    return name, data_type, text.encode()


def _as_text(name: str, value: object) -> tuple[str, str]:
    match value:
        case None:
            return "Null", ""
        case str():
            return "Utf8", value
        case bool():
            return "Boolean", str(value)
        case numbers.Integral():
            return "Int64" if int(value) in _BIGINT else "Decimal128(38, 0)", str(int(value))
        case decimal.Decimal() if value.is_finite():
            whole, _, fraction = f"{value.copy_abs():f}".partition(".")
            digits = max(len(whole.lstrip("0")) + len(fraction), 1)
            return f"Decimal128({digits}, {len(fraction)})", f"{value:f}"
        case numbers.Real():
            return "Float64", repr(float(value))
        case dt.datetime():
            zone = "" if value.utcoffset() is None else ', "UTC"'
            return f"Timestamp(µs{zone})", value.isoformat()
        case dt.date():
            return "Date32", value.isoformat()
    raise TypeError(
        f"the parameter {name} is a {type(value).__name__}, and must be None, a string, bytes, a "
        f"boolean, a finite number, a date or a datetime"
    )
