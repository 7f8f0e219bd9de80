//! Calls that overlap, and calls that are abandoned.

use std::{future::poll_fn, pin::pin, task::Poll};

use tokio::task::{JoinSet, yield_now};

use super::probe::{Probe, in_seconds};
use crate::store::Entry;

const RACERS: usize = 6;
const ROUNDS: usize = 8;

/// Runs [`RACERS`] tasks at once, each with its number.
async fn race<F>(key: &Probe, racer: impl Fn(Probe, usize) -> F) -> Vec<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let tasks: JoinSet<_> = (0..RACERS).map(|n| racer(key.clone(), n)).collect();
    tasks.join_all().await
}

pub(super) async fn one_of_many_creators_wins(key: Probe) {
    for _ in 0..ROUNDS {
        let key = key.another();
        let create = |key: Probe, n: usize| async move {
            let value = format!("racer{n}");
            key.put(None, value.as_bytes()).await.then_some(value)
        };
        let winners: Vec<_> = race(&key, create).await.into_iter().flatten().collect();
        assert!(winners.len() == 1, "{} creators won", winners.len());
        key.assert_holds(winners[0].as_bytes(), "a loser's value was kept").await;
    }
}

pub(super) async fn one_of_many_deleters_wins(key: Probe) {
    for _ in 0..ROUNDS {
        let entry = key.set(b"value").await;
        let delete = |key: Probe, _| {
            let entry = entry.clone();
            async move { key.delete(Some(&entry)).await }
        };
        let winners = race(&key, delete).await.iter().filter(|won| **won).count();
        assert!(winners == 1, "{winners} deleters won");
    }
}

fn count(entry: &Entry) -> usize {
    let number = str::from_utf8(&entry.value).ok().and_then(|text| text.parse().ok());
    number.expect("a value came back that nobody wrote")
}

async fn increment(key: &Probe) {
    loop {
        let entry = key.entry().await;
        yield_now().await;
        let next = (count(&entry) + 1).to_string();
        if key.put(Some(&entry), next.as_bytes()).await {
            return;
        }
    }
}

pub(super) async fn racing_increments_each_count_once(key: Probe) {
    key.set(b"0").await;
    race(&key, |key, _| async move {
        for _ in 0..ROUNDS {
            increment(&key).await;
        }
    })
    .await;
    assert_eq!(count(&key.entry().await), RACERS * ROUNDS, "increments were lost or doubled");
}

pub(super) async fn extend_never_undoes_a_swap(key: Probe) {
    key.set(b"0").await;
    race(&key, |key, n| async move {
        for round in 0..ROUNDS {
            if n % 2 == 0 {
                increment(&key).await;
            } else {
                let extended = key.extend(in_seconds(700 + round as u64)).await;
                assert!(extended, "extend missed an entry that was being replaced");
            }
        }
    })
    .await;
    assert_eq!(count(&key.entry().await), RACERS / 2 * ROUNDS, "extend undid a write");

    race(&key, |key, n| async move {
        if n == RACERS / 2 {
            while !key.delete(key.load().await.as_ref()).await {}
        } else {
            key.extend(in_seconds(900)).await;
        }
    })
    .await;
    assert!(key.load().await.is_none(), "extend undid a delete");
}

/// A value whose every byte tells its length.
fn uniform(n: usize) -> Vec<u8> {
    let n = n % 16 + 1;
    vec![n as u8; n * 1500]
}

fn assert_whole(entry: &Entry) {
    let n = usize::from(entry.value.first().copied().unwrap_or(0));
    assert!(n > 0 && entry.value == uniform(n - 1), "part of a value came back");
}

pub(super) async fn a_reader_never_sees_half_a_value(key: Probe) {
    key.set(&uniform(0)).await;
    race(&key, |key, n| async move {
        for round in 0..2 * ROUNDS {
            let entry = key.entry().await;
            assert_whole(&entry);
            if n < 2 {
                key.put(Some(&entry), &uniform(7 * round + n)).await;
            }
        }
    })
    .await;
}

/// Drops `call` once it has been polled `polls` times.
async fn abandon(call: impl Future, mut polls: usize) {
    let mut call = pin!(call);
    poll_fn(|context| {
        polls = polls.saturating_sub(1);
        match call.as_mut().poll(context) {
            Poll::Pending if polls > 0 => Poll::Pending,
            _ => Poll::Ready(()),
        }
    })
    .await;
}

pub(super) async fn a_dropped_call_leaves_the_entry_whole(key: Probe) {
    let bystander = key.another();
    bystander.set(b"bystander").await;
    key.set(&uniform(0)).await;
    for round in 0..3 * ROUNDS {
        let polls = round % 4 + 1;
        let entry = key.entry().await;
        assert_whole(&entry);
        abandon(key.put(Some(&entry), &uniform(round + 1)), polls).await;
        abandon(key.load(), polls).await;
        abandon(key.extend(in_seconds(700)), polls).await;
        bystander.assert_holds(b"bystander", "a call got the answer to a dropped one").await;
    }
    while !key.put(Some(&key.entry().await), b"last").await {}
    key.assert_holds(b"last", "a dropped swap overwrote a later one").await;
}
