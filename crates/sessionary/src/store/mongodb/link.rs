//! The client, behind calls that are safe to drop.

use std::{sync::Arc, time::Duration};

use mongodb::{Client, Collection, Database, bson::Document, error::Result as Answer};
use tokio::sync::Semaphore;

use super::{
    errors::{Failure, explain},
    options::Options,
};
use crate::config::{Config, ConfigError};

/// How long a call that nobody waits for any more may keep its connection.
const ABANDONED: Duration = Duration::from_secs(120);

pub(super) struct Link {
    pub(super) database: Database,
    pub(super) options: Options,
    /// One for each connection, so that calls do not pile up while the server is frozen.
    turns: Arc<Semaphore>,
}

impl Link {
    pub(super) async fn open(config: &Config) -> Result<Self, ConfigError> {
        config.store.check("mongodb")?;
        let options = Options::read(&config.store.mongodb, config.store.timeout).await?;
        let client = Client::with_options(options.client.clone());
        let client = client.map_err(|error| explain(options.setting, &error))?;
        let turns =
            options.client.max_pool_size.filter(|size| *size > 0).unwrap_or(u16::MAX.into());
        let turns = Arc::new(Semaphore::new(turns as usize));
        Ok(Self { database: client.database(&options.database), options, turns })
    }

    /// Runs `call` in a task of its own, for the client's futures must be polled to their end.
    pub(super) async fn on<T: Send + 'static, F: Future<Output = Answer<T>> + Send + 'static>(
        &self,
        collection: &str,
        call: impl FnOnce(Collection<Document>) -> F,
    ) -> Result<T, Failure> {
        let setting = self.options.setting;
        let turn = self.turns.clone().acquire_owned().await;
        let call = call(self.database.collection(collection));
        let task = tokio::spawn(async move {
            let _turn = turn;
            tokio::time::timeout(ABANDONED, call).await
        });
        match task.await {
            Ok(Ok(answer)) => answer.map_err(|error| explain(setting, &error)),
            _ => Err(Failure::outage(setting, "MongoDB did not answer")),
        }
    }
}
