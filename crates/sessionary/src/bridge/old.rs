//! The app's old store, from which each session is adopted at its next request.

use std::{fmt, marker::PhantomData, sync::Arc};

use cookie::Cookie;
use http::HeaderValue;
use sessionary_wire::names;
use tower_sessions_core::session::Id;

use self::sealed::{Answer, Sealed};
use super::keys::{self, Data};
use crate::{
    Result, SessionLoader,
    data::Change,
    flows::adopt::{Adoption, adopt},
};

/// A `SessionStore` of tower-sessions 0.15 or 0.14. `Version` is inferred.
pub trait OldStore<Version>: Sealed<Version> {}

impl<Version, S: Sealed<Version>> OldStore<Version> for S {}

pub(super) mod sealed {
    use std::{collections::HashMap, pin::Pin};

    pub(crate) type Answer<'a, T> = Pin<Box<dyn Future<Output = crate::Result<T>> + Send + 'a>>;

    pub trait Sealed<Version>: Send + Sync + 'static {
        fn load_data(&self, id: i128) -> Answer<'_, Option<HashMap<String, serde_json::Value>>>;
        fn delete_record(&self, id: i128) -> Answer<'_, ()>;
    }
}

/// Hides a store's version.
struct Erased<S, Version>(S, PhantomData<fn(Version)>);

impl<S: Sealed<Version>, Version: 'static> Sealed<()> for Erased<S, Version> {
    fn load_data(&self, id: i128) -> Answer<'_, Option<Data>> {
        self.0.load_data(id)
    }

    fn delete_record(&self, id: i128) -> Answer<'_, ()> {
        self.0.delete_record(id)
    }
}

type Opener = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;

/// Where tower-sessions has kept the app's sessions, for [`BridgeLayer::adopt`](super::BridgeLayer::adopt).
/// The `with_` methods take what the `SessionManagerLayer`'s took.
///
/// ```
/// # use sessionary::bridge::OldSessions;
/// # let store = tower_sessions::MemoryStore::default();
/// let old = OldSessions::new(store).with_name("shop.sid");
/// ```
#[derive(Clone)]
#[must_use]
pub struct OldSessions {
    store: Arc<dyn Sealed<()>>,
    /// With no value.
    cookie: Cookie<'static>,
    open: Option<Opener>,
}

impl OldSessions {
    /// The sessions in `store`, whose cookie is called `id`.
    pub fn new<Version: 'static>(store: impl OldStore<Version>) -> Self {
        let cookie = Cookie::build(("id", "")).path("/").build();
        Self { store: Arc::new(Erased(store, PhantomData)), cookie, open: None }
    }

    /// The old cookie's name.
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.cookie.set_name(name.into());
        self
    }

    /// The old cookie's path, without which it cannot be removed.
    pub fn with_path(mut self, path: impl Into<String>) -> Self {
        self.cookie.set_path(path.into());
        self
    }

    /// The old cookie's domain, without which it cannot be removed.
    pub fn with_domain(mut self, domain: impl Into<String>) -> Self {
        self.cookie.set_domain(domain.into());
        self
    }

    /// For a signed or private cookie: `open` is given its value, and returns the id that is in it.
    pub fn opened_by(
        mut self,
        open: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.open = Some(Arc::new(open));
        self
    }

    /// Moves the request's old session here, if it has one. Gives the header that removes its cookie.
    pub(super) async fn adopt(
        &self,
        loader: &SessionLoader,
        login_key: &str,
    ) -> Result<Option<HeaderValue>> {
        let Some(id) = self.id_in(loader) else { return Ok(None) };
        let session = loader.load().await?;
        let guard = session.auth();
        let old_data = async {
            let Some(data) = self.store.load_data(id.0).await? else { return Ok(None) };
            let mut changes = keys::changes(&Data::new(), &data)?;
            let login =
                |user: crate::UserId| Change::put(names::login_key(guard.name()), user.to_value());
            changes.extend(keys::user(&data, login_key).map(login));
            Ok(Some(changes))
        };
        match adopt(&session.0, &id.to_string(), old_data).await {
            Ok(Adoption::Settled) => self.store.delete_record(id.0).await?,
            Ok(Adoption::Open) => return Ok(None),
            Err(error) if error.is_outage() => return Err(error),
            // Its user could never get past it.
            Err(error) => {
                tracing::warn!(reason = error.name(), "a session stays in the old store: {error}");
                return Ok(None);
            }
        }
        let mut removal = self.cookie.clone();
        removal.make_removal();
        removal.set_secure(loader.0.place().https || removal.name().starts_with("__"));
        Ok(removal.to_string().try_into().ok())
    }

    fn id_in(&self, loader: &SessionLoader) -> Option<Id> {
        loader.0.head.jar.get(self.cookie.name()).find_map(|value| {
            let value = percent_encoding::percent_decode(value).decode_utf8().ok()?;
            let id = match &self.open {
                Some(open) => open(&value).and_then(|id| id.parse().ok()),
                None => value.parse().ok(),
            };
            if id.is_none() {
                tracing::warn!(
                    "an old session cookie holds no id; if it is signed or private, use `opened_by`"
                );
            }
            id
        })
    }
}

impl fmt::Debug for OldSessions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OldSessions").field("name", &self.cookie.name()).finish_non_exhaustive()
    }
}
