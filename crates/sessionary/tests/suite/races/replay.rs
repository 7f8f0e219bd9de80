//! However requests overlap, the session ends up as if they had run one after another.

use std::collections::BTreeMap;

use proptest::{collection::vec, option, prelude::*, sample::select, test_runner::RngSeed};
use serde_json::{Value, json};
use sessionary::{Result, Session};

use super::schedule::{Failure, Stage};
use crate::harness::{Browser, Fate, give_way, guest};

const NUMBERS: &[&str] = &["n", "a.n"];
const LISTS: &[&str] = &["list", "a.list"];
const MESSAGES: &[&str] = &["status", "notice"];

/// Few keys, so that requests collide; each holds one type, so that no step fails.
#[derive(Clone, Debug)]
enum Step {
    Put(&'static str, i64),
    Increment(&'static str, i64),
    /// Unlike an increment, it gives another result in another order.
    Update(&'static str, i64),
    Push(&'static str, i64),
    Flash(&'static str, i64),
    Forget(&'static str),
}

#[derive(Clone, Debug)]
struct Request {
    in_tapped_app: bool,
    /// Turns that pass before it starts, and between its load and its steps.
    waits: (usize, usize),
    steps: Vec<Step>,
}

/// The keys that hold something.
type Model = BTreeMap<String, Value>;

impl Step {
    fn run(&self, session: &Session) -> Result<()> {
        match *self {
            Self::Put(key, n) => session.put(key, n)?,
            Self::Increment(key, n) => _ = session.increment_by(key, n)?,
            Self::Update(key, n) => _ = session.update(key, move |old| old.unwrap_or(0) * 3 + n)?,
            Self::Push(key, n) => session.push(key, n)?,
            Self::Flash(key, n) => session.flash(key, n)?,
            Self::Forget(key) => session.forget(key),
        }
        Ok(())
    }

    fn model(&self, model: &mut Model) {
        let number = |key| model.get(key).and_then(Value::as_i64).unwrap_or(0);
        let (key, value) = match *self {
            Self::Put(key, n) | Self::Flash(key, n) => (key, json!(n)),
            Self::Increment(key, n) => (key, json!(number(key) + n)),
            Self::Update(key, n) => (key, json!(number(key) * 3 + n)),
            Self::Push(key, n) => {
                let list = model.get(key).and_then(Value::as_array).into_iter();
                (key, list.flatten().cloned().chain([json!(n)]).collect())
            }
            Self::Forget(key) => {
                return model.retain(|held, _| held != key && held.split('.').next() != Some(key));
            }
        };
        model.insert(key.to_owned(), value);
    }
}

fn requests() -> impl Strategy<Value = Vec<Request>> {
    let on = |keys, step: fn(_, _) -> Step| {
        (select(keys), -2..3_i64).prop_map(move |(key, n)| step(key, n))
    };
    let step = prop_oneof![
        on(NUMBERS, Step::Put),
        on(NUMBERS, Step::Increment),
        on(NUMBERS, Step::Update),
        on(LISTS, Step::Push),
        on(MESSAGES, Step::Flash),
        select([NUMBERS, LISTS, MESSAGES, &["a"]].concat()).prop_map(Step::Forget),
    ];
    let request = (any::<bool>(), (0..40_usize, 0..40_usize), vec(step, 1..5));
    let request =
        request.prop_map(|(in_tapped_app, waits, steps)| Request { in_tapped_app, waits, steps });
    vec(request, 2..6)
}

fn failures() -> impl Strategy<Value = Option<Failure>> {
    let fate = select(vec![Fate::Refused, Fate::AnswerLost, Fate::Late(20)]);
    option::of((0..12_usize, 1..3_usize, fate).prop_map(|(from, count, fate)| Failure {
        from,
        until: from + count,
        fate,
    }))
}

/// Whether some order of `requests` leads from `model` to `wanted`. One that failed may be left out.
fn is_reachable(model: &Model, requests: &[(&Request, bool)], wanted: &Model) -> bool {
    let comes_next = |at| {
        let (mut model, mut rest) = (model.clone(), requests.to_vec());
        let (request, _) = rest.remove(at);
        request.steps.iter().for_each(|step| step.model(&mut model));
        is_reachable(&model, &rest, wanted)
    };
    model == wanted && requests.iter().all(|(_, failed)| *failed)
        || (0..requests.len()).any(comes_next)
}

async fn open_page(stage: &Stage, browser: &Browser) -> Model {
    let look = browser.page("/").serve(&stage.plain, async |session| {
        let keys = [NUMBERS, LISTS, MESSAGES].concat().into_iter();
        let held = keys.filter_map(|key| Some((key, session.get::<Value>(key).unwrap()?)));
        Ok(BTreeMap::from_iter(held))
    });
    serde_json::from_value(look.await.ok()).unwrap()
}

async fn check(requests: &[Request], seed: u64, failure: Option<Failure>) {
    let stage = Stage::new().await;
    let browser = guest(&stage.plain).await;
    stage.play(seed, failure);
    let start = |Request { in_tapped_app, waits, steps }| {
        let app = if in_tapped_app { &stage.tapped } else { &stage.delayed };
        let request = browser.post("/").serve(app, async move |session| {
            give_way(waits.1).await;
            steps.iter().try_for_each(|step| step.run(&session))
        });
        tokio::spawn(async move {
            give_way(waits.0).await;
            request.await
        })
    };
    let tasks: Vec<_> = requests.iter().cloned().map(start).collect();
    let mut outcomes = Vec::new();
    for (request, task) in requests.iter().zip(tasks) {
        let answer = task.await.unwrap();
        if answer.status != 200 {
            assert!(failure.is_some(), "{answer:?}");
            answer.failure(503);
        }
        outcomes.push((request, answer.status != 200));
    }
    give_way(20).await;

    let mut found = open_page(&stage, &browser).await;
    assert!(is_reachable(&Model::new(), &outcomes, &found), "no order gives {found:?}");
    found.retain(|key, _| !MESSAGES.contains(&key.as_str()));
    assert_eq!(open_page(&stage, &browser).await, found, "a message is shown once");
}

#[tokio::test]
#[should_panic = "no order gives"]
async fn without_compare_and_swap_no_order_fits() {
    let request = |in_tapped_app, waits| Request {
        in_tapped_app,
        waits,
        steps: vec![Step::Increment("n", 1)],
    };
    let unchecked = Failure { from: 0, until: usize::MAX, fate: Fate::Unchecked };
    check(&[request(true, (0, 2000)), request(false, (500, 0))], 1, Some(unchecked)).await;
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn overlapping_requests_equal_some_serial_order(
        requests in requests(),
        seed: u64,
        failure in failures(),
    ) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
        runtime.unwrap().block_on(check(&requests, seed, failure));
    }
}
