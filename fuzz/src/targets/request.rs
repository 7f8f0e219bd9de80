//! A whole request: its target, its headers and its body. What follows a `«` in a line is sealed
//! with the app's key first, so that the fuzzer also reaches what is inside tickets and cookies.

use std::sync::LazyLock;

use sessionary::{
    Sessions,
    wire::{Cipher, Encrypter},
};

use super::app::{self, HUB, KEY, PROXY, RUNTIME, SHOP};

const SITES: [&str; 2] = [HUB, SHOP];

static APP: LazyLock<Sessions> = LazyLock::new(|| {
    app::sites(&[("SESSIONARY_HAND_OFF", "true"), ("SESSIONARY_TRUSTED_PROXIES", "127.0.0.1")])
});

/// `before«purpose json` becomes `before` and the sealed JSON.
fn sealed(line: &str) -> Option<String> {
    let Some((before, message)) = line.split_once('«') else {
        return Some(line.to_owned());
    };
    let (purpose, json) = message.split_once(' ')?;
    let encrypter = Encrypter::new(Cipher::default(), KEY, &[] as &[&str]).unwrap();
    Some(format!("{before}{}", encrypter.derive(purpose).seal_token(json.as_bytes())))
}

fn parse(input: &[u8]) -> Option<(http::request::Parts, &[u8])> {
    let end = input.windows(2).position(|pair| pair == b"\n\n")?;
    let mut lines = str::from_utf8(&input[..end]).ok()?.lines().map(sealed);
    let first = lines.next()??;
    let (method, target) = first.split_once(' ')?;
    let mut request = http::Request::builder().method(method).uri(target);
    for line in lines {
        let line = line?;
        let (name, value) = line.split_once(": ")?;
        request = request.header(name, value);
    }
    Some((request.body(()).ok()?.into_parts().0, &input[end + 2..]))
}

pub(super) fn run(input: &[u8]) {
    let (Some((mut head, body)), sessions) = (parse(input), &*APP) else {
        return;
    };
    let is_forged = !input.windows(2).any(|pair| pair == "«".as_bytes());
    RUNTIME.block_on(async {
        let mut exchange = sessions.begin(&mut head, Some(PROXY));
        let mut pieces = body.chunks(7);
        while let Some(piece) = exchange.wants_body().then(|| pieces.next()).flatten() {
            exchange.feed(piece);
        }
        if let Some(answer) = exchange.admit().await {
            assert!(!answer.status().is_server_error());
            if let Some(location) = answer.headers().get("location").filter(|_| is_forged) {
                let is_on =
                    |site: &&str| location.as_bytes().starts_with(format!("{site}/").as_bytes());
                assert!(SITES.iter().any(is_on), "{location:?}");
            }
            return;
        }
        if let Ok(session) = exchange.session().await {
            assert!(session.user().is_none());
            session.token();
        }
        assert!(exchange.finish(&mut http::HeaderMap::new()).await.is_none());
    });
}
