"""`facade demo`."""

import os
import shutil
import tempfile

import click

from facade.cli.serve import host_option, port_option, run


@click.command()
@host_option
@port_option
def demo(host: str, port: int) -> None:
    """Try the façade on a small built-in WMS, WMTS and WFS. It needs no network."""
    from facade.demo.launch import ADMIN_TOKEN, demo_config, old_server

    os.environ.pop("FACADE_UPSTREAMS", None)
    state, owner = tempfile.mkdtemp(prefix="facade-demo-"), os.getpid()
    try:
        with old_server() as url:
            click.echo(f"The old server is at {url}; the token for /migration is `{ADMIN_TOKEN}`.")
            run(demo_config(url, state), (), host, port, 2)
    finally:
        # gunicorn's workers are forked inside this block, and leave through it too.
        if os.getpid() == owner:
            shutil.rmtree(state, ignore_errors=True)
