//! Where a request came from and went to. Forwarding headers count only from trusted proxies.

use std::{
    borrow::Cow,
    net::{IpAddr, SocketAddr},
};

use http::uri::Scheme;

use super::head::{Field, Head};
use crate::{
    Config,
    config::{Origin, SameSite},
    cookies::Place,
    store::Client,
};

impl Head {
    pub(crate) fn place<'a>(&'a self, config: &'a Config) -> Place<'a> {
        let forwarded =
            |field| self.is_from_proxy(config).then(|| self.forwarded(field).next()).flatten();
        let own_host = || {
            self.uri
                .authority()
                .map(|authority| authority.as_str())
                .or_else(|| self.get(Field::Host))
        };
        let host = forwarded(Field::ForwardedHost).or_else(own_host).unwrap_or("localhost");
        let site = config.domains.sites.iter().find(|site| site.is_host(host));
        let https = match (site, forwarded(Field::ForwardedProto)) {
            (Some(site), _) => site.is_https(),
            (None, Some(scheme)) => scheme.eq_ignore_ascii_case("https"),
            (None, None) => {
                self.uri.scheme() == Some(&Scheme::HTTPS)
                    || config.url.as_ref().is_some_and(|url| url.is_https() && url.is_host(host))
            }
        };
        Place { host, https, site }
    }

    pub(crate) fn client(&self, config: &Config) -> Client {
        let bytes = self.all(Field::UserAgent).next().unwrap_or_default();
        // The strict check is the faster by far.
        let user_agent =
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from);
        Client::new(self.address(config), &user_agent)
    }

    /// Whether another site made the request in a way for which browsers hold the cookie back.
    pub(crate) fn is_cookie_withheld(&self, config: &Config) -> bool {
        let is_cross_site = match self.get(Field::FetchSite) {
            Some(relation) => relation == "cross-site",
            None => self.get(Field::Origin).is_some_and(|origin| {
                Origin::of_url(origin).is_none_or(|origin| !origin.is_host(self.place(config).host))
            }),
        };
        is_cross_site
            && match config.cookie.same_site {
                Some(SameSite::None) => false,
                Some(SameSite::Strict) => true,
                Some(SameSite::Lax) | None => {
                    !self.is_reading()
                        || self
                            .get(Field::FetchDest)
                            .is_some_and(|destination| destination != "document")
                }
            }
    }

    /// The nearest hop that is not a trusted proxy. Whatever stands before it, it may have made up.
    fn address(&self, config: &Config) -> Option<IpAddr> {
        let mut address = self.peer?.to_canonical();
        let mut hops = self.forwarded(Field::ForwardedFor);
        while is_trusted(config, address) {
            let parse = |hop: &str| {
                hop.parse()
                    .or_else(|_| hop.parse().map(|with_port: SocketAddr| with_port.ip()))
                    .ok()
            };
            match hops.next().and_then(parse) {
                Some(hop) => address = hop.to_canonical(),
                None => break,
            }
        }
        Some(address)
    }

    fn is_from_proxy(&self, config: &Config) -> bool {
        self.peer.is_some_and(|peer| is_trusted(config, peer))
    }

    /// The items of a forwarding header, starting with the nearest proxy's.
    fn forwarded(&self, field: Field) -> impl Iterator<Item = &str> {
        let items = self.all(field).rev().flat_map(|line| line.rsplit(|byte| *byte == b','));
        items.map(|item| str::from_utf8(item.trim_ascii()).unwrap_or_default())
    }
}

fn is_trusted(config: &Config, address: IpAddr) -> bool {
    config.trusted_proxies.iter().any(|network| network.contains(address))
}
