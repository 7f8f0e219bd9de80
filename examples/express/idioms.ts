// The shop, with more routes for the tests: what users of express-session write.

import { once } from "node:events";
import { connect } from "node:net";
import { Readable } from "node:stream";
import { promisify } from "node:util";
import { app } from "./app.js";

app.post("/put", (req, res) => {
  Object.assign(req.session, JSON.parse(req.body.json));
  res.end();
});

app.post("/remove", (req, res) => {
  delete req.session.cart?.[req.body.item];
  res.end();
});

// It goes on when the test hangs up.
app.post("/slow", async (req, res) => {
  req.session.status = "Slow";
  await once(connect(Number(req.body.port), "127.0.0.1").resume(), "close");
  res.set("x-own", "1").send("Done");
});

app.get("/stream", (req, res) => {
  req.session.status = "Streamed";
  res.writeHead(200, { "set-cookie": "own=1", "cache-control": "public, max-age=60" });
  Readable.from(Array(100).fill("x".repeat(10_000))).pipe(res);
});

app.get("/query", (req, res) => {
  res.json(req.query);
});

app.get("/idioms", async (req, res) => {
  const { session, sessionID } = req;
  const cart: Record<string, number> = {};
  session.cart = cart;
  await promisify(session.save).call(session);
  cart.kept = 1;
  await session.save();
  session.status = "Never saved";
  await promisify(session.reload).call(session);
  const reloaded = JSON.stringify(session);
  await promisify(session.regenerate).call(session);
  res.json({
    reloaded: reloaded === '{"cart":{"kept":1}}',
    regenerated: Object.keys(session).length === 0 && session.id !== sessionID,
    named: req.sessionID === session.id,
  });
});
