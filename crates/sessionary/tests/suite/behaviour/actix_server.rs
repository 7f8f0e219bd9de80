//! actix-web on real sockets, where each worker has a runtime of its own.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    sync::{
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use actix_web::{HttpServer, dev::ServerHandle, rt::System};
use sessionary::{Sessions, store};
use sessionary_testkit::{Backend, http::Client};
use tokio::runtime::Runtime;

use super::requests::{MULTIPART, upload};
use crate::harness::routes::on_actix::app;

/// The app on three workers, until it is dropped.
struct Served {
    address: SocketAddr,
    handle: ServerHandle,
    thread: Option<JoinHandle<()>>,
}

impl Served {
    fn start(sessions: &Sessions) -> Self {
        let (sessions, (started, starting)) = (sessions.clone(), mpsc::channel());
        let serve = async move || {
            let server = HttpServer::new(move || app(&sessions)).workers(3);
            let server = server.disable_signals().bind("127.0.0.1:0").unwrap();
            let (address, server) = (server.addrs()[0], server.run());
            started.send((address, server.handle())).unwrap();
            server.await.unwrap();
        };
        let thread = Some(thread::spawn(move || System::new().block_on(serve())));
        let (address, handle) = starting.recv().unwrap();
        Self { address, handle, thread }
    }

    fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        drop(self.handle.stop(false));
        drop(self.thread.take().map(JoinHandle::join));
    }
}

/// The sessions are made on one runtime and used on three others, which then give way to three more.
fn workers_share_a_store_from_another_runtime(backend: Backend) {
    let (running, home) = (backend.start(), Runtime::new().unwrap());
    let settings = [("SESSIONARY_STORE_TIMEOUT", "60"), ("SESSIONARY_CSRF", "off")];
    let config = crate::stores::config(&running, &settings);
    home.block_on(store::migrate(&config)).unwrap();
    let sessions = home.block_on(Sessions::builder(config).build()).unwrap();
    let client = Client::new();

    for round in 1..=2 {
        let served = Served::start(&sessions);
        // Each connection that a stopped worker opened can fail one request, whose write may still
        // have reached the store.
        let in_doubt = AtomicUsize::new(0);
        let patience = Instant::now() + Duration::from_secs(60);
        let post = |path| loop {
            match client.post(&served.url(path)).send() {
                answer if answer.status == 503 && round == 2 => {
                    assert!(Instant::now() < patience, "the store did not come back");
                    in_doubt.fetch_add(usize::from(path == "/do/count"), Relaxed);
                }
                answer => return answer,
            }
        };
        post("/do/login?user=7");
        thread::scope(|scope| {
            for _ in 0..6 {
                scope.spawn(|| (0..5).for_each(|_| assert_eq!(post("/do/count").status, 200)));
            }
        });
        let (count, answered) = (post("/do/count").body.parse::<usize>().unwrap(), round * 31);
        let most = answered + in_doubt.load(Relaxed);
        assert!((answered..=most).contains(&count), "{count} is not in {answered}..={most}");
        assert_eq!(post("/do/address").body, "Some(127.0.0.1)");
        assert_eq!(home.block_on(sessions.devices(7).list()).unwrap().len(), 1);
    }
}

#[test]
fn workers_share_each_driver() {
    let backends = [
        (true, Backend::Memory),
        (cfg!(feature = "file"), Backend::File),
        (cfg!(feature = "sqlite"), Backend::Sqlite),
        (cfg!(feature = "postgres"), Backend::Postgres),
        (cfg!(feature = "mysql"), Backend::Mysql),
        (cfg!(feature = "redis"), Backend::Redis),
        (cfg!(feature = "redis"), Backend::RedisCluster),
        (cfg!(feature = "memcached"), Backend::Memcached),
        (cfg!(feature = "dynamodb"), Backend::DynamoDb),
    ];
    for (_, backend) in backends.into_iter().filter(|(is_built, _)| *is_built) {
        println!("on {backend:?}");
        workers_share_a_store_from_another_runtime(backend);
    }
}

#[test]
fn a_body_that_arrives_in_pieces_is_handed_on_whole_or_not_at_all() {
    let home = Runtime::new().unwrap();
    let served = Served::start(&home.block_on(sessionary::testing::sessions()));
    let client = Client::new();
    let token = client.get(&served.url("/do/token")).send().body;

    for token_first in [true, false] {
        let body = upload(&token, token_first, 1 << 20);
        let send = |length: usize| {
            let mut socket = TcpStream::connect(served.address).unwrap();
            socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
            let head = format!(
                "POST /echo HTTP/1.1\r\nhost: app\r\nconnection: close\r\ncookie: {}\r\n\
                 content-type: {MULTIPART}\r\ncontent-length: {}\r\n\r\n",
                client.cookie_header("127.0.0.1"),
                body.len(),
            );
            socket.write_all(head.as_bytes()).unwrap();
            for piece in body[..length].chunks(7000) {
                socket.write_all(piece).unwrap();
            }
            if length < body.len() {
                socket.shutdown(std::net::Shutdown::Write).unwrap();
            }
            let mut answer = Vec::new();
            drop(socket.read_to_end(&mut answer));
            answer
        };
        let whole = send(body.len());
        assert!(whole.starts_with(b"HTTP/1.1 200") && whole.ends_with(&body));
        assert!(!send(body.len() / 2).starts_with(b"HTTP/1.1 200"));
    }
}
