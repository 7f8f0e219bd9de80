//! Real browsers, each with a new profile, headless and with background networking off.
//!
//! They resolve `*.localhost` to loopback by themselves, and treat each such host as a site.

mod driver;
mod launch;

use std::{
    thread,
    time::{Duration, Instant},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use self::driver::{Driver, PATIENCE, string};
pub use self::launch::ThirdPartyCookies;

/// A browser. Dropping it ends its processes. A step that fails is a panic.
#[derive(Debug)]
pub struct Browser {
    driver: Driver,
}

impl Browser {
    /// Opens `url` in the current tab, and waits until it has loaded.
    pub fn visit(&self, url: &str) -> &Self {
        self.driver.call("POST /url", "Navigate", json!({"url": url}));
        self
    }

    /// The current tab's address.
    pub fn url(&self) -> String {
        string(self.run("return location.href", &[]))
    }

    /// The text that the first match of a CSS selector shows.
    pub fn text(&self, selector: &str) -> String {
        let first = self.texts(selector).into_iter().next();
        first.unwrap_or_else(|| panic!("no {selector} on {}", self.describe()))
    }

    /// The text of each match.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let script =
            "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText.trim())";
        serde_json::from_value(self.run(script, &[selector.into()])).expect("a list of strings")
    }

    /// Types into a field.
    pub fn fill(&self, selector: &str, text: &str) -> &Self {
        let id = self.element(selector);
        let route = format!("POST /element/{id}/value");
        self.driver.call(&route, "ElementSendKeys", json!({"id": id, "text": text}));
        self
    }

    /// Clicks something that stays on the page, such as a checkbox.
    pub fn click(&self, selector: &str) -> &Self {
        let id = self.element(selector);
        let route = format!("POST /element/{id}/click");
        self.driver.call(&route, "ElementClick", json!({"id": id}));
        self
    }

    /// Clicks a link or a submit button, and waits until the next page has loaded.
    pub fn press(&self, selector: &str) -> &Self {
        self.run("document.documentElement.dataset.left = 1", &[]);
        self.click(selector).wait_until(
            "!document.documentElement.dataset.left && document.readyState == 'complete'",
        )
    }

    /// Runs the body of a function in the page, with `arguments`. A promise is awaited.
    pub fn run(&self, script: &str, arguments: &[Value]) -> Value {
        self.try_run(script, arguments).unwrap_or_else(|why| panic!("{script}: {why}"))
    }

    /// Waits until a JavaScript expression is true, across navigations.
    pub fn wait_until(&self, condition: &str) -> &Self {
        let (script, start) = (format!("return !!({condition})"), Instant::now());
        while self.try_run(&script, &[]) != Ok(Value::Bool(true)) {
            assert!(start.elapsed() < PATIENCE, "never true: {condition}, on {}", self.describe());
            thread::sleep(Duration::from_millis(50));
        }
        self
    }

    /// The handles of the open tabs, in no order.
    pub fn tabs(&self) -> Vec<String> {
        let handles = self.driver.call("GET /window/handles", "GetWindowHandles", json!({}));
        serde_json::from_value(handles).expect("a list of handles")
    }

    /// Does `errand` in a new tab, closes that, and returns to the current one.
    pub fn in_another_tab(&self, errand: impl FnOnce(&Self)) -> &Self {
        let first = string(self.driver.call("GET /window", "GetWindowHandle", json!({})));
        let mut opened = self.driver.call("POST /window/new", "NewWindow", json!({"type": "tab"}));
        errand(self.switch_to(&string(opened["handle"].take())));
        self.driver.call("DELETE /window", "CloseWindow", json!({}));
        self.switch_to(&first)
    }

    /// Makes a tab the current one.
    pub fn switch_to(&self, tab: &str) -> &Self {
        self.driver.call("POST /window", "SwitchToWindow", json!({"handle": tab, "focus": true}));
        self
    }

    /// The names and values of the current page's cookies, HttpOnly ones included.
    pub fn cookies(&self) -> Vec<(String, String)> {
        let cookies = self.driver.call("GET /cookie", "GetCookies", json!({}));
        let pair =
            |cookie: &Value| (string(cookie["name"].clone()), string(cookie["value"].clone()));
        cookies.as_array().expect("a list").iter().map(pair).collect()
    }

    /// Deletes one of the current page's cookies.
    pub fn delete_cookie(&self, name: &str) -> &Self {
        let route = format!("DELETE /cookie/{name}");
        self.driver.call(&route, "DeleteCookie", json!({"name": name}));
        self
    }

    /// Sends a DevTools command. Only Chromium has them.
    pub fn devtools(&self, command: &str, parameters: Value) -> Value {
        let body = json!({"cmd": command, "params": parameters});
        self.driver.call("POST /goog/cdp/execute", "", body)
    }

    /// What the tab shows, as a PNG.
    pub fn screenshot(&self) -> Vec<u8> {
        let image = self.driver.call("GET /screenshot", "TakeScreenshot", json!({}));
        BASE64_STANDARD.decode(string(image)).expect("base64")
    }

    fn try_run(&self, script: &str, arguments: &[Value]) -> Result<Value, String> {
        let body = json!({"script": script, "args": arguments});
        self.driver.try_call("POST /execute/sync", "ExecuteScript", body)
    }

    fn element(&self, selector: &str) -> String {
        let query = json!({"using": "css selector", "value": selector});
        match self.driver.try_call("POST /element", "FindElement", query) {
            // The key is a constant of the WebDriver standard.
            Ok(mut found) => string(found["element-6066-11e4-a52e-4f735466cecf"].take()),
            Err(why) => panic!("no {selector} on {}\n{why}", self.describe()),
        }
    }

    fn describe(&self) -> String {
        let page = self.try_run("return location.href + '\\n' + document.body?.innerText", &[]);
        page.map_or_else(|why| why, string)
    }
}
