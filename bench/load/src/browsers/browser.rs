//! One user's browser: its cookies, the page that it is on, and what it must be answered.

use std::time::Duration;

use serde::Deserialize;

use crate::{Result, Route, Traffic};

#[derive(Deserialize)]
pub struct Browser {
    user: String,
    jar: Vec<(String, String)>,
    #[serde(skip)]
    page: String,
    #[serde(skip)]
    count: Option<u64>,
    /// When it last sent a request, by the server's clock.
    #[serde(skip)]
    pub last_seen: Duration,
}

impl Browser {
    /// Writes the request that follows a link to `path`.
    pub fn open(&mut self, path: String, traffic: &Traffic, request: &mut String) {
        request.extend(["GET ", &path, " HTTP/1.1\r\n", &traffic.headers]);
        request.extend(["Referer: ", &traffic.origin, &self.page]);
        for (index, (name, value)) in self.jar.iter().enumerate() {
            request.extend([if index == 0 { "\r\nCookie: " } else { "; " }, name, "=", value]);
        }
        request.push_str("\r\n\r\n");
        self.page = path;
    }

    /// Obeys a `Set-Cookie` header, and returns the cookie's name.
    pub fn keep<'a>(&mut self, line: &'a str) -> Result<&'a str> {
        let (pair, attributes) = line.split_once(';').unwrap_or((line, ""));
        let (name, value) = pair.split_once('=').ok_or("a cookie has no value")?;
        if value.is_empty() || attributes.contains("Max-Age=0") {
            self.jar.retain(|(held, _)| held != name);
        } else if let Some((_, held)) = self.jar.iter_mut().find(|(held, _)| held == name) {
            value.clone_into(held);
        } else {
            self.jar.push((name.into(), value.into()));
        }
        Ok(name)
    }

    /// With several tabs, counts may come in any order.
    pub fn is_own_answer(&mut self, route: &Route, body: &str, tabs: usize) -> bool {
        match route.answer.as_str() {
            "{user}" => body == self.user,
            "{count}" => body.parse().is_ok_and(|count: u64| {
                tabs > 1 || self.count.replace(count).is_none_or(|last| count == last + 1)
            }),
            text => body == text,
        }
    }
}
