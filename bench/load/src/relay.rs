//! `relay PORT STORE_PORT MICROSECONDS`: adds that long to every round trip, on loopback.
//!
//! Like a long wire, it delays what it carries without limiting how much is on its way. It uses
//! threads because the timers of an async runtime count whole milliseconds.

use std::{
    env,
    error::Error,
    io::{self, Read, Write},
    net::{Ipv4Addr, Shutdown, TcpListener, TcpStream},
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

/// Part of an answer on its way to the app. An empty one closes the connection.
struct Parcel {
    sent: Instant,
    app: Arc<TcpStream>,
    bytes: Vec<u8>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [port, store_port, micros] = args.as_slice() else {
        return Err("usage: relay PORT STORE_PORT MICROSECONDS".into());
    };
    let (store_port, delay) = (store_port.parse::<u16>()?, Duration::from_micros(micros.parse()?));
    let (wire, parcels) = mpsc::channel();
    thread::spawn(move || deliver(parcels, delay));

    for app in TcpListener::bind((Ipv4Addr::LOCALHOST, port.parse()?))?.incoming() {
        let (app, store) = (app?, TcpStream::connect((Ipv4Addr::LOCALHOST, store_port))?);
        app.set_nodelay(true)?;
        store.set_nodelay(true)?;
        let (mut from_app, mut to_store, wire) =
            (app.try_clone()?, store.try_clone()?, wire.clone());
        thread::spawn(move || {
            _ = each_read(&mut from_app, |bytes| to_store.write_all(bytes));
            _ = to_store.shutdown(Shutdown::Both);
        });
        thread::spawn(move || {
            let app = Arc::new(app);
            let send = |bytes: &[u8]| {
                let parcel = Parcel { sent: Instant::now(), app: app.clone(), bytes: bytes.into() };
                wire.send(parcel).map_err(io::Error::other)
            };
            _ = each_read(&store, send);
            _ = send(&[]);
        });
    }
    Ok(())
}

fn each_read(mut from: impl Read, mut pass: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        match from.read(&mut buffer)? {
            0 => return Ok(()),
            length => pass(&buffer[..length])?,
        }
    }
}

fn deliver(parcels: mpsc::Receiver<Parcel>, delay: Duration) {
    for Parcel { sent, app, bytes } in parcels {
        thread::sleep(delay.saturating_sub(sent.elapsed()));
        if bytes.is_empty() || (&*app).write_all(&bytes).is_err() {
            _ = app.shutdown(Shutdown::Both);
        }
    }
}
