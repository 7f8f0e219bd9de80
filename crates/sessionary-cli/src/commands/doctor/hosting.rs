//! Whether the store can keep a login, and what its driver says of the way that it is hosted.

use std::time::{Duration, Instant};

use anyhow::Result;
use sessionary::{
    Config,
    store::{self, Store},
};

use super::report::Report;
use crate::commands::store::{Absent, absence};

/// The least time that a driver gets for all its questions to the store.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) async fn check(config: &Config, report: &mut Report) {
    match absence(config) {
        Ok(Some(Absent::NotMade(path))) => report.warn(format!(
            "{path:?} does not exist; the app will create it, so it shares no sessions that are elsewhere"
        )),
        Ok(Some(absent)) => report.warn(absent),
        Ok(None) => examine(config, report).await.unwrap_or_else(|error| report.fail(error)),
        Err(error) => report.fail(error),
    }
}

async fn examine(config: &Config, report: &mut Report) -> Result<()> {
    let store = store::open(config).await?;
    let place = store::path(config)?.map(|path| format!(" in {path:?}")).unwrap_or_default();

    // Start-up lets a full store pass, and nobody can sign in there.
    let start = Instant::now();
    match store::probe(&store, config).await {
        Ok(()) => report.ok(format!(
            "the {} driver wrote, swapped and deleted a probe{place} in {:.1} ms",
            config.store.driver,
            start.elapsed().as_secs_f64() * 1000.0
        )),
        Err(error) => report.fail(error),
    }

    let patience = config.store.timeout.max(PATIENCE);
    let Ok(findings) = tokio::time::timeout(patience, store.findings()).await else {
        report.warn("the store did not answer the questions about its own settings");
        return Ok(());
    };
    for finding in findings {
        if finding.is_risk() { report.warn(finding) } else { report.ok(finding) }
    }
    Ok(())
}
