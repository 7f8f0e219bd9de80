//! `bench_sites ROUNDS`: what a signed-in request costs on a customer's site, by how many there are.
//!
//! Each line is one round: microseconds of CPU for a request among 3 sites, and among 100,000.
//! It uses the memory store and no HTTP, so that nothing dilutes the difference. It needs Linux.

use std::{collections::BTreeMap, env, error::Error, fs};

use http::{
    HeaderMap, Request,
    header::{COOKIE, LOCATION, SET_COOKIE},
    request::Parts,
};
use sessionary::{Config, Sessions, config::Cipher};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const HUB: &str = "https://hub.example";
const REQUESTS: u32 = 10_000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let rounds = env::args().nth(1).and_then(|rounds| rounds.parse().ok());
    let rounds: u32 = rounds.ok_or("usage: bench_sites ROUNDS")?;
    let (few, many) = (Case::new(3).await?, Case::new(100_000).await?);
    for _ in 0..rounds {
        // In this order, a machine that speeds up or slows down favours neither.
        let times = [few.time().await?, many.time().await?, many.time().await?, few.time().await?];
        println!("{:.3} {:.3}", times[0].midpoint(times[3]), times[1].midpoint(times[2]));
    }
    Ok(())
}

/// An app, and the request of a user who is signed in on one of its customers' sites.
struct Case {
    sessions: Sessions,
    request: Parts,
}

impl Case {
    async fn new(sites: u32) -> Result<Self> {
        let mut config = Config::new(Cipher::default().generate_key());
        "memory".clone_into(&mut config.store.driver);
        config.domains.sites = vec![HUB.parse()?];
        config.domains.serves_hub = Some(true);
        let sessions = Sessions::builder(config).may_join(async |_, _| Ok(true)).build().await?;

        let origin = |number| format!("https://customer-{number}.example");
        for number in 0..sites {
            sessions.sites().add(&origin(number).parse()?).await?;
        }
        // A process that has served every site holds them all in memory.
        let mut browser = Browser::default();
        for number in 0..sites {
            let exchange = sessions.begin(&mut browser.request(&origin(number))?, None);
            if !exchange.session().await?.is_on_customer_site() {
                return Err("a site was not kept".into());
            }
        }
        browser.sign_in(&sessions).await?;
        browser.open(&sessions, &origin(0)).await?;
        Ok(Self { request: browser.request(&origin(0))?, sessions })
    }

    async fn time(&self) -> Result<f64> {
        let start = cpu_micros()?;
        for _ in 0..REQUESTS {
            let mut exchange = self.sessions.begin(&mut self.request.clone(), None);
            if exchange.admit().await.is_some()
                || exchange.session().await?.user().is_none()
                || exchange.finish(&mut HeaderMap::new()).await.is_some()
            {
                return Err("a request was not served as the user's".into());
            }
        }
        Ok((cpu_micros()? - start) / f64::from(REQUESTS))
    }
}

/// Cookies, by origin and name.
#[derive(Default)]
struct Browser(BTreeMap<String, BTreeMap<String, String>>);

impl Browser {
    fn request(&self, url: &str) -> Result<Parts> {
        let cookies = self.0.get(&origin_of(url)).into_iter().flatten();
        let cookies: Vec<_> = cookies.map(|(name, value)| format!("{name}={value}")).collect();
        let request = Request::get(url).header("accept", "text/html");
        Ok(request.header(COOKIE, cookies.join("; ")).body(())?.into_parts().0)
    }

    fn keep(&mut self, url: &str, headers: &HeaderMap) -> Result<()> {
        for line in headers.get_all(SET_COOKIE) {
            let pair = line.to_str()?.split(';').next().and_then(|pair| pair.split_once('='));
            let (name, value) = pair.ok_or("a cookie has no value")?;
            self.0.entry(origin_of(url)).or_default().insert(name.into(), value.into());
        }
        Ok(())
    }

    async fn sign_in(&mut self, sessions: &Sessions) -> Result<()> {
        let exchange = sessions.begin(&mut self.request(HUB)?, None);
        exchange.session().await?.login(7).await?;
        let mut headers = HeaderMap::new();
        exchange.finish(&mut headers).await;
        self.keep(HUB, &headers)
    }

    /// Follows the handshake until the app would answer.
    async fn open(&mut self, sessions: &Sessions, url: &str) -> Result<()> {
        let mut url = url.to_owned();
        while let Some(answer) = sessions.begin(&mut self.request(&url)?, None).admit().await {
            self.keep(&url, answer.headers())?;
            let next = answer.headers().get(LOCATION).ok_or("the handshake stopped")?;
            url = next.to_str()?.to_owned();
        }
        Ok(())
    }
}

fn origin_of(url: &str) -> String {
    url.split('/').take(3).collect::<Vec<_>>().join("/")
}

/// How long this thread has been on a CPU.
fn cpu_micros() -> Result<f64> {
    let stat = fs::read_to_string("/proc/thread-self/schedstat")?;
    Ok(stat.split(' ').next().unwrap_or_default().parse::<f64>()? / 1000.0)
}
