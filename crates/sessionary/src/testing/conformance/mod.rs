//! The suite that every [`Store`] must pass.

mod entries;
mod expiry;
mod listing;
mod probe;
mod races;

use std::{pin::Pin, time::Duration};

use tokio::task::JoinError;

use self::probe::Probe;
use crate::store::{AnyStore, Kind, Store};

/// Long enough for a slow store on a busy machine.
const PATIENCE: Duration = Duration::from_secs(120);

type Check = fn(Probe) -> Pin<Box<dyn Future<Output = ()> + Send>>;

/// Lists checks, each with its name and the kinds of key that it is run on.
macro_rules! checks {
    ($($module:ident::$name:ident: $kinds:expr,)*) => {
        &[$((stringify!($name), $kinds, |probe| Box::pin($module::$name(probe)))),*]
    };
}

const ALL: &[Kind] = &[Kind::Session, Kind::Mark, Kind::Lock];
const LISTED: &[Kind] = &[Kind::Session, Kind::Mark];
const SESSIONS: &[Kind] = &[Kind::Session];

const CHECKS: &[(&str, &[Kind], Check)] = checks![
    entries::an_entry_is_created_replaced_and_deleted: ALL,
    entries::a_swap_that_expects_another_state_changes_nothing: ALL,
    entries::writing_the_same_bytes_succeeds: ALL,
    entries::values_are_compared_exactly: ALL,
    entries::names_are_compared_exactly: ALL,
    entries::kinds_are_kept_apart: SESSIONS,
    entries::a_load_answers_each_key_in_order: ALL,
    entries::any_bytes_come_back_unchanged: SESSIONS,
    entries::a_large_value_is_kept_whole_or_refused: LISTED,
    expiry::the_expiry_comes_back: ALL,
    expiry::extend_moves_only_the_expiry: ALL,
    expiry::extend_creates_nothing: ALL,
    expiry::extend_all_moves_each_expiry_and_creates_nothing: ALL,
    expiry::an_expired_entry_is_gone_or_like_any_other: ALL,
    expiry::a_sweep_takes_only_what_has_expired: ALL,
    races::one_of_many_creators_wins: ALL,
    races::one_of_many_deleters_wins: ALL,
    races::racing_increments_each_count_once: ALL,
    races::extend_never_undoes_a_swap: ALL,
    races::a_reader_never_sees_half_a_value: SESSIONS,
    races::a_dropped_call_leaves_the_entry_whole: SESSIONS,
    listing::a_scan_survives_deletes_between_pages: LISTED,
    listing::an_index_of_users_lists_only_their_sessions: SESSIONS,
];

/// Checks `store` against the whole [`Store`] contract.
///
/// It touches only random names of its own, and sweeps only what has really expired, so other tests
/// can use the store meanwhile. Run it on a multi-threaded runtime for the races to be real. A store
/// that is not `Clone` can be wrapped in an [`AnyStore`].
///
/// ```
/// # use sessionary::{store::MemoryStore, testing::conformance};
/// # #[tokio::main] async fn main() {
/// conformance::run(&MemoryStore::new()).await;
/// # }
/// ```
///
/// # Panics
///
/// With a line for each check that failed.
pub async fn run(store: &(impl Store + Clone)) {
    let store = AnyStore::new(store.clone());
    let mut failures = String::new();
    for (name, kinds, check) in CHECKS {
        for kind in *kinds {
            let mut task = tokio::spawn(check(Probe::new(store.clone(), *kind)));
            let problem = match tokio::time::timeout(PATIENCE, &mut task).await {
                Ok(Ok(())) => continue,
                Ok(Err(failure)) => message(failure),
                Err(_) => format!("no answer in {PATIENCE:?}"),
            };
            task.abort();
            failures += &format!("\n- {} ({kind:?}): {problem}", name.replace('_', " "));
        }
    }
    assert!(failures.is_empty(), "the store breaks its contract:{failures}");
}

fn message(failure: JoinError) -> String {
    let Ok(panic) = failure.try_into_panic() else {
        return "cancelled".to_owned();
    };
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied());
    text.unwrap_or("panicked").to_owned()
}
