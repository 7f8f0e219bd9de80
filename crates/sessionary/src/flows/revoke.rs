//! Ending devices.

use crate::{
    EventKind, Result,
    data::{Account, logins},
    devices::{Ending, Index, Indexes, Listing, RememberToken, Sighting},
    records::{Cause, Retirement, Walk},
    store::{Client, Kind},
};

/// Ends the devices whose handles `chosen` picks, and returns how many were still live.
pub(crate) async fn revoke(
    indexes: &Indexes,
    account: &Account,
    chosen: impl Fn(&str) -> bool,
) -> Result<usize> {
    // 1. Flag them, which takes their remember-me tokens and keeps them from getting another id.
    let (flagged, mut live) = begin_ending(indexes, account, &chosen, Ending::Revoked).await?;

    // 2. Retire their ids, and take them off the index.
    finish_ending(indexes, &flagged).await?;

    // 3. If the index has been damaged, find the sessions that it lost, and do the same for them.
    if Box::pin(indexes.restore(account)).await? {
        let (flagged, found) = begin_ending(indexes, account, &chosen, Ending::Revoked).await?;
        finish_ending(indexes, &flagged).await?;
        live += found;
    }

    // 4. If the store evicts, the index may have gone without a trace. A session that changes its id
    //    behind the scan is listed anew, so the index gets one more look.
    if indexes.records.has_evicted().await? {
        let is_chosen = |user: &Account, handle: &str| user == account && chosen(handle);
        live += Box::pin(revoke_unlisted(indexes, is_chosen)).await?;
        let (flagged, found) = begin_ending(indexes, account, &chosen, Ending::Revoked).await?;
        finish_ending(indexes, &flagged).await?;
        live += found;
    }
    Ok(live)
}

/// Reads every session, and ends the devices that `chosen` picks by user and handle. It ends each as
/// it is found, because an index that was written earlier could be evicted again.
async fn revoke_unlisted(
    indexes: &Indexes,
    chosen: impl Fn(&Account, &str) -> bool,
) -> Result<usize> {
    let (mut walk, mut ended) = (Walk::new(&indexes.records), 0);
    while let Some(sessions) = walk.next().await? {
        for (id, record) in sessions {
            for account in logins(&record.payload) {
                let found = Sighting::new(&indexes.records, id, Some(&record), Client::default());
                if chosen(&account, &found.handle) {
                    let handle = found.handle.clone();
                    let (is_it, how) = (|it: &str| it == handle, Ending::Revoked);
                    let (flagged, live) = flag(indexes, &account, vec![found], is_it, how).await?;
                    finish_ending(indexes, &flagged).await?;
                    ended += live;
                }
            }
        }
    }
    Ok(ended)
}

/// Ends every user's devices, and returns how many there were. It reads the whole store. `progress`
/// gets the number of sessions and users gone through so far.
pub(crate) async fn revoke_everyone(
    indexes: &Indexes,
    mut progress: impl FnMut(usize),
) -> Result<usize> {
    let (mut done, mut ended, mut elsewhere, mut cursor) = (0, 0, 0, None);
    let count = |read| {
        done = read;
        progress(read);
    };
    // An index in a later format must not stop the walk short of the other users.
    let mut outcome = match indexes.discover(None, count).await {
        Err(error) if !error.is_unreadable() => return Err(error),
        outcome => outcome,
    };
    indexes.refuse_laravel_cookie(None).await?;
    loop {
        let names = indexes.records.scan(Kind::Mark, &mut cursor).await?;
        elsewhere += names.iter().filter(|name| indexes.is_of_other_realm(name)).count();
        for user in names.iter().filter_map(|name| indexes.user_in(name)) {
            match indexes.read_by_digest(user).await {
                Ok((Some(Index { account, .. }), _)) => {
                    let (flagged, live) =
                        begin_ending(indexes, &account, |_| true, Ending::Revoked).await?;
                    finish_ending(indexes, &flagged).await?;
                    ended += live;
                }
                Err(error) if error.is_unreadable() => outcome = Err(error),
                other => drop(other?),
            }
            done += 1;
            progress(done);
        }
        if cursor.is_none() {
            if elsewhere > 0 && indexes.records.realm.is_none() {
                tracing::warn!(
                    users = elsewhere,
                    "users of named realms stay signed in: revoke each realm by its name"
                );
            }
            break;
        }
    }
    if indexes.records.has_evicted().await? {
        ended += Box::pin(revoke_unlisted(indexes, |_, _| true)).await?;
    }
    outcome.map(|()| ended)
}

