"""`limit` and `offset`: how much of a list to give, and from where."""

from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.parameters.values import positive_integer, whole_number

OFFSET = Parameter(
    "offset", "How many to skip.", {"type": "integer", "minimum": 0, "default": 0}, whole_number
)


def limit_parameter(
    things: str, default: int | None = None, maximum: int | None = None
) -> Parameter[int]:
    """The route lowers a value that is past its maximum, since that is not an error."""
    stated = {name: n for name, n in (("default", default), ("maximum", maximum)) if n}
    schema = {"type": "integer", "minimum": 1, **stated}
    return Parameter("limit", f"The most {things} to give.", schema, positive_integer)
