//! A stand-in for a process of the first release, which reads all that ours writes.
//!
//! It panics at what the release could not read, and passes over names that it does not know.

use std::{collections::BTreeSet, str::FromStr, sync::Arc};

use axum::{middleware::map_response, response::Response};
use cookie::Cookie;
use http::header::{LOCATION, SET_COOKIE};
use parking_lot::Mutex;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value as Json};
use sessionary::{
    Route, Timestamp,
    store::{Entry, Key, Kind, MemoryStore, Page, Store, StoreError, Write},
    wire::{CookieCodec, Payload, Version, from_value},
};

use super::{LIMITS, encrypter, shapes::*};
use crate::harness::{App, COOKIE};

/// The fields that hold an enum's variant.
const ENUMS: [&str; 4] = [".cause", ".ending", ".history", ".detached"];

#[derive(Clone, Default)]
pub(super) struct Release {
    /// Whether it writes each index, link and handshake message again, with only the fields it knows.
    rewrites: bool,
    store: MemoryStore,
    /// What it has read, such as `link`, `link.held_login` and `retired.cause=ended`.
    seen: Arc<Mutex<BTreeSet<String>>>,
    marks: Arc<Mutex<BTreeSet<String>>>,
}

impl Release {
    pub(super) fn rewriting() -> Self {
        Self { rewrites: true, ..Self::default() }
    }

    /// The current library, with this process looking at its store and at its answers.
    pub(super) async fn beside_an_app(&self, settings: &[(&str, &str)]) -> App {
        let (app, release) = (
            App::with(settings, |builder| {
                builder.store(self.clone()).route("/stateless", Route::new().stateless())
            })
            .await,
            self.clone(),
        );
        let look = move |response| release.clone().read_answer(response);
        app.serving(app.router.clone().layer(map_response(look)))
    }

    /// Reads the marks, records, cookies, handshake messages and suspended requests of a fixture.
    pub(super) fn of_fixture(fixture: &str) -> Self {
        let (release, fixture) = (Self::default(), Json::from_str(fixture).unwrap());
        for entry in fixture["store"].as_array().unwrap() {
            let value = entry["value"].as_str().unwrap().as_bytes();
            match entry["kind"].as_str() {
                Some("mark") => release.read_mark(entry["name"].as_str().unwrap(), value),
                _ => release.read_record(value),
            }
        }
        let browsers = fixture["browsers"].as_object().unwrap().values();
        for cookie in browsers.flat_map(|cookies| cookies.as_array().unwrap()) {
            let [name, value] = [1, 2].map(|at| cookie[at].as_str().unwrap());
            release.read_cookie(&format!("{name}={value}"));
        }
        for url in fixture["urls"].as_object().unwrap().values() {
            release.read_redirect(url.as_str().unwrap());
        }
        for (_, note) in fixture["notes"].as_object().into_iter().flatten() {
            release.open::<Note>("suspended", note.as_str().unwrap());
        }
        release
    }

    pub(super) fn seen(&self) -> BTreeSet<String> {
        self.seen.lock().clone()
    }

    /// The names of the marks that it has read.
    pub(super) fn marks(&self) -> BTreeSet<String> {
        self.marks.lock().clone()
    }

    /// Opens what was sealed for `purpose`, and gives it as the release would seal it again.
    pub(super) fn open<T: Serialize + DeserializeOwned>(
        &self,
        purpose: &str,
        sealed: &str,
    ) -> String {
        let sealer = encrypter().derive(purpose);
        let json = sealer.open_token(sealed).unwrap_or_else(|why| panic!("{purpose}: {why}"));
        sealer.seal_token(&self.parse::<T>(purpose, &json))
    }

    fn parse<T: Serialize + DeserializeOwned>(&self, kind: &str, json: &[u8]) -> Vec<u8> {
        let known = match serde_json::from_slice::<T>(json) {
            Ok(known) => serde_json::to_value(known).unwrap(),
            Err(why) => panic!("{kind}: {why} in {}", String::from_utf8_lossy(json)),
        };
        self.note(kind, &known);
        known.to_string().into_bytes()
    }

    /// Adds the fields that hold something to what it has seen, and the variant of each enum.
    fn note(&self, path: &str, value: &Json) {
        match value {
            Json::Null | Json::Bool(false) => return,
            Json::Array(items) => items.iter().for_each(|item| self.note(path, item)),
            Json::Object(fields) => {
                fields.iter().for_each(|(name, field)| self.note(&format!("{path}.{name}"), field));
            }
            Json::String(variant) if ENUMS.iter().any(|field| path.ends_with(field)) => {
                self.seen.lock().insert(format!("{path}={variant}"));
            }
            _ => {}
        }
        self.seen.lock().insert(path.to_owned());
    }

