//! Where a request came from and went to.

use http::uri::{PathAndQuery, Scheme};

use super::{
    forwarding::Forwarding,
    head::{Field, Head},
};
use crate::{
    Config, Error,
    config::{Origin, SameSite},
    cookies::Place,
    flows::Caller,
};

impl Head {
    pub(crate) fn place<'a>(&'a self, config: &'a Config) -> Place<'a> {
        let host = self.host_and_port().unwrap_or_else(|| self.host());
        let sites = || config.domains.sites.iter();
        let site = sites().find(|site| site.is_host(host));
        if let Some(site) = site.or_else(|| sites().find(|site| self.is_at(site))) {
            return Place::of(site);
        }
        let https = self.forwarding().and_then(|it| it.https).unwrap_or_else(|| {
            self.uri.scheme() == Some(&Scheme::HTTPS)
                || config.url.as_ref().is_some_and(|url| url.is_https() && self.is_at(url))
        });
        let host = host.strip_suffix(if https { ":443" } else { ":80" }).unwrap_or(host);
        Place { host, https, site: None }
    }

    #[inline(always)]
    pub(crate) fn caller(&self) -> Caller {
        let address = self.forwarding().and_then(|it| it.client).or(self.peer);
        Caller::new(address.map(|it| it.to_canonical()), self.value(Field::UserAgent).cloned())
    }

    /// Whether another site made the request in a way for which browsers hold the cookie back.
    #[inline(always)]
    pub(crate) fn is_cookie_withheld(&self, config: &Config) -> bool {
        let is_cross_site = match self.bytes(Field::FetchSite) {
            Some(relation) => relation == b"cross-site",
            None => self.get(Field::Origin).is_some_and(|origin| {
                Origin::of_url(origin).is_none_or(|origin| !self.is_at(&origin))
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

    /// Whether the request went to `origin`'s host. A proxy may forward the port that it listens on
    /// itself, behind a balancer, so the host also counts without that.
    pub(crate) fn is_at(&self, origin: &Origin) -> bool {
        origin.is_host(self.host()) || self.host_and_port().is_some_and(|it| origin.is_host(it))
    }

    /// The path and the query, as the browser has them.
    pub(crate) fn target(&self) -> &str {
        let prefixed = self.forwarding().and_then(|it| it.target.as_deref());
        prefixed.or(self.uri.path_and_query().map(|address| address.as_str())).unwrap_or("/")
    }

    /// The path, as the browser has it.
    #[inline(always)]
    pub(crate) fn public_path(&self) -> &str {
        let prefixed = self.forwarding().and_then(|it| it.target.as_deref()?.split('?').next());
        prefixed.or(self.uri.path_and_query().map(PathAndQuery::path)).unwrap_or("/")
    }

    /// Why its forwarding headers cannot be used.
    #[inline(always)]
    pub(crate) fn fault(&self) -> Option<&Error> {
        self.forwarding.as_deref()?.as_ref().err()
    }

    #[inline(always)]
    fn host(&self) -> &str {
        let forwarded = self.forwarding().and_then(|it| it.host.as_deref());
        let in_uri = self.uri.authority().map(|authority| authority.as_str());
        forwarded.or(in_uri).or_else(|| self.get(Field::Host)).unwrap_or("localhost")
    }

    #[inline(always)]
    fn host_and_port(&self) -> Option<&str> {
        self.forwarding()?.host_and_port.as_deref()
    }

    #[inline(always)]
    fn forwarding(&self) -> Option<&Forwarding> {
        self.forwarding.as_deref()?.as_ref().ok()
    }
}
