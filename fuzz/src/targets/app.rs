//! What the targets that send requests share: an app in memory, and a browser.

use std::{collections::BTreeMap, net::IpAddr, sync::LazyLock};

use http::{HeaderMap, Request, request::Builder as Head};
use sessionary::{Builder, Config, Session, Sessions, config::Env};
use tokio::runtime::{self, Runtime};

pub(super) const KEY: &str = "0123456789abcdef0123456789abcdef";
pub(super) const HUB: &str = "http://hub.test";
pub(super) const SHOP: &str = "http://shop.test";
pub(super) const PROXY: IpAddr = IpAddr::V4(std::net::Ipv4Addr::LOCALHOST);

pub(super) static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| runtime::Builder::new_current_thread().enable_time().build().unwrap());

pub(super) fn builder(settings: &[(&str, &str)]) -> Builder {
    let own = [("APP_KEY", KEY), ("SESSION_DRIVER", "memory"), ("SESSIONARY_MEMORY_LIMIT", "64M")];
    let env = own.iter().chain(settings).fold(Env::new("."), |env, it| env.with(it.0, it.1));
    Sessions::builder(Config::read(&env).unwrap())
}

pub(super) fn alone(settings: &[(&str, &str)]) -> Sessions {
    RUNTIME.block_on(builder(settings).build()).unwrap()
}

/// The hub and the shop.
pub(super) fn sites(settings: &[(&str, &str)]) -> Sessions {
    let sites = format!("{HUB},{SHOP}");
    alone(&[&[("SESSIONARY_SITES", &*sites), ("SESSIONARY_SERVES_HUB", "true")], settings].concat())
}

/// The input's first `N` lines, and all that follows them.
pub(super) fn lines<const N: usize>(input: &[u8]) -> Option<([&str; N], &[u8])> {
    let mut pieces = input.splitn(N + 1, |byte| *byte == b'\n');
    let mut lines = [""; N];
    for line in &mut lines {
        *line = str::from_utf8(pieces.next()?).ok()?;
    }
    Some((lines, pieces.next().unwrap_or_default()))
}

/// Cookies by host and name.
#[derive(Clone, Default)]
pub(super) struct Browser(BTreeMap<(String, String), String>);

#[derive(Debug, PartialEq)]
pub(super) enum Outcome {
    /// The handler ran, for this URL and with this body.
    Handled(String, Vec<u8>),
    /// Sessionary answered by itself.
    Answered(u16, String),
}

pub(super) fn page(method: &str, url: &str) -> Head {
    let request = Request::builder().method(method).uri(url);
    request.header("sec-fetch-dest", "document").header("accept", "text/html")
}

impl Browser {
    /// Sends the body in pieces of `piece` bytes, and follows redirects.
    pub(super) async fn send(
        &mut self,
        app: &Sessions,
        mut request: Head,
        (mut body, piece): (&[u8], usize),
        handler: impl AsyncFnOnce(Session),
    ) -> Outcome {
        for _ in 0..20 {
            let host = request.uri_ref().unwrap().host().unwrap().to_owned();
            let own = self.0.iter().filter(|((of, _), _)| *of == host);
            let cookies: Vec<_> = own.map(|((_, name), value)| format!("{name}={value}")).collect();
            let whole = request.header("host", &host).header("cookie", cookies.join("; "));
            let mut head = whole.body(()).unwrap().into_parts().0;
            head.uri = head.uri.path_and_query().unwrap().clone().into();

            let (mut exchange, mut pieces) =
                (app.begin(&mut head, Some(PROXY)), body.chunks(piece));
            while let Some(piece) = exchange.wants_body().then(|| pieces.next()).flatten() {
                exchange.feed(piece);
            }
            let Some(answer) = exchange.admit().await else {
                let body = exchange.take_body().iter().chain(pieces.flatten()).copied().collect();
                let (url, mut headers) = (exchange.url(), HeaderMap::new());
                handler(exchange.session().await.unwrap()).await;
                assert!(exchange.finish(&mut headers).await.is_none());
                self.take(&host, &headers);
                return Outcome::Handled(url, body);
            };
            self.take(&host, answer.headers());
            let Some(location) = answer.headers().get("location") else {
                let text = String::from_utf8_lossy(answer.body()).into_owned();
                return Outcome::Answered(answer.status().as_u16(), text);
            };
            (request, body) = (page("GET", str::from_utf8(location.as_bytes()).unwrap()), &[]);
        }
        panic!("a redirect loop");
    }

    pub(super) fn cookie_ending_in(&mut self, end: &str) -> Option<&mut String> {
        self.0.iter_mut().find(|((_, name), _)| name.ends_with(end)).map(|(_, value)| value)
    }

    fn take(&mut self, host: &str, headers: &HeaderMap) {
        for line in headers.get_all("set-cookie") {
            let pair = line.to_str().unwrap().split(';').next().unwrap();
            assert!(pair.len() <= 4096, "a browser would drop this cookie");
            let (name, value) = pair.split_once('=').unwrap();
            let key = (host.to_owned(), name.to_owned());
            match line.to_str().unwrap().contains("Max-Age=0") {
                true => self.0.remove(&key),
                false => self.0.insert(key, value.to_owned()),
            };
        }
    }
}
