"""The colours of the light and dark themes, as CSS variables that keep their contrast."""

from facade.config.pages import Colors, PageSettings

Rgb = tuple[int, ...]

_LIGHT = Colors(accent="#0b6b74", background="#f6f7f6", surface="#ffffff", text="#1b2327")
_DARK = Colors(accent="#6fcbd3", background="#101619", surface="#192125", text="#e4eaec")
_BLACK, _WHITE = (0, 0, 0), (255, 255, 255)
# WCAG AA asks 4.5 for text, which must also hold on tinted rows, and 3 for a control's edge.
_TEXT_CONTRAST, _EDGE_CONTRAST = 5.6, 3.0


def theme_css(settings: PageSettings) -> str:
    light = _variables(settings.colors, _LIGHT)
    accent = settings.colors.accent or _DARK.accent
    dark = _variables(settings.dark_colors, _DARK.model_copy(update={"accent": accent}))
    return f":root{{{light}}}\n@media (prefers-color-scheme:dark){{:root{{{dark}}}}}\n"


def _variables(given: Colors, defaults: Colors) -> str:
    chosen = defaults.model_dump() | given.model_dump(exclude_none=True)
    colors: dict[str, Rgb] = {name: tuple(bytes.fromhex(hex[1:])) for name, hex in chosen.items()}
    surface, grounds = colors["surface"], (colors["surface"], colors["background"])
    text = _readable(colors["text"], grounds, _TEXT_CONTRAST)
    accent = _readable(colors["accent"], grounds, _TEXT_CONTRAST)
    colors |= {
        "text": text,
        "accent": accent,
        "on-accent": surface,
        "tint": _mixed(surface, accent, 0.09),
        "muted": _readable(_mixed(surface, text, 0.66), grounds, _TEXT_CONTRAST),
        "edge": _readable(_mixed(surface, text, 0.4), grounds, _EDGE_CONTRAST),
        "rule": _mixed(surface, text, 0.13),
    }
    return ";".join(f"--{name}:#{bytes(color).hex()}" for name, color in colors.items())


def _readable(color: Rgb, grounds: tuple[Rgb, ...], wanted: float) -> Rgb:
    """The colour, moved towards black or white no further than is needed."""

    def least(candidate: Rgb) -> float:
        return min(_contrast(candidate, ground) for ground in grounds)

    end = max(_BLACK, _WHITE, key=least)
    steps = (_mixed(color, end, step / 50) for step in range(50))
    return next((step for step in steps if least(step) >= wanted), end)


def _mixed(first: Rgb, second: Rgb, share: float) -> Rgb:
    return tuple(round(a + (b - a) * share) for a, b in zip(first, second, strict=True))


def _contrast(first: Rgb, second: Rgb) -> float:
    darker, lighter = sorted(map(_luminance, (first, second)))
    return (lighter + 0.05) / (darker + 0.05)


def _luminance(color: Rgb) -> float:
    shares = [band / 255 for band in color]
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in shares)
    return float(0.2126 * red + 0.7152 * green + 0.0722 * blue)
