//! The same races, with a store that fails at each of their steps in turn.

use super::{
    change_of_id::{Finish, Race},
    schedule::{Failure, Stage},
};
use crate::harness::{Fate, eventually, give_way};

const FATES: [Fate; 3] = [Fate::Refused, Fate::AnswerLost, Fate::Late(30)];

#[derive(Clone, Copy)]
enum Victim {
    Login,
    Rival,
}

/// Runs every race with `count` calls failing, from each call that the victim makes.
async fn at_every_step(stage: &Stage, victim: Victim, count: usize, check: impl AsyncFn(&Finish)) {
    let apps = match victim {
        Victim::Login => [&stage.plain, &stage.tapped, &stage.delayed],
        Victim::Rival => [&stage.plain, &stage.delayed, &stage.tapped],
    };
    let mut seed = count as u64 % 1000 * 10_000;
    for (race, fate) in Race::all(0).flat_map(|race| FATES.map(|fate| (race, fate))) {
        // A race may end early, so it takes several that do to show that the steps are used up.
        let (mut from, mut spared) = (0, 0);
        while spared < 3 {
            seed += 1;
            let until = count.saturating_add(from);
            let failure = Failure { from, until, fate };
            println!("seed {seed}, {failure:?}");
            stage.play(seed, Some(failure));
            let finish = Race { handicap: seed as usize * 7 % 60, ..race }.run(apps).await;
            (from, spared) = if stage.calm() > from { (from + 1, 0) } else { (from, spared + 1) };
            give_way(30).await;
            check(&finish).await;
        }
    }
}

async fn nothing_is_lost(victim: Victim, count: usize) {
    let stage = Stage::new().await;
    at_every_step(&stage, victim, count, async |finish| {
        let app = &stage.plain;
        let expected = usize::from(finish.assert_whole(app).await);
        let is_tidy = async || app.devices(&*finish.user).list().await.unwrap().len() <= expected;
        eventually("a record that no browser has to go", is_tidy).await;
    })
    .await;
}

#[tokio::test]
async fn a_login_survives_a_failure_at_any_step() {
    nothing_is_lost(Victim::Login, 1).await;
}

#[tokio::test]
async fn a_login_survives_a_short_outage_at_any_step() {
    nothing_is_lost(Victim::Login, 2).await;
}

#[tokio::test]
async fn a_rival_that_fails_at_any_step_does_no_harm() {
    let stage = Stage::new().await;
    let check = async |finish: &Finish| _ = finish.assert_whole(&stage.plain).await;
    at_every_step(&stage, Victim::Rival, 1, check).await;
}

#[tokio::test]
async fn an_outage_that_outlasts_a_login_revives_and_doubles_nothing() {
    let stage = Stage::with_timeout("0.005").await;
    let check = async |finish: &Finish| _ = finish.assert_safe(&stage.plain).await;
    at_every_step(&stage, Victim::Login, usize::MAX, check).await;
}
