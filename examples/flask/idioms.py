"""The shop, with more routes for the tests: what users of Flask's session write."""

import json
import socket
from datetime import UTC, datetime
from uuid import UUID

from flask import Response, flash, get_flashed_messages, request, session
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from app import app


@app.post("/put")
def put() -> ResponseReturnValue:
    session.update(json.loads(request.form["json"]))
    return ""


@app.post("/remove")
def remove() -> ResponseReturnValue:
    del session["cart"][request.form["item"]]
    return ""


@app.post("/slow")
def slow() -> ResponseReturnValue:
    """It goes on when the test hangs up."""
    session["status"] = "Slow"
    with socket.create_connection(("127.0.0.1", int(request.form["port"]))) as test:
        test.recv(1)
    return "Done", {"X-Own": "1"}


@app.get("/stream")
def stream() -> ResponseReturnValue:
    session["status"] = "Streamed"
    headers = {"Set-Cookie": "own=1", "Cache-Control": "public, max-age=60"}
    return Response(("x" * 10_000 for _ in range(100)), headers=headers)


@app.get("/query")
def query() -> ResponseReturnValue:
    return request.args.to_dict()


@app.get("/idioms")
def idioms() -> ResponseReturnValue:
    """Its first answer is a redirect to itself."""
    values = [(1, 2), b"\xff", datetime(2026, 1, 2, tzinfo=UTC), UUID(int=7), Markup("<b>"), 1.0]
    if not session:
        session["values"] = values
        flash("Saved", "info")
        return "", 302, {"Location": "/idioms"}
    return {
        "types": repr(session.pop("values")) == repr(values),
        "flashed": repr(get_flashed_messages(with_categories=True)) == "[('info', 'Saved')]",
        "emptied": not session,
    }
