//! Whether to send a browser to the hub. These are pure functions of what the store and its cookies say.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// A browser that is back this many milliseconds after it was sent got no answer. Any sooner, and
/// it may be another tab, or a double click.
const CAME_BACK: i64 = 1000;

/// A relayed hub that has left a call unanswered for this long is down.
const SILENCE: Duration = Duration::from_secs(20);

/// While it is, one new visitor in this long finds out whether it is back.
const PROBE_EVERY: Duration = Duration::from_secs(60);

/// Browsers have been sent to the hub, and none has arrived.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Call {
    since: Timestamp,
    /// When the first was sent, or the latest probe.
    pub(super) last: Timestamp,
}

pub(super) struct HubSigns {
    pub(super) is_alive: bool,
    /// Whether its heartbeat is only a gateway's.
    pub(super) is_relayed: bool,
    pub(super) call: Option<Call>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Departure {
    Stay,
    Go,
    /// Go, after noting this.
    First(Call),
    /// Go if this is the request that gets to note it.
    Probe(Call),
}

impl HubSigns {
    pub(super) fn is_up(&self, now: Timestamp) -> bool {
        let is_silent = self.call.is_some_and(|call| call.since + SILENCE <= now);
        self.is_alive && !(self.is_relayed && is_silent)
    }

    /// For a browser that was last sent at `sent` and has not landed since. Both are milliseconds.
    pub(super) fn departure(&self, sent: Option<i64>, millis: i64) -> Departure {
        let second = |millis: i64| Timestamp::from_unix(millis.unsigned_abs() / 1000);
        let now = second(millis);
        // A hub that runs in the app's own process is likelier to have been left than to be down.
        let is_unanswered = |call: Call, sent: i64| {
            call.since <= second(sent)
                && millis.saturating_sub(sent) >= CAME_BACK
                && (self.is_relayed || now < second(sent) + SILENCE)
        };
        match self.call {
            _ if !self.is_alive => Departure::Stay,
            None => Departure::First(Call { since: now, last: now }),
            Some(call) if sent.is_some_and(|sent| is_unanswered(call, sent)) => Departure::Stay,
            Some(_) if self.is_up(now) => Departure::Go,
            Some(call) if call.last + PROBE_EVERY <= now => {
                Departure::Probe(Call { last: now, ..call })
            }
            Some(_) => Departure::Stay,
        }
    }
}
