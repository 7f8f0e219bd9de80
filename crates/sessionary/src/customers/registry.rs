//! Finding the site for a `Host` header, at a cost that does not depend on how many there are.
//!
//! Each site is one mark. Another, the *revision*, changes whenever any does, and is all that a
//! process has to read again to know that what it has found still holds.

use std::{pin::Pin, sync::Arc, time::Duration};

use parking_lot::Mutex;
use quick_cache::sync::Cache;
use serde::{Deserialize, Serialize};
use sessionary_wire::{Encrypter, random_alphanumeric};

use super::site::{Customer, CustomerSite};
use crate::{
    Config, Error, Result, Timestamp,
    config::Origin,
    cookies::Cookies,
    id::digest,
    records::{Records, Stored},
    store::Kind,
};

const PREFIX: &str = "site-";
pub(crate) const REVISION: &str = "sites";

/// How long the revision, or an answer of the app's hook, is believed.
const FRESH: Duration = Duration::from_secs(3);

/// How long a site is believed, in case a change was stored and its revision was not.
const LONGEST_KNOWN: Duration = Duration::from_secs(3600);

/// How many sites are kept in memory, at about 300 bytes each, and how many hosts that are none.
const KNOWN: usize = 200_000;
const UNKNOWN: usize = 4096;

/// As late as every store can express.
const NEVER: Timestamp = Timestamp::from_unix(i32::MAX as u64);

/// The app's own lookup, which is given a host without its port.
pub(crate) type FindSite = Box<
    dyn Fn(String) -> Pin<Box<dyn Future<Output = Result<Option<CustomerSite>>> + Send>>
        + Send
        + Sync,
>;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Revision {
    serial: u64,
}

#[derive(Clone)]
struct Lookup {
    site: Option<CustomerSite>,
    revision: Revision,
    until: Timestamp,
}

pub(crate) struct Registry {
    records: Arc<Records>,
    config: Config,
    encrypter: Encrypter,
    hook: Option<FindSite>,
    revision: Mutex<(Revision, Timestamp)>,
    known: Cache<String, Lookup>,
    /// Apart, so that made-up hosts cannot crowd the sites out.
    unknown: Cache<String, Lookup>,
}

impl Registry {
    pub(crate) fn new(
        records: Arc<Records>,
        config: &Config,
        encrypter: &Encrypter,
        hook: Option<FindSite>,
    ) -> Self {
        let (known, unknown) = (Cache::new(KNOWN), Cache::new(UNKNOWN));
        let (config, encrypter, revision) = (config.clone(), encrypter.clone(), Mutex::default());
        Self { records, config, encrypter, hook, revision, known, unknown }
    }

    /// The site that a `Host` header names.
    pub(crate) async fn find(&self, header: &str) -> Result<Option<Customer>> {
        let Some(host) =
            Origin::of_url(&format!("http://{header}")).filter(|_| header.len() <= 260)
        else {
            return Ok(None);
        };
        // Whatever its port or its final dot, the host is its owner's, and must not get our own keys.
        let site = self.look_up(host.host().trim_end_matches('.')).await?;
        Ok(site.map(|site| {
            let tag = site.tag();
            let cookies = Cookies::for_one_request(&self.config, &self.encrypter.subkey(&tag));
            Customer { origin: site.origin, tag, cookies }
        }))
    }

    async fn look_up(&self, host: &str) -> Result<Option<CustomerSite>> {
        let (revision, now) = (self.revision().await?, self.records.now());
        let is_fresh = |lookup: &Lookup| lookup.revision == revision && now < lookup.until;
        let cached = |cache: &Cache<String, Lookup>| cache.get(host).filter(is_fresh);
        if let Some(lookup) = cached(&self.known).or_else(|| cached(&self.unknown)) {
            return Ok(lookup.site);
        }
        let (site, lasts) = match &self.hook {
            Some(hook) => (hook(host.to_owned()).await?, FRESH),
            None => (self.read(&name(host)).await?, LONGEST_KNOWN),
        };
        if let Some(problem) = site.as_ref().and_then(|site| self.clash(&site.origin)) {
            return Err(Error::Unsupported(problem));
        }
        let cache = if site.is_some() { &self.known } else { &self.unknown };
        cache.insert(host.to_owned(), Lookup { site: site.clone(), revision, until: now + lasts });
        Ok(site)
    }

