//! The one reader of forwarding headers. It reads them as Symfony does, so that a Laravel app
//! behind the same proxies sees the same request.

use std::net::{IpAddr, Ipv6Addr};

use http::{
    HeaderMap, Uri,
    header::HOST,
    uri::{Authority, PathAndQuery},
};

use crate::{
    Config, Error, Result,
    config::ForwardingHeader::{self, For, Forwarded, Host, Port, Prefix, Proto},
};

/// Symfony's, and what Traefik sends for a WebSocket.
const SECURE_SCHEMES: [&str; 5] = ["https", "on", "ssl", "1", "wss"];

/// Put this into a request's extensions before [`Sessions::begin`](crate::Sessions::begin), if a
/// proxy asks about the request and will then pass it to an app.
///
/// The peer counts as a trusted proxy, so check first that it is one. The request's cookies go out
/// beside the app's and could overwrite them, so they are not renewed where a login is likely.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ForwardAuth;

/// What trusted proxies say of the browser's request.
pub(super) struct Forwarding {
    pub(super) client: Option<IpAddr>,
    pub(super) https: Option<bool>,
    pub(super) host: Option<String>,
    /// The host with the forwarded port in place of its own.
    pub(super) host_and_port: Option<String>,
    /// The path and query, after the prefix that a proxy has cut off them.
    pub(super) target: Option<String>,
}

impl Forwarding {
    /// `None` unless `peer` is a trusted proxy.
    #[inline(always)]
    pub(super) fn read(
        headers: &HeaderMap,
        uri: &Uri,
        peer: Option<IpAddr>,
        config: &Config,
        asker: Option<ForwardAuth>,
    ) -> Option<Result<Self>> {
        let reader = Reader { headers, peer, config, asker };
        (asker.is_some() || reader.is_proxy(peer?)).then(|| reader.read(uri))
    }
}

struct Reader<'a> {
    headers: &'a HeaderMap,
    peer: Option<IpAddr>,
    config: &'a Config,
    asker: Option<ForwardAuth>,
}

impl Reader<'_> {
    /// Each proxy adds to the end of a list, so the first item is what the browser asked for.
    fn read(&self, uri: &Uri) -> Result<Forwarding> {
        let scheme = agreed(Proto, self.items(Proto), self.parameters("proto"))?.into_iter().next();
        let https = scheme.map(|it| SECURE_SCHEMES.contains(&&*it.to_ascii_lowercase()));

        let hosts = self.parameters("host");
        let default_port = if https == Some(true) { "443" } else { "80" };
        let port_of = |host: &String| split_port(host).1.unwrap_or(default_port).to_owned();
        let ports = agreed(Port, self.items(Port), hosts.iter().map(port_of).collect())?;
        let host = agreed(Host, self.items(Host), hosts)?.into_iter().next();
        let host = host.filter(|host| !host.is_empty()).map(|host| host.to_ascii_lowercase());
        if host.as_ref().is_some_and(|host| !is_valid_host(split_port(host).0)) {
            return Err(Error::Forwarding("the forwarded host is no host name".into()));
        }

        let (listed, standard) = (self.items(For), self.parameters("for"));
        let clients = agreed(For, self.clients(&listed), self.clients(&standard))?;

        let own_host = || self.headers.get(HOST)?.to_str().ok();
        let name = host.as_deref().or(uri.authority().map(Authority::as_str)).or_else(own_host);
        let port = ports.first().and_then(|port| port.parse::<u16>().ok());
        let host_and_port =
            name.zip(port).map(|(name, port)| format!("{}:{port}", split_port(name).0));

        let prefixes = self.items(Prefix);
        let prefix = prefixes.first().and_then(|prefix| as_prefix(prefix));
        let target =
            prefix.zip(uri.path_and_query()).map(|(prefix, rest)| format!("{prefix}{rest}"));
        Ok(Forwarding { client: clients.last().copied(), https, host, host_and_port, target })
    }

    /// The hops that are no proxies of ours, or else the furthest. Only the last of them is sure,
    /// since it may have made up those before it.
    fn clients(&self, hops: &[String]) -> Vec<IpAddr> {
        let addresses = || hops.iter().filter_map(|hop| as_address(hop));
        let strangers: Vec<_> = addresses().filter(|address| !self.is_proxy(*address)).collect();
        if strangers.is_empty() && !hops.is_empty() {
            return addresses().chain(self.peer).take(1).collect();
        }
        strangers
    }

    fn is_proxy(&self, address: IpAddr) -> bool {
        self.config.trusted_proxies.iter().any(|network| network.contains(address))
    }

    /// The lines of `header`, if it is believed.
    fn lines(&self, header: ForwardingHeader) -> impl Iterator<Item = String> {
        let is_believed = self.config.trusted_headers.contains(&header)
            || self.asker.is_some() && matches!(header, For | Host | Proto);
        let lines = self.headers.get_all(header.name()).iter().filter(move |_| is_believed);
        lines.map(|line| String::from_utf8_lossy(line.as_bytes()).into_owned())
    }

    /// The items of an `X-Forwarded-*` header.
    fn items(&self, header: ForwardingHeader) -> Vec<String> {
        let mut items = Vec::new();
        for line in self.lines(header) {
            items.extend(line.split(',').map(|item| item.trim().to_owned()));
        }
        items
    }

    /// The value of `name` in each element of `Forwarded` that has one.
    fn parameters(&self, name: &str) -> Vec<String> {
        let value_in = |pair: &str| {
            let (other, value) = pair.split_once('=')?;
            other.trim().eq_ignore_ascii_case(name).then(|| value.trim().replace(['"', '\\'], ""))
        };
        let mut values = Vec::new();
        for line in self.lines(Forwarded) {
            let elements = split_unquoted(&line, ',');
            values.extend(
                elements.filter_map(|it| split_unquoted(it, ';').filter_map(value_in).last()),
            );
        }
        values
    }
}

