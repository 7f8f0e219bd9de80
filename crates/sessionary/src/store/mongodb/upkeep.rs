//! The indexes.

use std::time::Duration;

use futures_util::TryStreamExt;
use mongodb::{IndexModel, bson::doc, error::ErrorKind, options::IndexOptions};

use super::{
    errors::Failure,
    layout::{EXPIRY, Layout, USER},
    link::Link,
};
use crate::{
    config::{Config, ConfigError},
    store::{
        Kind,
        choice::{Purpose, lock_driver},
    },
};

const NO_SUCH_COLLECTION: i32 = 26;

/// The kinds of entry that a store keeps.
pub(super) fn kinds(config: &Config, purpose: Purpose) -> &'static [Kind] {
    match (purpose, lock_driver(config)) {
        (Purpose::Locks, _) => &[Kind::Lock],
        (Purpose::Sessions, None | Some("mongodb")) => &[Kind::Session, Kind::Mark, Kind::Lock],
        (Purpose::Sessions, Some(_)) => &[Kind::Session, Kind::Mark],
    }
}

/// Each collection and field that needs an index, and begins none.
pub(super) async fn missing<'a>(
    link: &Link,
    layout: &'a Layout,
    kinds: &[Kind],
) -> Result<Vec<(&'a str, &'static str)>, Failure> {
    let mut missing = Vec::new();
    for kind in kinds {
        let collection = layout.collection(*kind);
        let indexes = link.on(collection, |it| async move {
            match it.list_indexes().await {
                Ok(indexes) => indexes.try_collect::<Vec<_>>().await,
                Err(error) => match &*error.kind {
                    ErrorKind::Command(it) if it.code == NO_SUCH_COLLECTION => Ok(Vec::new()),
                    _ => Err(error),
                },
            }
        });
        let indexes = indexes.await?;
        let needed: &[_] = if *kind == Kind::Session { &[EXPIRY, USER] } else { &[EXPIRY] };
        for field in needed {
            if !indexes.iter().any(|it| it.keys.keys().next().is_some_and(|first| first == field)) {
                missing.push((collection, *field));
            }
        }
    }
    Ok(missing)
}

pub(in crate::store) async fn create_indexes(
    config: &Config,
    purpose: Purpose,
) -> Result<Vec<String>, ConfigError> {
    let (layout, link) = (Layout::new(config)?, Link::open(config).await?);
    let mut created = Vec::new();
    for (collection, field) in missing(&link, &layout, kinds(config, purpose)).await? {
        // With this, the server deletes what has expired by itself.
        let expires = (field == EXPIRY).then_some(Duration::ZERO);
        let options = IndexOptions::builder().expire_after(expires).build();
        let index = IndexModel::builder().keys(doc! { field: 1 }).options(options).build();
        // On a large collection this outlasts what a call through the link is given.
        let made = link.database.collection::<()>(collection).create_index(index).await;
        made.map_err(|error| super::errors::explain(link.options.setting, &error))?;
        created.push(format!("{collection}.{field}"));
    }
    Ok(created)
}
