"""Finding the members of a WMS layer, or the top layers."""

from facade.model.xml import Element, local_name


def member_layers(holder: Element) -> list[Element]:
    """In document order. Some servers put them in a `Layers`, which no version of WMS has."""
    return [
        layer
        for inner in holder.iterchildren("{*}Layer", "{*}Layers")
        for layer in ([inner] if local_name(inner) == "Layer" else member_layers(inner))
    ]
