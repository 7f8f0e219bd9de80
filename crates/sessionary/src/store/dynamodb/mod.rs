//! The `dynamodb` driver: consistent reads and conditional writes on Laravel's cache table.

mod client;

use std::{collections::HashMap, error::Error};

use aws_sdk_dynamodb::{
    error::{ProvideErrorMetadata, SdkError},
    types::AttributeValue,
};
use bytes::Bytes;
use futures_util::future::try_join_all;
use sessionary_wire::{unwrap, wrap};

use self::client::Clients;
use super::{
    Entry, Key, Kind, Page, Store, StoreError, Write,
    cache::{self, Failure, Keys},
};
use crate::{
    Timestamp,
    config::{Config, ConfigError, DynamoDbConfig},
};

const MAX_KEY: usize = 2048;
/// Counts the names of attributes too.
const MAX_ITEM: usize = 400 << 10;
/// DynamoDB's largest number.
const NUMBER_SIZE: usize = 21;
const READS_AT_ONCE: usize = 16;

type Item = HashMap<String, AttributeValue>;

pub(super) struct DynamoDbStore {
    clients: Clients,
    config: DynamoDbConfig,
    keys: Keys,
}

impl DynamoDbStore {
    pub(super) async fn open(config: &Config) -> Result<Self, ConfigError> {
        let prefix = cache::cache_prefix(config);
        // Before 12, Laravel's lock adds the prefix, and its store adds it again.
        let times = if config.laravel.at_least(12, 0) { 1 } else { 2 };
        let keys = Keys::new(&prefix, &prefix.repeat(times));
        if !keys.fit_in(MAX_KEY) {
            return Err(ConfigError::new("CACHE_PREFIX", "it is too long for a key in DynamoDB"));
        }
        let store = Self {
            clients: Clients::new(&config.store.dynamodb, config.store.timeout)?,
            config: config.store.dynamodb.clone(),
            keys,
        };
        store.get(Key::new(Kind::Mark, "a")).await?;
        Ok(store)
    }

    /// An item with nothing but its key.
    fn item(&self, key: String) -> Item {
        [(self.config.key_attribute.clone(), AttributeValue::S(key))].into()
    }

    async fn get(&self, key: Key<'_>) -> Result<Option<Item>, Failure> {
        let request = self
            .clients
            .reads
            .get_item()
            .table_name(&self.config.table)
            .set_key(Some(self.item(self.keys.full(key))))
            .consistent_read(true);
        let answer = request.send().await;
        Ok(answer.map_err(|error| self.clients.explain(&error))?.item)
    }

    fn entry(&self, mut item: Item) -> Result<Entry, StoreError> {
        let unreadable = || {
            let problem = "the item has no PHP string under SESSIONARY_DYNAMODB_VALUE_ATTRIBUTE";
            StoreError::Unreadable(problem.to_owned())
        };
        let stored = match item.remove(&self.config.value_attribute) {
            Some(AttributeValue::S(text)) => Bytes::from(text),
            Some(AttributeValue::B(bytes)) => bytes.into_inner().into(),
            _ => return Err(unreadable()),
        };
        let value = stored.slice_ref(unwrap(&stored).ok_or_else(unreadable)?);
        let expires_at = item
            .get(&self.config.expiration_attribute)
            .and_then(|expiry| expiry.as_n().ok()?.parse::<f64>().ok())
            .map_or_else(cache::never, |seconds| Timestamp::from_unix(seconds as u64));
        Ok(Entry::new(value, expires_at).with_version(stored))
    }

    fn filled(&self, key: String, new: Write<'_>) -> Result<Item, StoreError> {
        let DynamoDbConfig { key_attribute, value_attribute, expiration_attribute, .. } =
            &self.config;
        let value = wrap(new.value);
        let names = key_attribute.len() + value_attribute.len() + expiration_attribute.len();
        if names + key.len() + value.len() + NUMBER_SIZE > MAX_ITEM {
            return Err(StoreError::TooLarge("DynamoDB holds 400 KB in one item".to_owned()));
        }
        let mut item = self.item(key);
        item.insert(value_attribute.clone(), text_or_binary(value));
        item.insert(expiration_attribute.clone(), number(new.expires_at));
        Ok(item)
    }

    /// Whether a write's condition held.
    fn won<T, E>(&self, answer: Result<T, SdkError<E>>) -> Result<bool, StoreError>
    where
        E: ProvideErrorMetadata + Error + 'static,
    {
        match answer {
            Ok(_) => Ok(true),
            Err(error) if error.code() == Some("ConditionalCheckFailedException") => Ok(false),
            Err(error) => Err(self.clients.explain(&error).into()),
        }
    }
}

impl Store for DynamoDbStore {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let mut entries = Vec::with_capacity(keys.len());
        for keys in keys.chunks(READS_AT_ONCE) {
            for item in try_join_all(keys.iter().map(|key| self.get(*key))).await? {
                entries.push(item.map(|item| self.entry(item)).transpose()?);
            }
        }
        Ok(entries)
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let (condition, attribute) = match expected {
            Some(_) => ("#a = :expected", &self.config.value_attribute),
            None => ("attribute_not_exists(#a)", &self.config.key_attribute),
        };
        let values = expected
            .map(|entry| [(":expected".to_owned(), text_or_binary(entry.version.to_vec()))].into());
        let key = self.keys.full(key);
        if let Some(new) = new {
            let put = self
                .clients
                .writes
                .put_item()
                .table_name(&self.config.table)
                .set_item(Some(self.filled(key, new)?))
                .condition_expression(condition)
                .expression_attribute_names("#a", attribute)
                .set_expression_attribute_values(values);
            self.won(put.send().await)
        } else {
            let delete = self
                .clients
                .writes
                .delete_item()
                .table_name(&self.config.table)
                .set_key(Some(self.item(key)))
                .condition_expression(condition)
                .expression_attribute_names("#a", attribute)
                .set_expression_attribute_values(values);
            self.won(delete.send().await)
        }
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        let update = self
            .clients
            .writes
            .update_item()
            .table_name(&self.config.table)
            .set_key(Some(self.item(self.keys.full(key))))
            .condition_expression("attribute_exists(#key)")
            .update_expression("SET #expiry = :expiry")
            .expression_attribute_names("#key", &self.config.key_attribute)
            .expression_attribute_names("#expiry", &self.config.expiration_attribute)
            .expression_attribute_values(":expiry", number(expires_at));
        self.won(update.send().await)
    }

    /// The cursor is the last key that DynamoDB looked at.
    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        let scan = self
            .clients
            .reads
            .scan()
            .table_name(&self.config.table)
            .consistent_read(true)
            .limit(250)
            .projection_expression("#key")
            .expression_attribute_names("#key", &self.config.key_attribute)
            .set_exclusive_start_key(cursor.map(|key| self.item(key.to_owned())));
        let page = scan.send().await.map_err(|error| self.clients.explain(&error))?;
        let key = |item: &Item| item.get(&self.config.key_attribute)?.as_s().ok().cloned();
        let names =
            page.items().iter().filter_map(|item| self.keys.name(kind, key(item)?.as_bytes()));
        Ok(Page::new(names.collect(), page.last_evaluated_key().and_then(key)))
    }
}

/// Laravel writes strings, which must be UTF-8. Other bytes are kept too, though only we read them.
fn text_or_binary(bytes: Vec<u8>) -> AttributeValue {
    String::from_utf8(bytes)
        .map_or_else(|other| AttributeValue::B(other.into_bytes().into()), AttributeValue::S)
}

fn number(moment: Timestamp) -> AttributeValue {
    AttributeValue::N(moment.unix().to_string())
}
