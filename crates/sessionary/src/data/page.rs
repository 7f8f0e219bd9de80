//! The last page that used a session, which Laravel keeps under `_previous`.

use serde::{Deserialize, Serialize};
use sessionary_wire::{Payload, Value};

use super::{change::Change, payload::PREVIOUS_URL};

const KEY: &str = "_previous";
const ROUTE: &str = "_previous.route";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Page {
    pub(crate) url: String,
    /// Present if a Laravel app has served it: the name of its route, if that has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) route: Option<RouteName>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct RouteName {
    pub(crate) name: Option<String>,
}

impl Page {
    pub(crate) fn at(url: String) -> Self {
        Self { url, route: None }
    }

    /// The URL that `payload` has, without decoding it.
    pub(super) fn url_in(payload: &Payload) -> Option<&[u8]> {
        payload.peek(KEY)?.get("url")?.as_bytes()
    }

    /// Whether `key` is the previous page's, or one inside it.
    pub(crate) fn owns(key: &str) -> bool {
        key.strip_prefix(KEY).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    pub(crate) fn is_touched_by(change: &Change) -> bool {
        change.may_touch(Self::owns)
    }

    pub(crate) fn is_in(&self, payload: &Payload) -> bool {
        Self::url_in(payload) == Some(self.url.as_bytes())
            && self.route.as_ref().is_none_or(|route| payload.get(ROUTE) == Some(&route.value()))
    }

    /// What makes it the previous page.
    pub(crate) fn changes(&self) -> [Change; 2] {
        let route = match &self.route {
            Some(route) => Change::put(ROUTE, route.value()),
            // A Laravel app's name for its own route would be wrong for this page.
            None => Change::Forget(ROUTE.into()),
        };
        [Change::put(PREVIOUS_URL, self.url.as_str()), route]
    }
}

impl RouteName {
    fn value(&self) -> Value {
        self.name.as_deref().map_or(Value::Null, Value::from)
    }
}
