//! The loads of many requests in one round trip.
//!
//! They are plain commands, because a value that passes through a script costs Redis more than twice
//! as much.

use std::{slice, sync::Arc};

use futures_util::future::try_join_all;
use redis::{Cmd, Pipeline, Value};
use tokio::sync::oneshot;

use super::{
    deliver::deliver,
    errors,
    gather::{self, Batch as _, Gathering, KEYS_PER_COMMAND, Reply},
    node::Effect,
    topology::{Shape, Topology},
};
use crate::store::{
    Key, Kind,
    cache::{Failure, Keys},
};

/// What `PTTL` says of a key that is not there.
const NO_SUCH_KEY: i64 = -2;

/// One item for each key.
type Answer = Vec<Option<Found>>;

pub(super) struct Found {
    pub(super) stored: Vec<u8>,
    /// `None` if it never expires, or if that was not asked.
    pub(super) millis_left: Option<u64>,
}

pub(super) struct Loads {
    topology: Arc<Topology>,
    waiting: Gathering<Batch>,
}

#[derive(Default)]
struct Batch {
    questions: Vec<Question>,
    /// How many of the questions are each caller's, and where its answer goes.
    callers: Vec<(usize, Reply<Answer>)>,
}

struct Question {
    key: String,
    with_expiry: bool,
}

impl Loads {
    pub(super) fn new(topology: &Arc<Topology>) -> Self {
        Self { topology: Arc::clone(topology), waiting: Gathering::default() }
    }

    /// A mark that is loaded beside a session is hardly ever there, so nobody asks when it expires
    /// until it turns out to be.
    pub(super) async fn load(&self, layout: &Keys, keys: &[Key<'_>]) -> Result<Answer, Failure> {
        let has_session = keys.iter().any(|key| key.kind == Kind::Session);
        let is_likely = |key: &Key<'_>| !has_session || key.kind != Kind::Mark;
        let answer = self.ask(layout, keys, is_likely).await.map_err(gather::stopped)??;
        if keys.iter().zip(&answer).all(|(key, found)| found.is_none() || is_likely(key)) {
            return Ok(answer);
        }
        self.ask(layout, keys, |_| true).await.map_err(gather::stopped)?
    }

    fn ask(
        &self,
        layout: &Keys,
        keys: &[Key<'_>],
        with_expiry: impl Fn(&Key<'_>) -> bool,
    ) -> oneshot::Receiver<Result<Answer, Failure>> {
        let (reply, answer) = oneshot::channel();
        let question = |key| Question { with_expiry: with_expiry(key), key: layout.full(*key) };
        let add = |batch: &mut Batch| {
            batch.questions.extend(keys.iter().map(question));
            batch.callers.push((keys.len(), reply));
        };
        if self.topology.shape == Shape::Cluster {
            // One node's fault must not fail the loads of another's. The task notices a dead node
            // even if the caller gives up.
            let mut batch = Batch::default();
            add(&mut batch);
            tokio::spawn(batch.send(Arc::clone(&self.topology)));
        } else {
            self.waiting.join(&self.topology, add);
        }
        answer
    }
}

impl gather::Batch for Batch {
    async fn send(self, topology: Arc<Topology>) {
        // Keys in different slots cannot share a command.
        let keys_per_command = match topology.shape {
            Shape::Cluster => 1,
            _ => KEYS_PER_COMMAND,
        };
        let reads = self.questions.chunks(keys_per_command).map(|some| read(&topology, some));
        let mut found = try_join_all(reads).await.map(|found| found.into_iter().flatten());
        for (count, reply) in self.callers {
            let share = found.as_mut().map(|found| found.take(count).collect());
            // The caller may have given up.
            let _ = reply.send(share.map_err(|failure| failure.clone()));
        }
    }
}

/// The values are read first. If a key is written meanwhile, its old value then comes with the new
/// expiry, and no swap can succeed on it. The other way round, a new lock could pass for expired.
async fn read(topology: &Arc<Topology>, questions: &[Question]) -> Result<Answer, Failure> {
    let mut commands = Pipeline::with_capacity(1 + questions.len());
    commands.add_command(command("MGET", questions));
    for question in questions.iter().filter(|question| question.with_expiry) {
        commands.add_command(command("PTTL", slice::from_ref(question)));
    }
    let first = questions.first().map_or("", |question| &question.key);
    let answers = deliver(topology, first.as_bytes(), &commands, Effect::Reads).await?;

    let mut answers = answers.answers()?.into_iter();
    let values = match answers.next() {
        Some(Value::Array(values)) if values.len() == questions.len() => values,
        _ => return Err(errors::unexpected()),
    };
    let mut found = Vec::with_capacity(values.len());
    for (value, question) in values.into_iter().zip(questions) {
        found.push(match (value, question.with_expiry.then(|| answers.next())) {
            (Value::Nil, _) | (_, Some(Some(Value::Int(NO_SUCH_KEY)))) => None,
            (Value::BulkString(stored), Some(Some(Value::Int(left)))) => {
                Some(Found { stored, millis_left: left.try_into().ok() })
            }
            (Value::BulkString(stored), None) => Some(Found { stored, millis_left: None }),
            _ => return Err(errors::unexpected()),
        });
    }
    Ok(found)
}

fn command(verb: &str, questions: &[Question]) -> Cmd {
    let size = questions.iter().map(|question| question.key.len()).sum::<usize>();
    let mut command = Cmd::with_capacity(1 + questions.len(), verb.len() + size);
    command.arg(verb);
    questions.iter().for_each(|question| _ = command.arg(&question.key));
    command
}
