//! memcached, alone or three together.

use std::{
    io::{Read, Write},
    net::{Ipv4Addr, TcpStream},
    path::Path,
    sync::LazyLock,
};

use crate::{Running, Server, is_listening, program, running::Tenancy, unique_name};

static SINGLE: LazyLock<Server> = LazyLock::new(plain);
static SEVERAL: LazyLock<Vec<Server>> = LazyLock::new(three);

/// Sends commands in the text protocol, and returns their answers.
pub fn ask(port: u16, commands: &[u8]) -> Vec<u8> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).expect("memcached listens");
    stream.write_all(&[commands, b"\r\nquit\r\n"].concat()).expect("memcached reads");
    let mut answers = Vec::new();
    stream.read_to_end(&mut answers).expect("memcached answers");
    answers
}

/// A server with more command-line `options`.
pub fn server(options: &'static [&str]) -> Server {
    let launch = move |_: &Path, port: u16| {
        let mut command = program("memcached", "memcached");
        // The user only counts when root starts it.
        command.args(["-u", "nobody", "-t", "2", "-l", "127.0.0.1", "-p", &port.to_string()]);
        command.args(options);
        command
    };
    Server::start(launch, is_listening)
}

pub(crate) fn single(running: Running, tenancy: Tenancy) -> Running {
    let (running, port) = running.on(tenancy, &SINGLE, plain);
    driver(running).with("MEMCACHED_HOST", "127.0.0.1").with("MEMCACHED_PORT", port)
}

pub(crate) fn several(running: Running, tenancy: Tenancy) -> Running {
    let (running, servers) = running.on_all(tenancy, &SEVERAL, three);
    driver(running).with("SESSIONARY_MEMCACHED_SERVERS", servers.join(","))
}

fn driver(running: Running) -> Running {
    running.with("SESSION_DRIVER", "memcached").with("CACHE_PREFIX", unique_name() + "-")
}

fn plain() -> Server {
    server(&[])
}

fn three() -> Vec<Server> {
    vec![plain(), plain(), plain()]
}