    async fn revision(&self) -> Result<Revision> {
        let (now, (known, until)) = (self.records.now(), *self.revision.lock());
        if now < until || self.hook.is_some() {
            return Ok(known);
        }
        let revision = match self.records.marks.read(REVISION).await?.0 {
            Stored::Mark(revision) => revision,
            Stored::Nothing | Stored::Damaged => Revision::default(),
        };
        *self.revision.lock() = (revision, now + FRESH);
        Ok(revision)
    }

    async fn read(&self, name: &str) -> Result<Option<CustomerSite>> {
        Ok(match self.records.marks.read(name).await?.0 {
            Stored::Mark(site) => Some(site),
            Stored::Nothing => None,
            Stored::Damaged => {
                tracing::warn!(
                    reason = "unreadable",
                    "the mark {name} is damaged: add its site again"
                );
                None
            }
        })
    }

    /// Why browsers would send the configured sites' cookies to `origin`, if they would.
    fn clash(&self, origin: &Origin) -> Option<&'static str> {
        if self.config.domains.sites.iter().any(|site| site.host() == origin.host()) {
            return Some("that host is among SESSIONARY_SITES, so it cannot be a customer's too");
        }
        let domain = self.config.cookie.domain.as_deref();
        domain.filter(|domain| origin.is_under(domain)).map(
            |_| "that host is under SESSION_DOMAIN, so it would get the cookies of your own sites",
        )
    }
}

/// Changing the list in the store.
impl Registry {
    pub(super) async fn add(&self, origin: &Origin) -> Result<bool> {
        const TAKEN: &str = "that host is a site already, with another scheme or port; cookies do not tell those apart, so remove that one first";
        self.check_in_store()?;
        self.clash(origin).map_or(Ok(()), |problem| Err(Error::Unsupported(problem)))?;
        let (site, mut retry) =
            (CustomerSite::new(origin.clone(), random_alphanumeric(16)), self.records.retry());
        let is_new = loop {
            match self.records.marks.read::<CustomerSite>(&name(origin.host())).await? {
                (Stored::Mark(known), _) if known.origin == *origin => break false,
                (Stored::Mark(_), _) => return Err(Error::Unsupported(TAKEN)),
                (_, slot) if self.records.marks.swap(&slot, Some((&site, NEVER))).await? => {
                    break true;
                }
                _ => retry.again().await?,
            }
        };
        self.revise().await.map(|()| is_new)
    }

    pub(super) async fn remove(&self, origin: &Origin) -> Result<bool> {
        self.check_in_store()?;
        let mut retry = self.records.retry();
        let was_there = loop {
            match self.records.marks.read::<CustomerSite>(&name(origin.host())).await? {
                (Stored::Nothing, _) => break false,
                (Stored::Mark(known), _) if known.origin != *origin => break false,
                (_, slot) if self.records.marks.swap::<()>(&slot, None).await? => break true,
                _ => retry.again().await?,
            }
        };
        self.revise().await.map(|()| was_there)
    }

    pub(super) async fn list(&self) -> Result<Vec<Origin>> {
        self.check_in_store()?;
        let (mut origins, mut cursor) = (Vec::new(), None);
        loop {
            let mut names = self.records.scan(Kind::Mark, &mut cursor).await?;
            names.retain(|name| name.starts_with(PREFIX));
            let sites = self.records.marks.read_all::<CustomerSite>(&names).await?;
            origins.extend(sites.into_iter().map(|site| site.origin));
            if cursor.is_none() {
                origins.sort_unstable_by(|one, other| one.as_str().cmp(other.as_str()));
                origins.dedup();
                return Ok(origins);
            }
        }
    }

    /// Also after a call that changed nothing, for it may be the repeat of one that failed here.
    async fn revise(&self) -> Result<()> {
        revise(&self.records).await?;
        *self.revision.lock() = Default::default();
        Ok(())
    }

    fn check_in_store(&self) -> Result<()> {
        const OWN: &str =
            "this app finds its sites by `find_site`, so change them in its own table";
        if self.hook.is_some() { Err(Error::Unsupported(OWN)) } else { Ok(()) }
    }
}

/// Makes every process look its sites up again.
pub(crate) async fn revise(records: &Records) -> Result<()> {
    let (new, mut retry) = (Revision { serial: rand::random() }, records.retry());
    loop {
        let (_, slot) = records.marks.read::<Revision>(REVISION).await?;
        if records.marks.swap(&slot, Some((&new, NEVER))).await? {
            return Ok(());
        }
        retry.again().await?;
    }
}

fn name(host: &str) -> String {
    format!("{PREFIX}{}", digest(&[host]))
}
