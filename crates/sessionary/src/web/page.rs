//! The few pages that we show people ourselves. They need no script, and cannot be framed.

use bytes::Bytes;
use http::{HeaderValue, Response, StatusCode, header::CONTENT_SECURITY_POLICY};
use sessionary_wire::Payload;

use super::response::answer;
use crate::data::logins;

const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

/// All of its fields are text, never markup.
pub(crate) struct Page<'a> {
    pub(crate) title: &'a str,
    pub(crate) text: &'a str,
    pub(crate) button: Option<Button<'a>>,
    /// The label and address of the other way on.
    pub(crate) link: (&'a str, &'a str),
}

pub(crate) struct Button<'a> {
    pub(crate) label: &'a str,
    /// Where it posts to.
    pub(crate) action: &'a str,
    pub(crate) token: Option<&'a str>,
}

impl Page<'_> {
    pub(crate) fn respond(&self, status: StatusCode) -> Response<Bytes> {
        let link = format!(r#"<a href="{}">{}</a>"#, escape(self.link.1), escape(self.link.0));
        let ways_on = match &self.button {
            None => format!("<p>{link}</p>"),
            Some(Button { label, action, token }) => {
                let field = |token| {
                    format!(r#"<input type="hidden" name="_token" value="{}">"#, escape(token))
                };
                let (action, field, label) =
                    (escape(action), token.map(field).unwrap_or_default(), escape(label));
                format!(
                    r#"<form method="post" action="{action}">{field}<button>{label}</button>{link}</form>"#
                )
            }
        };
        let html = format!(
            include_str!("page.html"),
            title = escape(self.title),
            text = escape(self.text),
            ways_on = ways_on
        );
        let mut page = answer(status, "text/html; charset=utf-8", html.into());
        page.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
        page
    }
}

/// Whose session it is, in words.
pub(crate) fn account_in(payload: &Payload) -> String {
    logins(payload).first().map_or_else(|| "a guest".to_owned(), |it| format!("user {}", it.user))
}

/// Braces too, in case an outer layer takes the page for a template.
fn escape(text: &str) -> String {
    let escape =
        |c: char| if "&<>\"'{}".contains(c) { format!("&#{};", u32::from(c)) } else { c.into() };
    text.chars().map(escape).collect()
}
