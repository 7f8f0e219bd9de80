//! Finding `_token` in a body as it arrives.

use memchr::memmem;
use serde::Deserialize;

use crate::data::TOKEN;

#[derive(Clone)]
pub(crate) enum Found {
    Nothing,
    Text(String),
    /// The field is a list or the like.
    NotText,
    /// Nothing in the first so many bytes.
    PastLimit(usize),
}

impl Found {
    pub(crate) fn text(self) -> Option<String> {
        if let Self::Text(token) = self { Some(token) } else { None }
    }
}

enum Format {
    Form,
    Json,
    /// Read part by part, so that an upload which follows the token stays a stream.
    Multipart {
        delimiter: Vec<u8>,
        /// Where the part that is arriving starts.
        part: usize,
        /// How far the delimiter has been looked for.
        searched: usize,
    },
}

pub(crate) struct TokenSearch {
    format: Format,
    limit: usize,
    found: Option<Found>,
}

impl TokenSearch {
    /// `None` if a body of this type has no fields.
    pub(crate) fn new(content_type: &str, limit: usize) -> Option<Self> {
        let (kind, parameters) = content_type.split_once(';').unwrap_or((content_type, ""));
        let format = match kind.trim().to_ascii_lowercase().as_str() {
            "application/x-www-form-urlencoded" => Format::Form,
            "multipart/form-data" => {
                let delimiter =
                    format!("\r\n--{}", parameter(parameters, "boundary")?).into_bytes();
                Format::Multipart { delimiter, part: 0, searched: 0 }
            }
            kind if kind.ends_with("/json") || kind.ends_with("+json") => Format::Json,
            _ => return None,
        };
        Some(Self { format, limit, found: None })
    }

    pub(crate) fn wants_more(&self) -> bool {
        self.found.is_none()
    }

    /// `body` is all that has arrived so far.
    pub(crate) fn look(&mut self, body: &[u8]) {
        if let Format::Multipart { delimiter, part, searched } = &mut self.format {
            while let Some(offset) =
                memmem::find(&body[*searched..], delimiter).filter(|_| self.found.is_none())
            {
                let end = *searched + offset;
                self.found = token_in_part(&body[*part..end]);
                (*part, *searched) = (end + delimiter.len(), end + delimiter.len());
            }
            *searched = body.len().saturating_sub(delimiter.len()).max(*part);
        }
        if self.found.is_none() && body.len() > self.limit {
            self.found = Some(Found::PastLimit(self.limit));
        }
    }

    /// What the body holds, once it has ended or no more is wanted.
    pub(crate) fn found(&self, body: &[u8]) -> Found {
        let found = match (&self.found, &self.format) {
            // Forms tend to put the token first, so one that is cut short is still worth a look.
            (found, Format::Form) => token_in_form(body).or_else(|| found.clone()),
            (None, Format::Json) => token_in_json(body),
            (found, _) => found.clone(),
        };
        found.unwrap_or(Found::Nothing)
    }
}

fn token_in_form(body: &[u8]) -> Option<Found> {
    let token = |(name, value): (std::borrow::Cow<'_, str>, std::borrow::Cow<'_, str>)| match name
        .strip_prefix(
        TOKEN,
    )? {
        "" => Some(Found::Text(value.into_owned())),
        rest => rest.starts_with('[').then_some(Found::NotText),
    };
    form_urlencoded::parse(body).filter_map(token).last()
}

fn token_in_json(body: &[u8]) -> Option<Found> {
    #[derive(Deserialize)]
    struct Fields<'a> {
        #[serde(borrow, rename = "_token")]
        token: Option<&'a serde_json::value::RawValue>,
    }
    let token = serde_json::from_slice::<Fields<'_>>(body)
        .ok()
        .filter(|_| body.trim_ascii_start().starts_with(b"{"))?
        .token?;
    Some(serde_json::from_str(token.get()).map_or(Found::NotText, Found::Text))
}

fn token_in_part(part: &[u8]) -> Option<Found> {
    let blank_line = memmem::find(part, b"\r\n\r\n")?;
    let headers = String::from_utf8_lossy(&part[..blank_line]);
    let mut headers = headers.lines().filter_map(|line| line.split_once(':'));
    let (_, disposition) =
        headers.find(|(name, _)| name.eq_ignore_ascii_case("content-disposition"))?;
    let is_token = parameter(disposition, "name") == Some(TOKEN)
        && parameter(disposition, "filename").is_none();
    is_token.then(|| Found::Text(String::from_utf8_lossy(&part[blank_line + 4..]).into_owned()))
}

fn parameter<'a>(header: &'a str, name: &str) -> Option<&'a str> {
    let mut parameters = header.split(';').filter_map(|parameter| parameter.split_once('='));
    parameters
        .find(|(other, _)| other.trim().eq_ignore_ascii_case(name))
        .map(|(_, value)| value.trim().trim_matches('"'))
}
