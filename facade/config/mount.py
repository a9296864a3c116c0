"""What a mount passes on to its upstream."""

from facade.config.base import Section, Texts


class MountSettings(Section):
    requests: Texts = ()
    """Further operations to pass on: `GetPrint`, say, or `WCS:GetCoverage` of another service."""
    params: Texts = ()
    """Further parameters to pass on, such as `SLD`, with `*` and `?` as wildcards."""
    login_headers: Texts = ()
    """Headers besides `Authorization` in which clients bring their own login, such as `Cookie`."""