    fn read_mark(&self, name: &str, json: &[u8]) {
        // A new kind of mark may begin with the same word, but has no name that the release asks for.
        let (kind, rest) = name.split_once('-').unwrap_or_default();
        let letters = rest.bytes().all(|byte| byte.is_ascii_alphanumeric()).then_some(rest.len());
        match (kind, letters) {
            ("retired", Some(40)) => self.parse::<Mark<Retirement>>(kind, json),
            ("user", Some(32)) => self.parse::<Mark<Index>>("index", json),
            ("ticket", Some(24)) => self.parse::<Mark<Flag>>("burnt", json),
            ("hub" | "forgotten", Some(32)) => self.parse::<Mark<Flag>>(kind, json),
            _ if name == "forgotten-everyone" => self.parse::<Mark<Flag>>(name, json),
            _ => return,
        };
        self.marks.lock().insert(name.to_owned());
    }

    fn read_record(&self, record: &[u8]) {
        let payload = Payload::decode(record.to_vec().into(), LIMITS).unwrap();
        if let Some(notes) = payload.get("_sessionary") {
            let notes: Map<_, _> = from_value(notes).unwrap();
            self.parse::<Notes>("notes", &serde_json::to_vec(&notes).unwrap());
        }
    }

    async fn read_answer(self, mut response: Response) -> Response {
        for (name, value) in response.headers_mut() {
            let text = value.to_str().unwrap();
            let rewritten = match *name {
                SET_COOKIE => self.read_cookie(text),
                LOCATION => self.read_redirect(text),
                _ => None,
            };
            if let Some(rewritten) = rewritten.filter(|_| self.rewrites) {
                *value = rewritten.parse().unwrap();
            }
        }
        if self.rewrites {
            self.rewrite_indexes().await;
        }
        response
    }

    /// The `Set-Cookie` line as rewritten, if the release ever rewrites that cookie.
    fn read_cookie(&self, line: &str) -> Option<String> {
        let cookie = Cookie::parse(line).unwrap();
        let value = Some(cookie.value()).filter(|value| !value.is_empty())?;
        match cookie.name().replacen(COOKIE, "*", 1).as_str() {
            "__Host-*_link" => return Some(line.replace(value, &self.open::<Link>("link", value))),
            "__Host-*_hand_off" => drop(self.open::<PendingHandOff>("hand-off-pending", value)),
            "*_remember" => drop(self.open::<RememberToken>("remember", value)),
            "*" => {
                let id = CookieCodec::new(encrypter(), Version::new(13, 0, 0), COOKIE)
                    .open(value.as_bytes());
                let id = Json::from(String::from_utf8(id.unwrap().value).unwrap());
                self.parse::<SessionId>("session", id.to_string().as_bytes());
            }
            name if name.starts_with("__Host-*_new_") => drop(self.open::<Mint>("mint", value)),
            name if name.starts_with("__Host-*_try_") => self.note("nonce", &value.into()),
            _ => {}
        }
        None
    }

    /// The URL as rewritten, if it is a step of the handshake.
    fn read_redirect(&self, url: &str) -> Option<String> {
        let (step, query) = url.split_once("/_sessionary/")?.1.split_once('?')?;
        let message = query.split('&').find_map(|pair| pair.strip_prefix("m="));
        let open = match step {
            "sync" => |release: &Self, sealed| release.open::<Flow>("flow", sealed),
            "offer" => |release: &Self, sealed| release.open::<Ask>("ask", sealed),
            "merge" | "land" => |release: &Self, sealed| release.open::<Ticket>("ticket", sealed),
            _ => return None,
        };
        let message = message.expect("a message in `m`");
        Some(url.replace(message, &open(self, message)))
    }

    async fn rewrite_indexes(&self) {
        let names = self.marks();
        let indexes = names.iter().filter(|name| name.starts_with("user-"));
        for key in indexes.map(|name| Key::new(Kind::Mark, name)) {
            if let Some(entry) = self.store.load(&[key]).await.unwrap().remove(0) {
                let known = self.parse::<Mark<Index>>("index", &entry.value);
                let write = Write::new(&known, entry.expires_at);
                self.store.swap(key, Some(&entry), Some(write)).await.unwrap();
            }
        }
    }
}

impl Store for Release {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        self.store.load(keys).await
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        match (key.kind, new) {
            (Kind::Mark, Some(write)) => self.read_mark(key.name, write.value),
            (Kind::Session, Some(write)) => self.read_record(write.value),
            _ => {}
        }
        self.store.swap(key, expected, new).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        self.store.extend(key, expires_at).await
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        self.store.scan(kind, cursor).await
    }
}
