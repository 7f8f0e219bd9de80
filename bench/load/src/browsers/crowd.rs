//! Keeps every connection busy, each time for a browser that is picked at random.
//!
//! That makes the time between one browser's requests exponential, as it is between independent
//! arrivals, with a mean that the [`Pace`](crate::Pace) sets.

use std::time::{Duration, Instant};

use fastrand::Rng;
use mio::{Events, Poll, Token};

use crate::{Result, Route, Tally, Traffic, browser::Browser, connection::Connection};

const PATIENCE: Duration = Duration::from_secs(30);
const MINUTE: Duration = Duration::from_secs(60);

/// What lasts from one load to the next.
pub struct Crowd {
    port: u16,
    browsers: Vec<Browser>,
    poll: Poll,
    connections: Vec<Connection>,
    random: Rng,
    pages_opened: u64,
    /// The server's clock is `born.elapsed() + ahead`, and is `owed` this many more seconds.
    born: Instant,
    ahead: Duration,
    owed: f64,
}

/// What a connection waits for.
enum Pending<'a> {
    Page { browser: usize, route: &'a Route, sent: Instant },
    Tick(Duration),
}

struct Load<'a> {
    crowd: &'a mut Crowd,
    traffic: &'a Traffic,
    /// A browser has several tabs only where there are more connections than browsers.
    tabs: usize,
    /// Each browser, once for each of its tabs that waits for nothing.
    idle: Vec<usize>,
    pending: Vec<Option<Pending<'a>>>,
    request: String,
    latencies: Vec<Duration>,
    tally: Tally,
}

impl Crowd {
    pub fn new(port: u16, browsers: Vec<Browser>) -> Result<Self> {
        Ok(Self {
            port,
            browsers,
            poll: Poll::new()?,
            connections: Vec::new(),
            random: Rng::with_seed(0),
            pages_opened: 0,
            born: Instant::now(),
            ahead: Duration::ZERO,
            owed: 0.0,
        })
    }

    pub fn send(&mut self, traffic: &Traffic) -> Result<Tally> {
        if self.browsers.is_empty() || traffic.routes.is_empty() {
            return Err("a load needs a browser and a route".into());
        }
        self.connections.truncate(traffic.connections);
        for slot in 0..traffic.connections {
            if slot == self.connections.len() {
                self.connections.push(self.connect(slot)?);
            } else if !self.connections[slot].is_open() {
                self.connections[slot] = self.connect(slot)?;
            }
        }
        let tabs = traffic.connections.div_ceil(self.browsers.len());
        let load = Load {
            idle: (0..tabs).flat_map(|_| 0..self.browsers.len()).collect(),
            pending: (0..traffic.connections).map(|_| None).collect(),
            crowd: self,
            traffic,
            tabs,
            request: String::new(),
            latencies: Vec::new(),
            tally: Tally::default(),
        };
        load.run()
    }

    fn connect(&self, slot: usize) -> Result<Connection> {
        Connection::open(self.port, self.poll.registry(), Token(slot))
    }
}

impl Load<'_> {
    fn run(mut self) -> Result<Tally> {
        let (start, length) = (Instant::now(), Duration::try_from_secs_f64(self.traffic.seconds)?);
        let most = self.traffic.requests.unwrap_or(u64::MAX);
        let mut busy = self.traffic.connections.min(most.try_into()?);
        for slot in 0..busy {
            self.ask(slot, start)?;
        }

        let mut events = Events::with_capacity(self.traffic.connections);
        let mut is_sending = true;
        while busy > 0 {
            self.crowd.poll.poll(&mut events, Some(PATIENCE))?;
            if events.is_empty() {
                return Err(format!("the server was silent for {PATIENCE:?}").into());
            }
            for Token(slot) in events.iter().map(|event| event.token()) {
                let now = Instant::now();
                if !self.take_answer(slot, now)? {
                    continue;
                }
                if is_sending && (now - start >= length || self.tally.requests >= most) {
                    is_sending = false;
                    let answered = self.latencies.len() as f64;
                    self.tally.per_second = answered / (now - start).as_secs_f64();
                }
                if is_sending { self.ask(slot, now)? } else { busy -= 1 }
            }
        }

        self.latencies.sort_unstable();
        let slow = self.latencies.get(self.latencies.len() * 99 / 100);
        self.tally.p99_ms = slow.map_or(0.0, |latency| latency.as_secs_f64() * 1000.0);
        Ok(self.tally)
    }

    fn ask(&mut self, slot: usize, now: Instant) -> Result<()> {
        let (crowd, traffic) = (&mut *self.crowd, self.traffic);
        self.request.clear();
        if let Some(pace) = &traffic.pace {
            let tick = pace.tick_seconds;
            if crowd.owed >= tick as f64 {
                crowd.owed -= tick as f64;
                self.pending[slot] = Some(Pending::Tick(Duration::from_secs(tick)));
                let request = format!("GET /clock/{tick} HTTP/1.1\r\nHost: localhost\r\n\r\n");
                return crowd.connections[slot].send(&request);
            }
            crowd.owed += pace.think_seconds / crowd.browsers.len() as f64;
        }

        let index = self.idle.swap_remove(crowd.random.usize(..self.idle.len()));
        let route = &traffic.routes[crowd.random.usize(..traffic.routes.len())];
        let (browser, time) = (&mut crowd.browsers[index], now - crowd.born + crowd.ahead);
        self.tally.requests += 1;
        self.tally.after_a_minute += u64::from(time >= browser.last_seen + MINUTE);
        browser.last_seen = time;

        crowd.pages_opened += 1;
        let path = route.path.replace("{}", &crowd.pages_opened.to_string());
        browser.open(path, traffic, &mut self.request);
        self.pending[slot] = Some(Pending::Page { browser: index, route, sent: now });
        crowd.connections[slot].send(&self.request)
    }

    /// Returns whether an answer is whole, which frees the connection.
    fn take_answer(&mut self, slot: usize, now: Instant) -> Result<bool> {
        let Some(pending) = &self.pending[slot] else { return Ok(false) };
        let Some(answer) = self.crowd.connections[slot].receive()? else { return Ok(false) };
        let (status, body) = (answer.status, answer.body);
        match *pending {
            Pending::Tick(by) if status == 200 => self.crowd.ahead += by,
            Pending::Tick(_) => return Err(format!("/clock answered {status}").into()),
            Pending::Page { browser: index, route, sent } => {
                let browser = &mut self.crowd.browsers[index];
                if status != 200 || !browser.is_own_answer(route, body, self.tabs) {
                    let path = &route.path;
                    return Err(format!("{path} gave browser {index} {status}: {body:.300}").into());
                }
                for line in answer.cookies {
                    let name = browser.keep(line)?;
                    match self.tally.cookies_set.get_mut(name) {
                        Some(count) => *count += 1,
                        None => _ = self.tally.cookies_set.insert(name.into(), 1),
                    }
                }
                self.latencies.push(now - sent);
                self.idle.push(index);
            }
        }
        self.pending[slot] = None;
        Ok(true)
    }
}
