// Express middleware for the Sessionary gateway, in place of express-session. Copy this file.

import { isDeepStrictEqual } from "node:util";
import type { Request, RequestHandler, Response } from "express";

/** What the app keeps in `req.session`. Add your keys with `declare module`. */
// biome-ignore lint/suspicious/noEmptyInterface: each app extends it
export interface SessionData {}

declare global {
  namespace Express {
    interface Request {
      session: Session & Partial<SessionData>;
      readonly sessionID: string;
      sessionary: Visit;
    }
  }
}

export interface Options {
  /** By default, SESSIONARY_URL. */
  url?: string;
  /** By default, SESSIONARY_API_TOKEN. */
  token?: string;
  /** A request's own options, such as `{ csrf: false }` for a webhook. */
  route?: (req: Request) => Partial<Record<RouteOption, boolean>>;
}

type RouteOption = "csrf" | "cross_site" | "passive" | "background" | "sync";
type Fields = Record<string, unknown>;
type Op = { op: string; args?: unknown[] };
type Done = (error?: unknown) => void;
type Reply = { status: number; headers: Record<string, string>; body: string };

interface Answer {
  user: string | number | null;
  results: unknown[];
  set_cookie: string[];
  headers: Record<string, string | null>;
  data: Fields;
  note?: string;
  due?: boolean;
  query?: string;
  form?: Fields;
}

/** The keys that the gateway looks after. */
const RESERVED = /^(_token|_flash|_previous|login_.+_[0-9a-f]{40}|password_hash_.+)$/;
const LARGEST_KEPT_FORM = 128 * 1024;

/** Mount it after `express.static` and the body parsers. */
export function sessionary(options: Options = {}): RequestHandler {
  const url = options.url ?? process.env.SESSIONARY_URL ?? "http://127.0.0.1:7180";
  const token = options.token ?? process.env.SESSIONARY_API_TOKEN;
  if (!token) throw new Error("Set SESSIONARY_API_TOKEN to the gateway's token.");

  return async (req, res, next) => {
    const visit = new Visit({ url, token }, { ...describe(req), ...options.route?.(req) });
    Object.assign(req, { session: visit.session, sessionary: visit });
    Object.defineProperty(req, "sessionID", { get: () => visit.id });
    holdHead(res, () => visit.finish(res));
    const answer = await visit.save().catch(() => void res.end());
    if (!answer) return;
    if (answer.query !== undefined) {
      const query = answer.query && `?${answer.query}`;
      req.url = req.url.split("?")[0] + query;
      req.originalUrl = req.originalUrl.split("?")[0] + query;
    }
    req.body = answer.form ?? req.body;
    next();
  };
}

/** Sends a guest's page to the login page, and refuses a guest's other requests. */
export const signedIn: RequestHandler = async (req, res, next) => {
  if (req.sessionary.user !== null) return next();
  await req.sessionary.run("requireUser").then(
    () => next(),
    () => res.end(),
  );
};

/** `req.session`: its own properties are the data, and its methods are express-session's. */
export class Session {
  readonly #visit: Visit;

  constructor(visit: Visit) {
    this.#visit = visit;
  }

  get id(): string {
    return this.#visit.id;
  }

  get cookie(): never {
    throw new Error("The cookie is the gateway's: set SESSION_LIFETIME and the like there.");
  }

