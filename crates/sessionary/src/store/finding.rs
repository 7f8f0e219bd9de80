//! What a driver can say about the way that its store is hosted.

use std::fmt::{self, Display};

/// Something that an operator should know about a store that works, for `sessionary doctor`.
///
/// ```
/// # use sessionary::store::Finding;
/// let finding = Finding::risk("the journal is off", "a crash can undo a logout", "turn it on");
/// assert_eq!(finding.to_string(), "the journal is off, so a crash can undo a logout; turn it on");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    text: String,
    is_risk: bool,
}

impl Finding {
    /// A `fact` that can do harm, the `consequence` that follows from it, and the `cure`. Each is a
    /// clause that holds no secret.
    pub fn risk(fact: impl Display, consequence: impl Display, cure: impl Display) -> Self {
        Self { text: format!("{fact}, so {consequence}; {cure}"), is_risk: true }
    }

    /// A `fact` that needs no cure.
    pub fn note(fact: impl Display) -> Self {
        Self { text: fact.to_string(), is_risk: false }
    }

    /// Whether it is a [`risk`](Self::risk).
    pub fn is_risk(&self) -> bool {
        self.is_risk
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
