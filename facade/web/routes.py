"""How a module declares its routes, for the app to register."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from flask import Response

from facade.model.errors import FacadeError
from facade.protocols.ogcapi.declarations import Operation
from facade.web.api_visit import ApiVisit
from facade.web.errors import problem_response
from facade.web.visit import Visit

Handler = Callable[..., Response]
ErrorRenderer = Callable[[Visit, FacadeError], Response]
_Handler = TypeVar("_Handler", bound=Handler)
_ApiHandler = Callable[[ApiVisit], Response]


@dataclass(frozen=True, slots=True)
class Route:
    """`handler` gets the Visit, and the rule's variables by name."""

    rule: str
    handler: Handler
    protocol: str
    methods: tuple[str, ...] = ("GET",)
    render_error: ErrorRenderer = problem_response
    needs_token: bool = True
    operation: Operation | None = None


class Routes(list[Route]):
    def operation(self, operation: Operation) -> Callable[[_ApiHandler], _ApiHandler]:
        """Serve an OGC API operation below each of its origins."""

        def register(handler: _ApiHandler) -> _ApiHandler:
            for _, path, _ in operation.places():
                # A feature's id is the upstream's, and may hold slashes.
                rule = path.replace("{featureId}", "<path:featureId>")
                rule = rule.replace("{", "<").replace("}", ">")
                rules = (rule, f"{rule}.<extension>") if operation.takes_extension else (rule,)
                self.extend(Route(r, handler, "ogcapi", operation=operation) for r in rules)
            return handler

        return register

    def rule(
        self,
        rule: str,
        protocol: str,
        *,
        methods: tuple[str, ...] = ("GET",),
        render_error: ErrorRenderer = problem_response,
        needs_token: bool = True,
    ) -> Callable[[_Handler], _Handler]:
        """Serve any other Flask rule. `protocol` labels it in the metrics and usage counts."""

        def register(handler: _Handler) -> _Handler:
            self.append(Route(rule, handler, protocol, methods, render_error, needs_token))
            return handler

        return register
