"""Flask's `session` on the Sessionary gateway, in place of its cookie. Copy this file."""

import json
import os
import re
from base64 import b64decode
from collections.abc import Callable, Iterator
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any, NoReturn, TypeVar, cast
from urllib.parse import quote, urlsplit

import flask
from flask import Flask, Request, Response, abort, current_app, request
from flask.json.tag import TaggedJSONSerializer
from flask.sessions import SessionInterface, SessionMixin
from werkzeug.datastructures import ImmutableMultiDict

Fields = dict[str, Any]
View = TypeVar("View", bound=Callable[..., Any])

# The keys that the gateway looks after.
RESERVED = re.compile(r"_token|_flash|_previous|login_.+_[0-9a-f]{40}|password_hash_.+")
LARGEST_KEPT_FORM = 128 * 1024
# Tuples, bytes, dates, UUIDs and Markup come back as they do from Flask's cookie.
TAGS = TaggedJSONSerializer()


class GatewayError(Exception):
    """The gateway refused a call, and stored nothing of it. `name` is its name for the error."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


class Session(Fields, SessionMixin):
    """A dict whose changes, nested ones too, merge with those of parallel requests."""

    def __init__(self, gateway: "Sessionary") -> None:
        self._gateway = gateway
        self._request: Fields = {}
        self._last: Fields = {"user": None, "data": {}, "set_cookie": [], "headers": {}}
        self._shows_token = False
        # What to send in place of the app's response.
        self._reply: Response | None = None

    @property
    def user(self) -> int | str | None:
        """Who is signed in, on this site or any other."""
        return cast(int | str | None, self._last["user"])

    def csrf_token(self) -> str:
        """The value for a form's `_token` field."""
        self._shows_token = True
        return str(self._last["data"]["_token"])

    def run(self, op: str, *args: object) -> Any:
        """Runs any of the gateway's operations now, such as `login`, `logout` or `push`."""
        return self._save({"op": op, "args": args})["results"][-1]

    def clear(self) -> None:
        """Ends the session on every site, and goes on with an empty one."""
        self.run("invalidate")

    def _save(self, *ops: Fields) -> Fields:
        sent = plain(self)
        self._call(ops=[*self._changes(), *ops], pause=True)
        stored = self._stored()
        for key in sent.keys() - stored.keys():
            del self[key]
        for key, value in stored.items():
            # An object that the view may be holding stays in place, unless it has changed.
            if key not in sent or differ(sent[key], value):
                self[key] = TAGS.loads(json.dumps(value))
        return self._last

    def _finish(self, response: Response) -> None:
        if self._reply is None:
            ops = self._changes()
            if ops or self._last["due"] or "cache-control" in response.headers:
                self._call(ops=ops, response_headers=dict(response.headers))

    def _stored(self) -> Fields:
        return {key: it for key, it in self._last["data"].items() if not RESERVED.fullmatch(key)}

    def _changes(self) -> list[Fields]:
        token: list[Fields] = [{"op": "token"}] if self._shows_token else []
        return [*token, *changes(self._stored(), plain(self), [])]

    def _call(self, **fields: object) -> None:
        if self._reply is not None:
            abort(self._reply)
        call = {**self._request, **fields, "note": self._last.get("note"), "exact": True}
        try:
            answer = self._gateway.post(json.dumps(call, allow_nan=False))
        except (OSError, HTTPException, json.JSONDecodeError) as error:
            current_app.logger.error("The session gateway is unavailable: %s", error)
            self._answer(text(503, "Sessions are unavailable. Try again in a moment."))
        if reply := answer.get("response"):
            self._last["set_cookie"] = answer.get("set_cookie", [])
            self._answer(Response(b64decode(reply["body"]), reply["status"], reply["headers"]))
        if "error" in answer:
            raise GatewayError(answer["error"], answer["message"])
        self._last, self._shows_token = answer, False

    def _answer(self, reply: Response) -> NoReturn:
        self._reply = reply
        abort(reply)


# `flask.session` itself, with its type.
session = cast(Session, flask.session)


def route_options(**options: bool) -> Callable[[View], View]:
    """A view's own options: `csrf`, `cross_site`, `passive`, `background` and `sync`."""

    def decorate(view: View) -> View:
        view.__dict__["sessionary"] = options
        return view

    return decorate


