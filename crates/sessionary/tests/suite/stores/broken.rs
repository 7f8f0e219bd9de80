//! The exported suite must notice each way in which a driver tends to go wrong.

use std::time::Duration;

use sessionary::{
    Timestamp,
    store::{Entry, Key, Kind, MemoryStore, Page, Store, StoreError, Write},
    testing::conformance,
};
use tokio::task::yield_now;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    NeverCompares,
    ComparesThenWrites,
    ExtendsByRewriting,
    FoldsCase,
    MixesKinds,
    CutsValues,
    KeepsText,
    SweepsEarly,
    ScansOnePage,
}

#[derive(Clone)]
struct Broken(MemoryStore, Flaw);

impl Broken {
    fn place(&self, key: Key<'_>) -> (Kind, String) {
        match self.1 {
            Flaw::FoldsCase => (key.kind, key.name.to_lowercase()),
            Flaw::MixesKinds => (Kind::Session, key.name.to_owned()),
            _ => (key.kind, key.name.to_owned()),
        }
    }

    async fn get(&self, key: Key<'_>) -> Result<Option<Entry>, StoreError> {
        let (kind, name) = self.place(key);
        Ok(self.0.load(&[Key::new(kind, &name)]).await?.remove(0))
    }

    async fn overwrite(&self, key: Key<'_>, new: Option<Write<'_>>) -> Result<bool, StoreError> {
        // A pause in which others can write, as on a network.
        yield_now().await;
        while !self.0.swap(key, self.get(key).await?.as_ref(), new).await? {}
        Ok(true)
    }
}

impl Store for Broken {
    async fn load(&self, keys: &[Key<'_>]) -> Result<Vec<Option<Entry>>, StoreError> {
        let mut entries = Vec::new();
        for key in keys {
            entries.push(self.get(*key).await?);
        }
        Ok(entries)
    }

    async fn swap(
        &self,
        key: Key<'_>,
        expected: Option<&Entry>,
        mut new: Option<Write<'_>>,
    ) -> Result<bool, StoreError> {
        let (kind, name) = self.place(key);
        let key = Key::new(kind, &name);
        match (self.1, &mut new) {
            (Flaw::NeverCompares, _) => return self.overwrite(key, new).await,
            (Flaw::ComparesThenWrites, _) => {
                let matches = self.0.swap(key, expected, expected.map(rewrite)).await?;
                return Ok(matches && self.overwrite(key, new).await?);
            }
            (Flaw::CutsValues, Some(new)) => new.value = &new.value[..new.value.len().min(65_535)],
            (Flaw::KeepsText, Some(new)) => {
                new.value = str::from_utf8(new.value).unwrap_or("?").as_bytes()
            }
            _ => {}
        }
        self.0.swap(key, expected, new).await
    }

    async fn extend(&self, key: Key<'_>, expires_at: Timestamp) -> Result<bool, StoreError> {
        if let (Flaw::ExtendsByRewriting, Some(entry)) = (self.1, self.get(key).await?) {
            return self.overwrite(key, Some(Write::new(&entry.value, expires_at))).await;
        }
        let (kind, name) = self.place(key);
        self.0.extend(Key::new(kind, &name), expires_at).await
    }

    async fn sweep(&self, now: Timestamp, limit: usize) -> Result<usize, StoreError> {
        let early = if self.1 == Flaw::SweepsEarly { 7200 } else { 0 };
        self.0.sweep(now + Duration::from_secs(early), limit).await
    }

    async fn scan(&self, kind: Kind, cursor: Option<&str>) -> Result<Page, StoreError> {
        let page = self.0.scan(kind, cursor).await?;
        Ok(Page::new(page.names, page.cursor.filter(|_| self.1 != Flaw::ScansOnePage)))
    }
}

fn rewrite(entry: &Entry) -> Write<'_> {
    Write::new(&entry.value, entry.expires_at)
}

// On one thread the tasks take turns, so the races come out the same way each time.
#[tokio::test]
async fn the_suite_names_what_a_broken_store_gets_wrong() {
    for (flaw, complaint) in [
        (Flaw::NeverCompares, "a write that expected nothing won"),
        (Flaw::ComparesThenWrites, "6 creators won"),
        (Flaw::ExtendsByRewriting, "extend undid"),
        (Flaw::FoldsCase, "load ignores the case of names"),
        (Flaw::MixesKinds, "Mark sees another kind"),
        (Flaw::CutsValues, "a large value came back changed"),
        (Flaw::KeepsText, "256 bytes were written"),
        (Flaw::SweepsEarly, "a live entry was swept"),
        (Flaw::ScansOnePage, "names were never listed"),
    ] {
        let run = async move { conformance::run(&Broken(MemoryStore::new(), flaw)).await };
        let panic = tokio::spawn(run).await.expect_err("a broken store passed").into_panic();
        let report = panic.downcast_ref::<String>().unwrap();
        assert!(report.contains(complaint), "{flaw:?}: {report}");
    }
}
