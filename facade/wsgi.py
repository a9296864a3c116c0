"""The app for `gunicorn facade.wsgi:app`, set up by FACADE_CONFIG or FACADE_UPSTREAMS."""

import sys

from facade.model.errors import FacadeError
from facade.web.app import create_app

_FAILED_TO_BOOT = 3  # The status on which gunicorn stops, where any other makes it try again.

try:
    app = create_app(own_logging=True)
except FacadeError as error:
    print(f"facade: {error.message}", file=sys.stderr)
    sys.exit(_FAILED_TO_BOOT)
