"""A small shop that shares its login and its cart with the other sites."""

from flask import Flask, redirect, render_template_string, request
from flask.typing import ResponseReturnValue

from sessionary import Sessionary, route_options, session

app = Flask(__name__)
Sessionary(app)

PAGE = """<!doctype html>
{% macro form(action, label, field=None) %}
<form method="post" action="{{ action }}">
  <input type="hidden" name="_token" value="{{ csrf_token() }}">
  {% if field %}<label>{{ field }} <input name="{{ field }}" required></label>{% endif %}
  <button>{{ label }}</button>
</form>
{% endmacro %}
<title>Flask</title>
<h1>Flask</h1>
<p id="status">{{ session.get("status", "") }}</p>
<p>You are <b id="user">{{ "a guest" if session.user is none else session.user }}</b>.</p>
{{ form("/login", "Sign in", "user") if session.user is none else form("/logout", "Sign out") }}
<p>Your cart: <code id="cart">{{ session.get("cart", {}) | tojson }}</code></p>
{{ form("/cart", "Add", "item") }}"""


@app.get("/")
@app.get("/login")
def home() -> ResponseReturnValue:
    return render_template_string(PAGE)


@app.get("/user")
def user() -> ResponseReturnValue:
    return {"user": session.user, "session": dict(session)}


@app.get("/orders")
def orders() -> ResponseReturnValue:
    session.run("requireUser")
    return "You have no orders."


@app.post("/cart")
def add() -> ResponseReturnValue:
    session.setdefault("cart", {})[request.form["item"]] = 1
    return redirect("/", 303)


@app.post("/login")
def login() -> ResponseReturnValue:
    # A real app checks a password here.
    session.run("login", request.form["user"])
    session.run("flash", "status", "Welcome back")
    return redirect(session.run("intended", "/"), 303)


@app.post("/logout")
def logout() -> ResponseReturnValue:
    session.clear()
    return redirect("/", 303)


# The payment page posts from another site, so it has no token and the browser sends no cookie.
@app.post("/paid")
@route_options(csrf=False)
def paid() -> ResponseReturnValue:
    # This is a throwaway session, so the write is dropped. The next page has the user's again.
    session["status"] = "Paid"
    return redirect("/", 303)