class Sessionary(SessionInterface):
    """The extension. By default it finds the gateway by SESSIONARY_URL and SESSIONARY_API_TOKEN.

    `csrf=False` leaves the check of posts, and Jinja's `csrf_token`, to Flask-WTF's `CSRFProtect`.
    """

    def __init__(
        self, app: Flask, url: str | None = None, token: str | None = None, csrf: bool = True
    ) -> None:
        self._csrf = csrf
        self._url = urlsplit(url or os.environ.get("SESSIONARY_URL", "http://127.0.0.1:7180"))
        self._token = token or os.environ["SESSIONARY_API_TOKEN"]
        app.session_interface = self
        app.before_request_funcs.setdefault(None, []).insert(0, self._begin)
        if csrf:
            app.jinja_env.globals["csrf_token"] = lambda: session.csrf_token()

    def open_session(self, app: Flask, request: Request) -> Session:
        # It is filled once the view is known, and with that its options.
        return Session(self)

    def _begin(self) -> None:
        if request.endpoint == "static":
            return
        view = current_app.view_functions.get(request.endpoint or "")
        options = {"csrf": self._csrf} | getattr(view, "sessionary", {})
        session._request = describe(reads_form=options["csrf"]) | options
        answer = session._save()
        if "query" in answer:
            request.environ["QUERY_STRING"] = answer["query"]
            request.query_string = answer["query"].encode()
        if "form" in answer:
            request.form = ImmutableMultiDict(answer["form"])

    def save_session(self, app: Flask, session: SessionMixin, response: Response) -> None:
        assert isinstance(session, Session)
        if "note" in session._last:
            try:
                session._finish(response)
            except Exception:
                if session._reply is None:
                    app.logger.exception("The session could not be stored")
                    session._reply = text(500, "The session could not be stored.")
        if (reply := session._reply) is None:
            for name, value in session._last["headers"].items():
                response.headers.setlist(name, [] if value is None else [value])
        elif reply is not response:
            response.close()
            response.status, response.headers = reply.status, reply.headers.copy()
            response.set_data(reply.get_data())
        for cookie in session._last["set_cookie"]:
            response.headers.add("Set-Cookie", cookie)

    def post(self, body: str) -> Fields:
        kind = HTTPSConnection if self._url.scheme == "https" else HTTPConnection
        with closing(kind(self._url.netloc, timeout=35)) as connection:
            headers = {"Authorization": f"Bearer {self._token}"}
            connection.request("POST", f"{self._url.path}/v1/session", body, headers)
            response = connection.getresponse()
            answer: Fields = json.load(response)
        if response.status == 503 and "response" not in answer:
            raise ConnectionError(answer["message"])
        return answer


def describe(reads_form: bool) -> Fields:
    """The browser's request, as the gateway takes it."""
    headers = {name.lower(): value for name, value in request.headers if name != "Authorization"}
    path = quote(request.root_path + request.path, safe="/:@!$&'()*+,;=")
    query = request.query_string.decode(errors="replace")
    url = f"{request.scheme}://{request.host}{path}{query and '?'}{query}"
    call = {"method": request.method, "url": url, "address": request.remote_addr}
    form = None
    if reads_form:
        is_small = (request.content_length or 0) <= LARGEST_KEPT_FORM
        if is_small and request.mimetype == "application/x-www-form-urlencoded":
            # Parsing would otherwise use up the body.
            request.get_data()
            form = {name: it[0] if len(it) == 1 else it for name, it in request.form.lists()}
        if token := request.form.get("_token"):
            headers["x-csrf-token"] = token
    return {**call, "headers": headers, "form": form}


def changes(before: Fields, after: Fields, path: list[str]) -> Iterator[Fields]:
    """One operation for each key that differs."""
    for key in before.keys() - after.keys():
        yield {"op": "forgetAt", "args": [[*path, key]]}
    for key, now in after.items():
        old, at = before.get(key, {}), [*path, key]
        if isinstance(now, dict) and isinstance(old, dict):
            if key not in before:
                yield {"op": "rememberAt", "args": [at, {}]}
            yield from changes(old, now, at)
        elif differ(old, now):
            yield {"op": "putAt", "args": [at, now]}


def plain(data: Fields) -> Fields:
    return {str(key): json.loads(json.dumps(TAGS.tag(value))) for key, value in data.items()}


def differ(old: object, now: object) -> bool:
    # To Python, 1 equals True and 1.0.
    return json.dumps(old) != json.dumps(now)


def text(status: int, message: str) -> Response:
    return Response(f"{message}\n", status, {"Cache-Control": "no-store"}, "text/plain")
