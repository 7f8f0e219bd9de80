//! An answer, read to its end.

use axum::response::Response;
use bytes::Bytes;
use http::{HeaderMap, header};
use sessionary::Error;

#[derive(Debug)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
    pub(crate) error: Option<Error>,
    pub(crate) redirects: usize,
}

impl Reply {
    pub(super) async fn of(response: Response, redirects: usize) -> Self {
        let (head, body) = response.into_parts();
        Self {
            status: head.status.as_u16(),
            error: head.extensions.get().cloned(),
            headers: head.headers,
            body: axum::body::to_bytes(body, usize::MAX).await.unwrap(),
            redirects,
        }
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub(crate) fn cookies(&self) -> Vec<cookie::Cookie<'_>> {
        let lines = self.headers.get_all(header::SET_COOKIE).iter();
        lines.map(|line| cookie::Cookie::parse(line.to_str().unwrap()).unwrap()).collect()
    }

    pub(crate) fn cookie(&self, name: &str) -> Option<cookie::Cookie<'_>> {
        self.cookies().into_iter().find(|cookie| cookie.name() == name)
    }

    /// What a [served](super::Call::serve) handler returned. The request must have succeeded.
    #[track_caller]
    pub(crate) fn ok(&self) -> serde_json::Value {
        assert_eq!(self.status, 200, "{self:?}");
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The text of the error. The request must have failed with `status`, and sent no cookie.
    #[track_caller]
    pub(crate) fn failure(&self, status: u16) -> String {
        assert_eq!((self.status, self.cookies().len()), (status, 0), "{self:?}");
        self.error.as_ref().unwrap().to_string()
    }
}