/// Ends the device that `token` is for, if the token is still good.
pub(crate) async fn revoke_token(indexes: &Indexes, token: &RememberToken) -> Result<()> {
    if indexes.is_good(token).await? {
        let is_it = |handle: &str| handle == token.handle;
        let (flagged, _) = begin_ending(indexes, &token.account, is_it, Ending::Revoked).await?;
        finish_ending(indexes, &flagged).await?;
    }
    Ok(())
}

/// The index with the chosen devices flagged, and how many of them were live.
pub(super) async fn begin_ending(
    indexes: &Indexes,
    account: &Account,
    chosen: impl Fn(&str) -> bool,
    how: Ending,
) -> Result<(Index, usize)> {
    indexes.refuse_laravel_cookie(Some(account)).await?;
    flag(indexes, account, indexes.sightings(account).await?, chosen, how).await
}

/// The same, with `sightings` of sessions that the index may lack.
async fn flag(
    indexes: &Indexes,
    account: &Account,
    mut sightings: Vec<Sighting>,
    chosen: impl Fn(&str) -> bool,
    how: Ending,
) -> Result<(Index, usize)> {
    sightings.retain(|sighting| chosen(&sighting.handle));
    let is_chosen = |device: &Listing| chosen(&device.handle);
    let mut retry = indexes.retry(account);
    loop {
        let (mut index, slot) = indexes.read(account).await?;
        index.adopt(&sightings, indexes.records.now());
        let mut live = index.clone();
        live.devices.retain(is_chosen);
        if live.devices.is_empty() {
            return Ok((live, 0));
        }
        if how == Ending::Revoked {
            indexes.prune(&mut live, |_| true).await?;
        }
        // The dead are retired too: a Laravel app would accept one that passed a limit of ours.
        for device in index.devices.iter_mut().filter(|device| is_chosen(device)) {
            device.begin_ending(live.get(&device.handle).map_or(Ending::Quiet, |_| how));
        }
        if indexes.save(&index, &slot).await? {
            return Ok((index, live.devices.len()));
        }
        retry.again().await?;
    }
}

/// Retires the ids of the devices that are flagged in `index`, and then takes them off it.
///
/// Losing an id's mark does no harm: whoever won it listed the next id before the flag was set.
pub(super) async fn finish_ending(indexes: &Indexes, index: &Index) -> Result<()> {
    let ending: Vec<_> = index.devices.iter().filter(|it| it.is_ending()).collect();
    if ending.is_empty() {
        return Ok(());
    }
    let records = &indexes.records;
    for id in ending.iter().flat_map(|device| &device.ids) {
        records.retire(*id, &Retirement::new(Cause::Ended, None, records.now())).await?;
        records.discard(*id).await?;
    }
    let is_done = |device: &mut Listing| {
        let covers = |done: &&Listing| {
            done.handle == device.handle && device.ids.iter().all(|id| done.ids.contains(id))
        };
        device.is_ending() && ending.iter().any(covers)
    };
    let remove = |index: &mut Index| index.devices.extract_if(.., is_done).collect::<Vec<_>>();
    for device in indexes.edit(&index.account, remove).await? {
        if device.ending == Some(Ending::Revoked) {
            indexes.listeners.emit(EventKind::Revocation, Some((&index.account, &device.handle)));
        }
    }
    Ok(())
}