  save(done?: Done): Promise<void> {
    return settle(this.#visit.save(), done);
  }

  reload(done?: Done): Promise<void> {
    this.#visit.discard();
    return this.save(done);
  }

  /** Ends the session on every site, and goes on with an empty one. */
  destroy(done?: Done): Promise<void> {
    return settle(this.#visit.run("invalidate"), done);
  }

  regenerate(done?: Done): Promise<void> {
    return this.destroy(done);
  }

  /** Each request has done this already. */
  touch(): this {
    return this;
  }
}

/** `req.sessionary`: one request's calls to the gateway. */
export class Visit {
  readonly session = new Session(this) as Session & Fields;
  readonly #gateway: { url: string; token: string };
  readonly #request: Fields;
  #last: Answer = { user: null, results: [], set_cookie: [], headers: {}, data: {} };
  /** What to send in place of the app's response. */
  #reply?: Reply;
  #showsToken = false;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(gateway: { url: string; token: string }, request: Fields) {
    this.#gateway = gateway;
    this.#request = request;
  }

  /** Who is signed in, on this site or any other. */
  get user(): string | number | null {
    return this.#last.user;
  }

  get id(): string {
    return String(this.#last.results.at(-1));
  }

  /** The value for a form's `_token` field. */
  csrfToken(): string {
    this.#showsToken = true;
    return String(this.#last.data._token);
  }

  /** Runs any of the gateway's operations now, such as `login`, `logout`, `flash` or `push`. */
  async run<T = unknown>(op: string, ...args: unknown[]): Promise<T> {
    return (await this.save({ op, args })).results.at(-2) as T;
  }

  /** Stores the changes so far, and takes in those of others. */
  save(...ops: Op[]): Promise<Answer> {
    return this.#inTurn(async () => {
      const sent = copy(this.session);
      const all = [...this.#changes(), ...ops, { op: "id" }];
      this.#last = await this.#call({ ops: all, pause: true });
      this.discard(sent);
      return this.#last;
    });
  }

  /** Goes back to the data of the last call. An object that is the same there stays in place. */
  discard(known = copy(this.session)): void {
    const stored = copy(ownData(this.#last.data));
    for (const key of Object.keys({ ...known, ...stored })) {
      if (!(key in stored)) delete this.session[key];
      else if (!isDeepStrictEqual(known[key], stored[key])) this.session[key] = stored[key];
    }
  }

  /** Stores the rest and completes the head. It gives a body if the app's must not be sent. */
  async finish(res: Response): Promise<Buffer | undefined> {
    await this.#inTurn(async () => {
      if (this.#reply) return;
      const ops = this.#changes();
      if (ops.length > 0 || this.#last.due || res.hasHeader("cache-control")) {
        this.#last = await this.#call({ ops, response_headers: res.getHeaders() });
      }
    }).catch((error: unknown) => {
      if (!this.#reply) console.error(error);
      this.#reply ??= plain(500, "The session could not be stored.");
    });
    if (this.#reply) {
      for (const name of res.getHeaderNames()) res.removeHeader(name);
      res.status(this.#reply.status);
    }
    for (const [name, value] of Object.entries((this.#reply ?? this.#last).headers)) {
      if (value === null) res.removeHeader(name);
      else res.setHeader(name, value);
    }
    res.append("set-cookie", this.#last.set_cookie);
    return this.#reply && Buffer.from(this.#reply.body, "base64");
  }

  #changes(): Op[] {
    const token = this.#showsToken ? [{ op: "token" }] : [];
    return [...token, ...changes(ownData(this.#last.data), copy(this.session), [])];
  }

  /** Each call needs the note of the one before. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  async #call(fields: Fields): Promise<Answer> {
    if (this.#reply) throw new Error("The gateway has answered this request.");
    const call = { ...this.#request, ...fields, note: this.#last.note, exact: true };
    // `slice` can leave half an emoji, which no other language has a string for.
    const body = JSON.stringify(call, (_, it) =>
      typeof it === "string" ? Buffer.from(it).toString() : it,
    );
    let answer: Answer & { message?: string; response?: Reply };
    try {
      const response = await fetch(`${this.#gateway.url}/v1/session`, {
        method: "POST",
        headers: { authorization: `Bearer ${this.#gateway.token}` },
        signal: AbortSignal.timeout(35_000),
        body,
      });
      answer = (await response.json()) as typeof answer;
      if (response.status === 503 && !answer.response) throw new Error(answer.message);
    } catch (error) {
      console.error(`The session gateway is unavailable: ${error}`);
      this.#reply = plain(503, "Sessions are unavailable. Try again in a moment.");
      throw error;
    }
    if (answer.message === undefined) {
      this.#showsToken = false;
      return answer;
    }
    if (answer.response) this.#last.set_cookie = answer.set_cookie ?? [];
    this.#reply = answer.response;
    const error = new Error(answer.message, { cause: answer });
    if (!this.#reply && !this.#last.note) {
      console.error(error);
      this.#reply = plain(500, "The session could not be read.");
    }
    throw error;
  }
}

/** The browser's request, as the gateway takes it. */
function describe(req: Request): Fields {
  const { authorization: _, ...headers } = req.headers;
  if (typeof req.body?._token === "string") headers["x-csrf-token"] = req.body._token;
  const fits = req.is("urlencoded") && Number(headers["content-length"]) <= LARGEST_KEPT_FORM;
  const url = `${req.protocol}://${req.host}${req.originalUrl}`;
  return { method: req.method, url, headers, address: req.ip, form: fits ? req.body : undefined };
}

/** One operation for each key that differs, so that parallel requests' changes merge. */
function* changes(before: Fields, after: Fields, path: string[]): Generator<Op> {
  for (const key of Object.keys({ ...before, ...after })) {
    const [old, now] = [before, after].map((it) => (Object.hasOwn(it, key) ? it[key] : undefined));
    const at = [...path, key];
    if (now === undefined) {
      yield { op: "forgetAt", args: [at] };
    } else if (isObject(now) && (old === undefined || isObject(old))) {
      if (!old) yield { op: "rememberAt", args: [at, {}] };
      yield* changes(old ?? {}, now, at);
    } else if (!isDeepStrictEqual(old, now)) {
      yield { op: "putAt", args: [at, now] };
    }
  }
}

/** Holds the response back until `finish` is done, and sends the body that it gives, if any. */
function holdHead(res: Response, finish: () => Promise<Buffer | undefined>): void {
  const end = res.end.bind(res);
  const held: (() => unknown)[] = [];
  let state: "holding" | "open" | "replaced" = "holding";
  const release = async (): Promise<void> => {
    const body = await finish();
    state = "open";
    Reflect.deleteProperty(res, "headersSent");
    if (body) {
      end(body);
      state = "replaced";
      return;
    }
    for (const call of held) call();
    if (!res.writableNeedDrain) res.emit("drain");
  };
  for (const name of ["writeHead", "flushHeaders", "write", "end"] as const) {
    const original = res[name] as (...args: unknown[]) => unknown;
    const wrapper = (...args: unknown[]): unknown => {
      if (state === "open") return original.apply(res, args);
      // Node would let these replace the gateway's.
      if (state === "holding" && name === "writeHead" && isObject(args.at(-1))) {
        for (const [header, value] of Object.entries(args.pop() as Record<string, string>)) {
          res.setHeader(header, value);
        }
      }
      if (state === "holding" && held.push(() => original.apply(res, args)) === 1) {
        Object.defineProperty(res, "headersSent", { value: true, configurable: true });
        release().catch((error: Error) => res.destroy(error));
      }
      return name === "write" ? false : res;
    };
    Object.assign(res, { [name]: wrapper });
  }
}

function ownData(data: Fields): Fields {
  const isOwn = (key: string): boolean => !RESERVED.test(key) && !(key in Session.prototype);
  return Object.fromEntries(Object.entries(data).filter(([key]) => isOwn(key)));
}

async function settle(work: Promise<unknown>, done?: Done): Promise<void> {
  await work.then(() => done?.(), done);
}

function plain(status: number, text: string): Reply {
  const headers = { "content-type": "text/plain", "cache-control": "no-store" };
  return { status, headers, body: btoa(`${text}\n`) };
}

function copy(data: object): Fields {
  return JSON.parse(JSON.stringify(data));
}

function isObject(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
