//! The collection and the document of each entry. Sessions and locks are as laravel-mongodb has them
//! since 5.4. It replaces a whole document, so a field of ours could not serve as a version.

use std::time::Duration;

use mongodb::bson::{Binary, Bson, DateTime, Document, doc, oid::ObjectId, spec::BinarySubtype};

use crate::{
    Timestamp,
    config::{Config, ConfigError},
    store::{Client, Entry, Key, Kind, StoreError, Write},
};

pub(super) const EXPIRY: &str = "expires_at";
pub(super) const USER: &str = "user_id";

/// A swap holds the old and the new value, in a command of at most 16 MiB.
const LARGEST: usize = (8 << 20) - (16 << 10);

pub(super) struct Layout {
    sessions: String,
    marks: String,
    locks: String,
    lock_prefix: String,
    lifetime: Duration,
}

impl Layout {
    pub(super) fn new(config: &Config) -> Result<Self, ConfigError> {
        let settings = &config.store.mongodb;
        let checked = |setting, name: &String| {
            if name.is_empty() || name.contains(['$', '\0']) || name.starts_with("system.") {
                return Err(ConfigError::new(
                    setting,
                    format!("{name:?} cannot name a collection"),
                ));
            }
            Ok(name.clone())
        };
        Ok(Self {
            sessions: checked("SESSION_TABLE", &settings.collection)?,
            marks: format!("{}_marks", settings.collection),
            locks: checked("SESSIONARY_MONGODB_LOCK_COLLECTION", &settings.lock_collection)?,
            lock_prefix: format!("{}session:", config.store.cache_prefix),
            lifetime: config.lifetime,
        })
    }

    pub(super) fn collection(&self, kind: Kind) -> &str {
        match kind {
            Kind::Session => &self.sessions,
            Kind::Mark => &self.marks,
            Kind::Lock => &self.locks,
        }
    }

    pub(super) fn id(&self, key: Key<'_>) -> String {
        [if key.kind == Kind::Lock { &self.lock_prefix } else { "" }, key.name].concat()
    }

    /// Finds the document only if it still holds `expected`.
    pub(super) fn unchanged(&self, key: Key<'_>, expected: &Entry) -> Document {
        let value = match expected.version.first() {
            Some(subtype) => binary(BinarySubtype::from(*subtype), &expected.value),
            None => String::from_utf8_lossy(&expected.value).as_ref().into(),
        };
        doc! { "_id": self.id(key), field(key.kind): value }
    }

    /// What a write sets.
    pub(super) fn fields(&self, kind: Kind, new: Write<'_>) -> Result<Document, StoreError> {
        if new.value.len() > LARGEST {
            return Err(StoreError::TooLarge("MongoDB can swap a value of under 8 MiB".to_owned()));
        }
        let value = match kind {
            Kind::Session => binary(BinarySubtype::Generic, new.value),
            Kind::Mark | Kind::Lock => String::from_utf8_lossy(new.value).as_ref().into(),
        };
        let mut fields = doc! { field(kind): value };
        fields.extend(self.times(kind, new.expires_at));
        if kind == Kind::Session {
            fields.insert(USER, new.user.map(|user| number(user).unwrap_or_else(|| user.into())));
        }
        if let (Kind::Session, Some(client)) = (kind, new.client) {
            fields.insert("ip_address", client.address.map(|address| address.to_string()));
            fields.insert("user_agent", &client.user_agent);
        }
        Ok(fields)
    }

    pub(super) fn times(&self, kind: Kind, expires_at: Timestamp) -> Document {
        match kind {
            // Laravel reads by the expiry, and sweeps by the activity.
            Kind::Session => {
                doc! { "last_activity": date(expires_at - self.lifetime), EXPIRY: date(expires_at) }
            }
            Kind::Mark | Kind::Lock => doc! { EXPIRY: date(expires_at) },
        }
    }
}

/// An entry's version is the subtype of its binary value, which a filter has to match too.
pub(super) fn entry(kind: Kind, document: &Document) -> Result<Entry, StoreError> {
    // Rounded up, or one of Laravel's locks would seem free before it is. Without a date, Laravel
    // takes a session for expired.
    let millis = document.get_datetime(EXPIRY).map_or(0, |at| at.timestamp_millis());
    let expires_at = Timestamp::from_unix(u64::try_from(millis).unwrap_or(0).div_ceil(1000));
    match document.get(field(kind)) {
        Some(Bson::Binary(Binary { subtype, bytes })) => {
            Ok(Entry::new(bytes.clone(), expires_at).with_version(vec![u8::from(*subtype)]))
        }
        Some(Bson::String(text)) => Ok(Entry::new(text.clone(), expires_at)),
        _ => Err(StoreError::Unreadable(format!(
            "its document has no `{}`; the layout must be that of laravel-mongodb 5.4 or later",
            field(kind)
        ))),
    }
}

pub(super) fn id_of(document: &Document) -> Option<String> {
    document.get_str("_id").ok().map(str::to_owned)
}

pub(super) fn client(document: &Document) -> Client {
    let text = |field| document.get_str(field).unwrap_or_default();
    Client::new(text("ip_address").parse().ok(), text("user_agent"))
}

/// Finds what has expired, among the documents that have a name.
pub(super) fn expired(now: Timestamp) -> Document {
    doc! { EXPIRY: { "$lt": date(now) }, "_id": { "$type": "string" } }
}

/// Laravel stores a user's id in whatever type the app's model gives it.
pub(super) fn of_user(user: &str) -> Document {
    let forms = [Some(user.into()), number(user), ObjectId::parse_str(user).ok().map(Bson::from)];
    doc! { USER: { "$in": Vec::from_iter(forms.into_iter().flatten()) } }
}

fn field(kind: Kind) -> &'static str {
    match kind {
        Kind::Session => "payload",
        Kind::Mark => "value",
        Kind::Lock => "owner",
    }
}

/// In the narrower type where it fits, as PHP's extension writes an integer.
fn number(text: &str) -> Option<Bson> {
    let number = text.parse().ok().filter(|number: &i64| number.to_string() == text)?;
    Some(i32::try_from(number).map_or(Bson::Int64(number), Bson::Int32))
}

fn binary(subtype: BinarySubtype, bytes: &[u8]) -> Bson {
    Binary { subtype, bytes: bytes.to_vec() }.into()
}

fn date(moment: Timestamp) -> DateTime {
    DateTime::from_millis(i64::try_from(moment.unix().saturating_mul(1000)).unwrap_or(i64::MAX))
}
