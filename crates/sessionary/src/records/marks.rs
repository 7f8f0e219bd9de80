//! Our own notes in the store, as versioned JSON.

use std::fmt::Write as _;

use serde::{
    Deserialize, Serialize,
    de::{DeserializeOwned, IgnoredAny},
};

use super::timed::Timed;
use crate::{
    Clock, Error, Result, Timestamp,
    store::{Entry, Key, Kind, Write},
};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    v: u32,
    #[serde(flatten)]
    mark: T,
}

/// A mark's place in the store as it was read, to write to if nobody else has.
pub(crate) struct Slot {
    name: String,
    entry: Option<Entry>,
}

impl Slot {
    /// When what was read expires.
    pub(crate) fn expires_at(&self) -> Option<Timestamp> {
        self.entry.as_ref().map(|entry| entry.expires_at)
    }
}

/// What a mark's place holds.
pub(crate) enum Stored<T> {
    Nothing,
    Mark(T),
    Damaged,
}

/// The marks in one store.
#[derive(Clone)]
pub(crate) struct Marks {
    store: Timed,
    clock: Clock,
    is_vital: bool,
}

impl Marks {
    pub(super) fn new(store: Timed, clock: Clock) -> Self {
        Self { store, clock, is_vital: false }
    }

    /// The same marks, for writes that a logout or a revocation depends on.
    pub(crate) fn vital(&self) -> Self {
        Self { is_vital: true, ..self.clone() }
    }

    /// The mark called `name`, unless it has expired. One in a later format is an error, so that
    /// nothing takes it for damage and overwrites it.
    pub(crate) async fn read<T: DeserializeOwned>(&self, name: &str) -> Result<(Stored<T>, Slot)> {
        const LATER: &str = "one of Sessionary's marks was written by a later release";
        let entry = self.store.load_one(Key::new(Kind::Mark, name)).await?;
        let is_later = |entry: &Entry| {
            serde_json::from_slice::<Versioned<IgnoredAny>>(&entry.value)
                .is_ok_and(|it| it.v > FORMAT)
        };
        let stored = match entry.as_ref().filter(|entry| self.clock.now() < entry.expires_at) {
            None => Stored::Nothing,
            Some(entry) => match parse(entry) {
                Some(mark) => Stored::Mark(mark),
                None if is_later(entry) => return Err(Error::Unreadable(LATER.into())),
                None => Stored::Damaged,
            },
        };
        Ok((stored, Slot { name: name.to_owned(), entry }))
    }

    /// Replaces or deletes what was read. False if it has changed since.
    pub(crate) async fn swap<T: Serialize>(
        &self,
        slot: &Slot,
        new: Option<(&T, Timestamp)>,
    ) -> Result<bool> {
        if slot.entry.is_none() && new.is_none() {
            return Ok(true);
        }
        let new = new
            .map(|(mark, expires_at)| render(mark).map(|text| (text, expires_at)))
            .transpose()?;
        let write = new.as_ref().map(|(text, expires_at)| Write {
            is_vital: self.is_vital,
            ..Write::new(text.as_bytes(), *expires_at)
        });
        self.store.swap(Key::new(Kind::Mark, &slot.name), slot.entry.as_ref(), write).await
    }

    /// Writes a mark unless there is one. Of all who try, one gets true.
    pub(crate) async fn claim<T: Serialize>(
        &self,
        name: &str,
        mark: &T,
        expires_at: Timestamp,
    ) -> Result<bool> {
        let mut slot = Slot { name: name.to_owned(), entry: None };
        let mut retry = self.store.retry();
        while !self.swap(&slot, Some((mark, expires_at))).await? {
            slot.entry = self.store.load_one(Key::new(Kind::Mark, name)).await?;
            if slot.entry.as_ref().is_some_and(|entry| self.clock.now() < entry.expires_at) {
                return Ok(false);
            }
            retry.again().await?;
        }
        Ok(true)
    }

    /// Makes sure that a mark which holds nothing is there until `expires_at`.
    pub(crate) async fn raise_flag(&self, name: &str, expires_at: Timestamp) -> Result<()> {
        if !self.store.extend(Key::new(Kind::Mark, name), expires_at).await? {
            self.vital().claim(name, &(), expires_at).await?;
        }
        Ok(())
    }

    /// Whether each of these marks is there.
    pub(crate) async fn flags<const N: usize>(&self, names: [&str; N]) -> Result<[bool; N]> {
        let mut entries =
            self.store.load(&names.map(|name| Key::new(Kind::Mark, name))).await?.into_iter();
        Ok(names
            .map(|_| entries.next().flatten().is_some_and(|it| self.clock.now() < it.expires_at)))
    }

    /// Those of these marks that are there and whole.
    pub(crate) async fn read_all<T: DeserializeOwned>(&self, names: &[String]) -> Result<Vec<T>> {
        let mut marks = Vec::new();
        for batch in names.chunks(100) {
            let keys: Vec<_> = batch.iter().map(|name| Key::new(Kind::Mark, name)).collect();
            let entries = self.store.load(&keys).await?.into_iter().flatten();
            marks.extend(
                entries.filter(|it| self.clock.now() < it.expires_at).filter_map(|it| parse(&it)),
            );
        }
        Ok(marks)
    }
}

pub(super) fn parse<T: DeserializeOwned>(entry: &Entry) -> Option<T> {
    let versioned = serde_json::from_slice::<Versioned<T>>(&entry.value).ok();
    versioned.filter(|it| it.v == FORMAT).map(|it| it.mark)
}

/// JSON in plain ASCII, which any column holds whatever its character set.
fn render<T: Serialize>(mark: &T) -> Result<String> {
    let json = serde_json::to_string(&Versioned { v: FORMAT, mark })
        .map_err(|why| Error::Unstorable(why.to_string()))?;
    if json.is_ascii() {
        return Ok(json);
    }
    let mut ascii = String::with_capacity(json.len());
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => ascii.push(byte.into()),
            _ => _ = write!(ascii, "\\u{unit:04x}"),
        }
    }
    Ok(ascii)
}