/// What `header` and `Forwarded` say. If they differ, one is the client's, and nothing tells which.
fn agreed<T: PartialEq>(
    header: ForwardingHeader,
    listed: Vec<T>,
    standard: Vec<T>,
) -> Result<Vec<T>> {
    match (listed.is_empty(), standard.is_empty()) {
        (true, _) => Ok(standard),
        (false, false) if listed != standard => Err(Error::Forwarding(format!(
            "forwarded and {} disagree; have the proxy remove one, or take it out of \
             SESSIONARY_TRUSTED_HEADERS",
            header.name()
        ))),
        _ => Ok(listed),
    }
}

fn split_unquoted(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.split(move |character| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = is_quoted && character == '\\' && !is_escaped;
        character == separator && !is_quoted
    })
}

/// A host, and its port if it has one.
fn split_port(host: &str) -> (&str, Option<&str>) {
    match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => (name, Some(port)),
        _ => (host, None),
    }
}

fn is_valid_host(name: &str) -> bool {
    if let Some(address) = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return address.parse::<Ipv6Addr>().is_ok();
    }
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    let mut labels = name.strip_suffix('.').unwrap_or(name).split('.');
    labels.all(|label| !label.is_empty() && label.bytes().all(is_plain))
}

/// A hop may have a port, and that may be obfuscated.
fn as_address(hop: &str) -> Option<IpAddr> {
    let address = match (hop.strip_prefix('['), hop.split_once(':')) {
        (Some(rest), _) => rest.split_once(']')?.0,
        (None, Some((address, port))) if !port.contains(':') => address,
        _ => hop,
    };
    address.parse().ok().map(|address: IpAddr| address.to_canonical())
}

/// Only a path will do: anything else would change the host of the URLs that begin with it.
fn as_prefix(prefix: &str) -> Option<&str> {
    let prefix = prefix.trim_end_matches('/');
    let is_path = prefix.strip_prefix('/').is_some_and(|rest| !rest.starts_with(['/', '\\']))
        && prefix.parse::<PathAndQuery>().is_ok_and(|parsed| parsed.path() == prefix);
    is_path.then_some(prefix)
}
