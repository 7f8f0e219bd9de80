//! One connection that every request shares.
//!
//! Callers add their commands to an outbox. A task sends all that have gathered there in one write,
//! and hands out the answers. A system call costs both ends far more than a command does, and nothing
//! waits for a timer or for an earlier answer.

use std::{
    collections::VecDeque,
    future::poll_fn,
    io, mem,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::{
    sync::oneshot,
    task::yield_now,
    time::{Instant, Sleep, sleep, timeout},
};

use super::{
    dialer::{Address, Dialer},
    errors::Fault,
    resp::{Commands, Request, Value},
    wire::Wire,
};
use crate::{Timestamp, store::gather::let_others_join};

const GATHERING_ROUNDS: usize = 4;

/// An answer for each command, or the first refusal.
pub(super) type Answers = Result<Vec<Value>, Fault>;

pub(super) struct Connection(Arc<Mutex<Outbox>>);

#[derive(Default)]
struct Outbox {
    commands: Commands,
    calls: Vec<Call>,
    pump: Option<Waker>,
    /// It takes no more calls. Those that it has may still be answered.
    is_closed: bool,
    answered: Option<Timestamp>,
}

struct Call {
    count: usize,
    answers: Vec<Value>,
    deadline: Instant,
    /// Gone once the deadline has passed.
    reply: Option<oneshot::Sender<Answers>>,
}

impl Connection {
    /// It takes calls at once, and sends them when it has logged in.
    pub(super) fn open(address: Address, dialer: Arc<Dialer>) -> Self {
        let outbox = Arc::<Mutex<Outbox>>::default();
        let (sent, alarm) = (VecDeque::new(), Box::pin(sleep(dialer.timeout)));
        let mut pump = Pump { outbox: Arc::clone(&outbox), sent, alarm, is_alarm_set: false };
        tokio::spawn(async move {
            let ended = match timeout(dialer.timeout, Wire::open(&address, &dialer)).await {
                Ok(Ok(wire)) => pump.run(wire, dialer.is_cluster).await,
                Ok(Err(fault)) => Err(fault),
                Err(_) => Err(io::ErrorKind::TimedOut.into()),
            };
            if let Err(fault) = ended {
                pump.fail(&fault);
            }
        });
        Self(outbox)
    }

    /// `None` if the connection is closed, and nothing was sent.
    pub(super) fn send(
        &self,
        request: Request<'_>,
        limit: Duration,
    ) -> Option<oneshot::Receiver<Answers>> {
        // A limit may be too long to add to a moment.
        let deadline = Instant::now() + limit.min(Duration::from_secs(24 * 3600));
        let ((reply, answers), mut outbox) = (oneshot::channel(), self.0.lock());
        if outbox.is_closed {
            return None;
        }
        request(&mut outbox.commands);
        let count = mem::take(&mut outbox.commands.count);
        outbox.calls.push(Call { count, answers: Vec::new(), deadline, reply: Some(reply) });
        let pump = outbox.pump.take();
        drop(outbox);
        pump.into_iter().for_each(Waker::wake);
        Some(answers)
    }

    /// Whether it seems open, but has not answered for a second or two.
    pub(super) fn has_been_idle(&self) -> bool {
        let (now, outbox) = (Timestamp::now().unix(), self.0.lock());
        !outbox.is_closed && outbox.answered.is_some_and(|then| now.abs_diff(then.unix()) > 1)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let mut outbox = self.0.lock();
        outbox.is_closed = true;
        let pump = outbox.pump.take();
        drop(outbox);
        pump.into_iter().for_each(Waker::wake);
    }
}

/// The task that moves the bytes.
struct Pump {
    outbox: Arc<Mutex<Outbox>>,
    /// The calls that are owed answers, the oldest first.
    sent: VecDeque<Call>,
    /// One timer for all of them, which rings no later than the first deadline.
    alarm: Pin<Box<Sleep>>,
    is_alarm_set: bool,
}

enum Next {
    Send,
    HangUp,
}

impl Pump {
    async fn run(&mut self, mut wire: Wire, is_cluster: bool) -> Result<(), Fault> {
        while let Next::Send = poll_fn(|context| self.poll(&mut wire, context)).await? {
            if is_cluster {
                self.let_calls_gather().await;
            } else if !self.sent.is_empty() {
                let_others_join().await;
            }
            let mut outbox = self.outbox.lock();
            wire.queue(&mut outbox.commands.bytes);
            let soonest = outbox.calls.iter().map(|call| call.deadline).min();
            self.sent.extend(outbox.calls.drain(..));
            drop(outbox);
            self.ring_by(soonest);
        }
        Ok(())
    }

    /// Each node has only a share of the calls, and the other nodes' answers bring more. So it lets the
    /// runtime look at its sockets, for as long as that adds any.
    async fn let_calls_gather(&mut self) {
        for _ in 0..GATHERING_ROUNDS {
            let before = self.outbox.lock().calls.len();
            yield_now().await;
            if self.outbox.lock().calls.len() == before {
                return;
            }
        }
    }

    fn poll(&mut self, wire: &mut Wire, context: &mut Context<'_>) -> Poll<Result<Next, Fault>> {
        // A server that hangs up may have answered first, or said why.
        let (sending, mut has_answered) = (wire.poll_send(context), false);
        while let Poll::Ready(answer) = wire.poll_answer(context)? {
            self.hand_over(answer)?;
            has_answered = true;
        }
        let _ = sending?;
        while self.is_alarm_set && self.alarm.as_mut().poll(context).is_ready() {
            self.give_up_on_the_overdue();
        }

        let mut outbox = self.outbox.lock();
        if has_answered {
            outbox.answered = Some(Timestamp::now());
        }
        if !outbox.calls.is_empty() {
            return Poll::Ready(Ok(Next::Send));
        }
        if outbox.is_closed && self.sent.iter().all(|call| call.reply.is_none()) {
            return Poll::Ready(Ok(Next::HangUp));
        }
        outbox.pump = Some(context.waker().clone());
        Poll::Pending
    }

    fn hand_over(&mut self, answer: Value) -> Result<(), Fault> {
        let Some(call) = self.sent.front_mut() else {
            return Err(Fault::of(&answer).unwrap_or(Fault::Garbled));
        };
        call.answers.reserve_exact(call.count - call.answers.len());
        call.answers.push(answer);
        if let Some(call) = self.sent.pop_front_if(|call| call.answers.len() >= call.count) {
            let answers = call.answers.iter().find_map(Fault::of).map_or(Ok(call.answers), Err);
            // After a failover, the same name may lead a new connection to the new primary.
            if let Err(Some("READONLY" | "NOAUTH")) = answers.as_ref().map_err(Fault::code) {
                self.outbox.lock().is_closed = true;
            }
            // The caller may have given up.
            let _ = call.reply.map(|reply| reply.send(answers));
        }
        Ok(())
    }

    fn ring_by(&mut self, deadline: Option<Instant>) {
        if let Some(at) = deadline.filter(|at| !self.is_alarm_set || *at < self.alarm.deadline()) {
            self.alarm.as_mut().reset(at);
            self.is_alarm_set = true;
        }
    }

    /// Later calls go to a new connection, and the others here keep the time that they have left.
    fn give_up_on_the_overdue(&mut self) {
        let now = Instant::now();
        for call in self.sent.iter_mut().filter(|call| call.deadline <= now) {
            self.outbox.lock().is_closed = true;
            let _ = call.reply.take().map(|reply| reply.send(Err(io::ErrorKind::TimedOut.into())));
        }
        self.is_alarm_set = false;
        let waiting = self.sent.iter().filter(|call| call.reply.is_some());
        self.ring_by(waiting.map(|call| call.deadline).min());
    }

    fn fail(&mut self, fault: &Fault) {
        let mut outbox = self.outbox.lock();
        outbox.is_closed = true;
        self.sent.extend(outbox.calls.drain(..));
        drop(outbox);
        for call in self.sent.drain(..) {
            let fault = call.answers.iter().find_map(Fault::of).unwrap_or_else(|| fault.clone());
            let _ = call.reply.map(|reply| reply.send(Err(fault)));
        }
    }
}

impl Drop for Pump {
    /// A task dies with its runtime, which the store may outlive.
    fn drop(&mut self) {
        self.fail(&io::ErrorKind::ConnectionAborted.into());
    }
}
