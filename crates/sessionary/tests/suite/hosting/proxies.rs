//! Poolers, and proxies with shards behind them.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use sessionary::store;
use sessionary_testkit::{Backend, output, postgres::psql};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpStream, tcp::OwnedReadHalf},
};

use super::{PATIENT, crowd, findings, relay};
use crate::stores::{config, database::url, open, refusal};

#[tokio::test]
async fn two_processes_share_a_pooler_in_transaction_mode() {
    let running = Backend::PgBouncer.start();
    let stores = [open(&running, &[PATIENT]).await, open(&running, &[PATIENT]).await];
    crowd(&stores).await;
    assert!(findings(&stores[0]).await.contains("a pooler"));

    let direct = Backend::Postgres.start();
    assert!(!findings(&open(&direct, &[PATIENT]).await).await.contains("pooler"));
}

#[tokio::test]
async fn a_schema_is_found_behind_a_pooler_and_a_path_of_several_is_explained() {
    for backend in [Backend::Postgres, Backend::PgBouncer] {
        let running = backend.start();
        let sql = |sql| output(&mut psql(&running, &url(&running), sql));
        sql("CREATE SCHEMA app");
        let one = format!("{}?search_path=app", url(&running));
        crowd(&[open(&running, &[PATIENT, ("DB_URL", &one)]).await]).await;
        assert!(sql("SELECT count(*) FROM app.sessions").contains("60"));

        let several = [PATIENT, ("DB_SEARCH_PATH", "public, app")];
        if backend == Backend::Postgres {
            store::open(&config(&running, &several)).await.unwrap();
        } else {
            let error = refusal(&running, &several).await;
            assert!(error.starts_with("DB_SEARCH_PATH") && error.contains("one schema"), "{error}");
        }
    }
}

/// What a proxy does with a script that has several keys.
#[derive(Clone, Copy)]
enum Spanning {
    Refuses(&'static str),
    SendsItToTheFirstKeysShard,
}

#[tokio::test]
async fn parallel_writes_get_through_a_proxy_that_keeps_a_script_to_one_shard() {
    for habit in [
        Spanning::Refuses("CROSSSLOT Keys in request don't hash to the same slot"),
        Spanning::Refuses("ERR CROSSSLOT Keys in request don't hash to the same slot"),
        Spanning::SendsItToTheFirstKeysShard,
    ] {
        let (running, met) = (Backend::Redis.start(), Arc::new(AtomicUsize::new(0)));
        let count = Arc::clone(&met);
        let carry = move |client, server| shard(client, server, habit, Arc::clone(&count));
        let port = relay(&running, carry).await;
        crowd(&[open(&running, &[PATIENT, ("REDIS_PORT", &port)]).await]).await;
        assert!(met.load(SeqCst) > 0);
    }
}

async fn shard(
    client: TcpStream,
    server: TcpStream,
    habit: Spanning,
    met: Arc<AtomicUsize>,
) -> io::Result<()> {
    let ((from_client, mut to_client), (mut from_server, mut to_server)) =
        (client.into_split(), server.into_split());
    tokio::spawn(async move { tokio::io::copy(&mut from_server, &mut to_client).await });
    let mut from_client = BufReader::new(from_client);
    loop {
        let mut words = Vec::new();
        for _ in 0..length(&mut from_client).await? {
            let mut word = vec![0; length(&mut from_client).await?];
            from_client.read_exact(&mut word).await?;
            from_client.read_u16().await?;
            words.push(word);
        }
        if words[0].starts_with(b"EVAL") && words[2] != b"1" {
            met.fetch_add(1, SeqCst);
            match habit {
                // The server echoes it, which keeps the answers in order.
                Spanning::Refuses(why) => {
                    words = ["EVAL", "return {err = ARGV[1]}", "0", why].map(Vec::from).into();
                }
                Spanning::SendsItToTheFirstKeysShard => {
                    let keys: usize = str::from_utf8(&words[2]).unwrap().parse().unwrap();
                    words[4..3 + keys].iter_mut().for_each(|key| key.extend(b"-elsewhere"));
                }
            }
        }
        let mut command = format!("*{}\r\n", words.len()).into_bytes();
        for word in words {
            command.extend([format!("${}\r\n", word.len()).as_bytes(), &word, b"\r\n"].concat());
        }
        to_server.write_all(&command).await?;
    }
}

/// The number in a line such as `*3` or `$5`.
async fn length(stream: &mut BufReader<OwnedReadHalf>) -> io::Result<usize> {
    let mut line = String::new();
    stream.read_line(&mut line).await?;
    line.get(1..).unwrap_or_default().trim().parse().map_err(io::Error::other)
}
