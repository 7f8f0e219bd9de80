//! HTTP/1.1 with keep-alive, one request at a time.

use std::{
    io::{ErrorKind::WouldBlock, Read, Write},
    net::{self, Ipv4Addr},
};

use httparse::{EMPTY_HEADER, Response, Status};
use mio::{Interest, Registry, Token, net::TcpStream};

use crate::Result;

pub struct Connection {
    stream: TcpStream,
    /// Room for one answer, of which `received` bytes have come.
    buffer: Vec<u8>,
    received: usize,
}

pub struct Answer<'a> {
    pub status: u16,
    pub cookies: Vec<&'a str>,
    pub body: &'a str,
}

impl Connection {
    pub fn open(port: u16, registry: &Registry, token: Token) -> Result<Self> {
        let stream = net::TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        let mut stream = TcpStream::from_std(stream);
        registry.register(&mut stream, token, Interest::READABLE)?;
        Ok(Self { stream, buffer: vec![0; 1 << 16], received: 0 })
    }

    /// Some servers close a connection that was idle between two loads.
    pub fn is_open(&self) -> bool {
        self.stream.peek(&mut [0]).is_err_and(|error| error.kind() == WouldBlock)
    }

    pub fn send(&mut self, request: &str) -> Result<()> {
        self.received = 0;
        Ok(self.stream.write_all(request.as_bytes())?)
    }

    /// Takes what has come, and returns the answer once it is whole.
    pub fn receive(&mut self) -> Result<Option<Answer<'_>>> {
        match self.stream.read(&mut self.buffer[self.received..]) {
            Ok(0) => return Err("the server closed a connection, or answered over 64 KB".into()),
            Ok(length) => self.received += length,
            Err(error) if error.kind() == WouldBlock => return Ok(None),
            Err(error) => return Err(error.into()),
        }
        parse(&self.buffer[..self.received])
    }
}

fn parse(bytes: &[u8]) -> Result<Option<Answer<'_>>> {
    let mut headers = [EMPTY_HEADER; 32];
    let mut head = Response::new(&mut headers);
    let Status::Complete(head_length) = head.parse(bytes)? else { return Ok(None) };
    let (mut cookies, mut length) = (Vec::new(), None);
    for header in &*head.headers {
        if header.name.eq_ignore_ascii_case("set-cookie") {
            cookies.push(str::from_utf8(header.value)?);
        } else if header.name.eq_ignore_ascii_case("content-length") {
            length = Some(str::from_utf8(header.value)?.parse::<usize>()?);
        }
    }
    let length = length.ok_or("an answer has no Content-Length")?;
    let Some(body) = bytes[head_length..].get(..length) else { return Ok(None) };
    Ok(Some(Answer { status: head.code.unwrap_or_default(), cookies, body: str::from_utf8(body)? }))
}
