//! A tenant's part of a store.

use std::sync::Arc;

use crate::id::digest;

/// Sessions and users that have nothing to do with those of any other realm, or of none.
///
/// Ids are random, so all realms keep their records side by side, and each record notes its own.
/// Users' ids are not, so a realm's marks about them end in its tag.
#[derive(Clone)]
pub(crate) struct Realm {
    pub(crate) name: Arc<str>,
    /// Stands for it in the store, for its name may be any text.
    pub(crate) tag: Arc<str>,
}

impl Realm {
    pub(crate) fn new(name: &str) -> Self {
        Self { name: name.into(), tag: digest(&["realm", name]).into() }
    }

    /// One of which the store has kept only the tag.
    pub(crate) fn tagged(tag: &str) -> Self {
        Self { name: tag.into(), tag: tag.into() }
    }

    /// What the name of its session cookie ends in. Tenants under one parent domain would otherwise
    /// overwrite each other's.
    pub(crate) fn cookie_suffix(&self) -> String {
        format!("_{}", &self.tag[..8])
    }
}
