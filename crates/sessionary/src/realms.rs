//! One app, as each of its tenants has it.

use std::sync::Arc;

use http::request::Parts;
use quick_cache::sync::Cache;

use crate::{domains::Domains, records::Realm, web::Web};

/// How many realms are kept ready, at a few KB each. Any other is set up again, with no I/O.
const KEPT: usize = 4096;

pub(crate) type RealmOf = Box<dyn Fn(&Parts) -> Option<String> + Send + Sync>;

/// What serves the requests of one realm.
pub(crate) struct App {
    pub(crate) web: Arc<Web>,
    /// `None` if no sites are configured.
    pub(crate) domains: Option<Arc<Domains>>,
}

pub(crate) struct Realms {
    pub(crate) default: Arc<App>,
    named: Cache<String, Arc<App>>,
    /// The app's own way to tell a request's.
    of: Option<RealmOf>,
}

impl Realms {
    pub(crate) fn new(default: App, of: Option<RealmOf>) -> Self {
        Self { default: default.into(), named: Cache::new(KEPT), of }
    }

    pub(crate) fn named(&self, name: &str) -> Arc<App> {
        if let Some(app) = self.named.get(name) {
            return app;
        }
        let realm = Realm::new(name);
        let web = Arc::new(self.default.web.in_realm(realm.clone()));
        let domains = self.default.domains.as_ref().map(|it| it.in_realm(&web.core, &realm).into());
        let app = Arc::new(App { web, domains });
        self.named.insert(name.to_owned(), app.clone());
        app
    }

    /// `None` for the default one.
    #[inline(always)]
    pub(crate) fn of(&self, request: &Parts) -> Option<Arc<App>> {
        self.of.as_ref()?(request).map(|name| self.named(&name))
    }
}
