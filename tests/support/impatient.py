"""`python -m tests.support.impatient PORT HEAD PAUSE`: the worker, with these limits in seconds."""

import resource
import sys

from werkzeug import Request, Response

from facade.cli.server import Server, gunicorn_options
from facade.cli.worker import Worker


@Request.application
def app(request):
    """Answers with `size` bytes and the request's body; other parameters become headers."""
    given = request.args.to_dict()
    body = b"x" * int(given.pop("size", 0)) + request.get_data()
    return Response(iter([body]) if given.pop("stream", "") else body, headers=given)


if __name__ == "__main__":
    port, Worker.head_seconds, Worker.pause_seconds = map(int, sys.argv[1:])
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    Server(app, gunicorn_options("127.0.0.1", port, 1) | {"threads": 2}).run()
