// A small shop that shares its login and its cart with the other sites.

import express from "express";
import { sessionary, signedIn } from "./sessionary.js";

declare module "./sessionary.js" {
  interface SessionData {
    cart: Record<string, number>;
    status: string;
  }
}

export const app = express();
app.use(express.urlencoded());
// The payment page posts from another site, so it has no token and the browser sends no cookie.
app.use(sessionary({ route: (req) => ({ csrf: req.path !== "/paid" }) }));

app.get("/", (req, res) => {
  const { user } = req.sessionary;
  const form = (action: string, label: string, field?: string): string => `
    <form method="post" action="${action}">
      <input type="hidden" name="_token" value="${req.sessionary.csrfToken()}">
      ${field ? `<label>${field} <input name="${field}" required></label>` : ""}
      <button>${label}</button>
    </form>`;
  res.send(`<!doctype html>
    <title>Express</title>
    <h1>Express</h1>
    <p id="status">${html(req.session.status ?? "")}</p>
    <p>You are <b id="user">${html(String(user ?? "a guest"))}</b>.</p>
    ${user === null ? form("/login", "Sign in", "user") : form("/logout", "Sign out")}
    <p>Your cart: <code id="cart">${html(JSON.stringify(req.session.cart ?? {}))}</code></p>
    ${form("/cart", "Add", "item")}`);
});

app.get("/user", (req, res) => {
  res.json({ user: req.sessionary.user, session: req.session });
});

app.get("/orders", signedIn, (_req, res) => {
  res.send("You have no orders.");
});

app.post("/cart", (req, res) => {
  req.session.cart = { ...req.session.cart, [req.body.item]: 1 };
  res.redirect(303, "/");
});

app.post("/login", async (req, res) => {
  // A real app checks a password here.
  await req.sessionary.run("login", req.body.user);
  await req.sessionary.run("flash", "status", "Welcome back");
  res.redirect(303, await req.sessionary.run<string>("intended", "/"));
});

app.post("/logout", (req, res, next) => {
  req.session.destroy((error) => (error ? next(error) : res.redirect(303, "/")));
});

app.post("/paid", (req, res) => {
  // This is a throwaway session, so the write is dropped. The next page has the user's again.
  req.session.status = "Paid";
  res.redirect(303, "/");
});

function html(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}

app.listen(Number(process.env.PORT ?? 3001), "127.0.0.1", (error) => {
  if (error) throw error;
});
