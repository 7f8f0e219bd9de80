// Keeps an open page in step with the session that its site shares with others.
//
// Before it leaves the page, it fires `sessionary:change` on the document if somebody has signed in
// or out, and `sessionary:sync` if the site needs a sync. Cancelling either keeps the page, and so
// does unsaved input. `Sessionary.sync()` then goes ahead.
(() => {
  'use strict';
  if (window.Sessionary) return;

  const ROUTES = '/_sessionary/';
  const HEADER = 'Sessionary-Sync';
  const SOON = 200;
  const REST = 60000;
  const plainFetch = window.fetch.bind(window);

  // The tab's own memory, which a browser may refuse.
  const memory = {
    get(key) {
      try { return JSON.parse(sessionStorage.getItem(`sessionary:${key}`)); } catch { return null; }
    },
    set(key, value) {
      try { sessionStorage.setItem(`sessionary:${key}`, JSON.stringify(value)); } catch { /* Do without. */ }
    },
  };
  const address = () => location.pathname + location.search;

  // A sync that has failed comes back with a marker, and is not tried again at once.
  let restUntil = 0;
  const MARKER = /[?&]_sessionary=\d+$/;
  if (MARKER.test(location.search)) {
    restUntil = Date.now() + REST;
    history.replaceState(history.state, '', address().replace(MARKER, '') + location.hash);
  }

  const edited = new Set();
  addEventListener('input', (event) => edited.add(event.composedPath()[0]), true);
  addEventListener('reset', (event) => {
    for (const field of edited) if (field.form === event.target) edited.delete(field);
  }, true);
  const hasUnsavedInput = () => [...edited].some((field) => {
    if (!field.isConnected) return false;
    if (field.type === 'checkbox' || field.type === 'radio') return field.checked !== field.defaultChecked;
    // Some frameworks keep the default equal to the value, so the two cannot be compared.
    return Boolean((field.value ?? field.textContent) || field.defaultValue);
  });

  // The login that this page shows. A copy from the cache shows the one that it showed before.
  const [arrival] = performance.getEntriesByType('navigation');
  const shownAt = `login:${address()}`;
  // After a redirect through another site, as in a sync, WebKit gives every size as zero.
  const isFromCache = arrival?.transferSize === 0 && arrival.decodedBodySize > 0;
  const mayBeCached = arrival?.type === 'back_forward' || (arrival?.type === 'navigate' && isFromCache);
  let shown = mayBeCached ? memory.get(shownAt) : null;
  const show = (login) => memory.set(shownAt, shown = { login });

  let posts = 0;
  let timer;
  let hasAsked = false;
  // The page lives on while a sync is under way, and a second one would cut the first short.
  let leavingUntil = 0;

  function sync() {
    leavingUntil = Date.now() + REST / 6;
    location.replace(`${ROUTES}sync?to=${encodeURIComponent(address())}${location.hash}`);
  }

  function checkSoon() {
    clearTimeout(timer);
    timer = setTimeout(() => check().catch(() => {}), SOON);
  }

  async function check() {
    const answer = await plainFetch(`${ROUTES}state`, { cache: 'no-store', headers: { Accept: 'application/json' } });
    if (!answer.ok) return;
    const state = await answer.json();
    if (Date.now() < leavingUntil) return;
    if (posts > 0) {
      hasAsked = true;
      return;
    }
    if (!shown) show(state.login);

    const unsaved = hasUnsavedInput();
    const tell = (name, detail) => document.dispatchEvent(
      new CustomEvent(`sessionary:${name}`, { cancelable: true, detail: { ...detail, unsaved } }),
    );
    const hasChanged = state.login !== shown.login;
    // A site that is out of step cannot tell yet who is signed in.
    const signedIn = state.login !== null || (state.sync ? null : false);
    if (hasChanged && !tell('change', { signedIn })) return show(state.login);

    // Syncs that follow each other fast are a loop, whatever its cause.
    const recent = (memory.get('syncs') ?? []).filter((at) => Date.now() - at < REST / 6);
    if (state.sync && Date.now() >= restUntil && recent.length < 4) {
      if (!tell('sync') || unsaved) return;
      memory.set('syncs', [...recent, Date.now()]);
      sync();
    } else if (hasChanged && !unsaved) {
      location.reload();
    }
  }

  // The page's own requests say when a sync is needed. One that changes something is never cut
  // short by it; a long poll would put it off for ever.
  function track(method) {
    const count = /^(GET|HEAD)$/i.test(method) ? 0 : 1;
    posts += count;
    return (advice) => {
      posts -= count;
      hasAsked ||= Boolean(advice);
      if (hasAsked && posts === 0) {
        hasAsked = false;
        checkSoon();
      }
    };
  }
  const isOurs = (url) => url.startsWith(`${location.origin}/`);

  window.fetch = async (...request) => {
    const finish = track(request[1]?.method ?? request[0]?.method ?? 'GET');
    let answer;
    try {
      return answer = await plainFetch(...request);
    } finally {
      finish(answer && isOurs(answer.url) && answer.headers.get(HEADER));
    }
  };
  const { open: plainOpen, send: plainSend } = XMLHttpRequest.prototype;
  const methods = new WeakMap();
  XMLHttpRequest.prototype.open = function open(...request) {
    methods.set(this, request[0]);
    plainOpen.apply(this, request);
  };
  XMLHttpRequest.prototype.send = function send(...body) {
    const finish = track(methods.get(this));
    const done = () => finish(isOurs(this.responseURL) && this.getResponseHeader(HEADER));
    this.addEventListener('loadend', done, { once: true });
    try {
      plainSend.apply(this, body);
    } catch (error) {
      this.removeEventListener('loadend', done);
      finish();
      throw error;
    }
  };

  const checkNow = () => {
    // A page that opens in the background has to learn its login before that can change.
    if ((document.visibilityState === 'visible' || !shown) && !document.prerendering) check().catch(() => {});
  };
  addEventListener('pageshow', (event) => event.persisted && checkNow());
  addEventListener('focus', checkNow);
  document.addEventListener('visibilitychange', checkNow);
  document.addEventListener('prerenderingchange', checkNow);
  if (document.readyState === 'loading') addEventListener('DOMContentLoaded', checkNow);
  else checkNow();

  window.Sessionary = Object.freeze({ sync, check });
})();
