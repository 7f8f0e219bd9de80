//! Two ways to send the same commands: WebDriver's HTTP, and Firefox's Marionette, as Debian has no
//! geckodriver.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{Ipv4Addr, TcpStream},
    sync::Mutex,
    time::Duration,
};

use serde_json::{Value, json};

use crate::{Server, http::Client};

pub(super) const PATIENCE: Duration = Duration::from_secs(90);

/// An automation session, and the process that serves it.
#[derive(Debug)]
pub(super) struct Driver {
    transport: Transport,
    server: Server,
}

#[derive(Debug)]
enum Transport {
    /// The session's URL.
    WebDriver(String),
    Marionette(Mutex<BufReader<TcpStream>>),
}

impl Driver {
    pub(super) fn webdriver(server: Server, capabilities: Value) -> Self {
        let url = format!("http://127.0.0.1:{}/session", server.port());
        let mut driver = Self { transport: Transport::WebDriver(url.clone()), server };
        let mut session =
            driver.call("POST ", "", json!({"capabilities": {"alwaysMatch": capabilities}}));
        driver.transport =
            Transport::WebDriver(format!("{url}/{}", string(session["sessionId"].take())));
        driver
    }

    pub(super) fn marionette(server: Server) -> Self {
        let stream =
            TcpStream::connect((Ipv4Addr::LOCALHOST, server.port())).expect("Marionette listens");
        stream.set_read_timeout(Some(PATIENCE)).expect("a timeout");
        let mut stream = BufReader::new(stream);
        let _greeting = read_packet(&mut stream);
        let driver = Self { transport: Transport::Marionette(Mutex::new(stream)), server };
        driver.call("", "NewSession", json!({}));
        driver
    }

    pub(super) fn call(&self, route: &str, name: &str, body: Value) -> Value {
        self.try_call(route, name, body)
            .unwrap_or_else(|why| panic!("{route}: {why}\n{}", self.server.log()))
    }

    /// Sends the command that WebDriver knows by its `route`, and Marionette by its `name`.
    pub(super) fn try_call(&self, route: &str, name: &str, body: Value) -> Result<Value, String> {
        match &self.transport {
            Transport::WebDriver(session) => {
                let (method, path) = route.split_once(' ').expect("a method and a path");
                let request = Client::new().request(method, &format!("{session}{path}"));
                let response = if method == "POST" { request.json(&body) } else { request }.send();
                let value = response.json()["value"].take();
                if response.status == 200 { Ok(value) } else { Err(value["message"].to_string()) }
            }
            Transport::Marionette(stream) => {
                let mut stream = stream.lock().unwrap();
                let packet = json!([0, 0, format!("WebDriver:{name}"), body]).to_string();
                let packet = format!("{}:{packet}", packet.len());
                stream.get_mut().write_all(packet.as_bytes()).expect("Marionette reads");
                let mut reply = read_packet(&mut stream);
                match (reply[2].take(), reply[3].take()) {
                    (Value::Null, result) => Ok(result.get("value").unwrap_or(&result).clone()),
                    (error, _) => Err(error["message"].to_string()),
                }
            }
        }
    }
}

/// Reads `length:JSON`.
fn read_packet(stream: &mut BufReader<TcpStream>) -> Value {
    let mut length = Vec::new();
    stream.read_until(b':', &mut length).expect("Marionette answers");
    let length = String::from_utf8_lossy(&length).trim_end_matches(':').parse();
    let mut packet = vec![0; length.expect("a length")];
    stream.read_exact(&mut packet).expect("a whole packet");
    serde_json::from_slice(&packet).expect("JSON")
}

pub(super) fn string(value: Value) -> String {
    serde_json::from_value(value).expect("a string")
}
