//! The app that every site runs, and the two ways of serving it.

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Request, Response, StatusCode,
    header::{LOCATION, SET_COOKIE},
};
use sessionary::{
    Error, Login, Result, Session, Sessions,
    adapter::{Exchange, Stage},
};

use crate::{
    history::View,
    plan::{Action, Via},
};

/// The body of a handler's answer. It travels among the extensions, as the request's [`Action`] and
/// [`Via`] do, so an answer without it is the library's.
#[derive(Clone)]
pub(super) struct Page {
    pub(super) view: View,
    pub(super) token: Option<String>,
}

/// On an answer to a script whose site needs a sync.
pub(super) const SYNC_HEADER: &str = "sessionary-sync";

/// The last field of a form, by which the handler knows that it has the right body.
pub(super) fn field(action: Action) -> String {
    format!("do={action}").replace(' ', "+")
}

/// Serves a request as a Rust app does.
pub(super) async fn serve(sessions: Sessions, mut request: Request<Bytes>) -> Response<Bytes> {
    let exchange = match admit(&sessions, &mut request).await {
        Ok(exchange) => exchange,
        Err(answer) => return *answer,
    };
    let handled = async { handle(&exchange.session().await?, &request).await };
    let mut response = handled.await.unwrap_or_else(|error| error.to_response());
    exchange.finish(response.headers_mut()).await.unwrap_or(response)
}

/// Serves a request as the gateway does for PHP: one call to load, and one to act and save.
pub(super) async fn serve_in_two_calls(
    sessions: Sessions,
    mut request: Request<Bytes>,
) -> Response<Bytes> {
    let first = match admit(&sessions, &mut request).await {
        Ok(exchange) => exchange,
        Err(answer) => return *answer,
    };
    let (mut early, mut late) = (HeaderMap::new(), HeaderMap::new());
    let calls = async {
        let found = first.suspend(Stage::Midway, &mut early).await?;
        let mut second = sessions.begin(&mut request.clone().into_parts().0, None);
        let handled = handle(&second.resume(&found.note).await?, &request).await;
        if second.suspend(Stage::Answered, &mut late).await?.throwaway {
            early.clear();
        }
        handled
    };
    let mut response = calls.await.unwrap_or_else(|error: Error| error.to_response());
    for cookie in early.get_all(SET_COOKIE).iter().chain(late.get_all(SET_COOKIE)) {
        response.headers_mut().append(SET_COOKIE, cookie.clone());
    }
    if let Some(address) = late.get(SYNC_HEADER).or(early.get(SYNC_HEADER)) {
        response.headers_mut().insert(SYNC_HEADER, address.clone());
    }
    response
}

async fn admit(
    sessions: &Sessions,
    request: &mut Request<Bytes>,
) -> Result<Exchange, Box<Response<Bytes>>> {
    let (mut head, body) = request.clone().into_parts();
    let mut exchange = sessions.begin(&mut head, None);
    let is_fed = exchange.wants_body();
    if is_fed {
        exchange.feed(&body);
    }
    if let Some(answer) = exchange.admit().await {
        return Err(answer.into());
    }
    if is_fed {
        *request.body_mut() = exchange.take_body();
    }
    Ok(exchange)
}

async fn handle(session: &Session, request: &Request<Bytes>) -> Result<Response<Bytes>> {
    let &(action, via) = request.extensions().get::<(Action, Via)>().expect("browsers add it");
    if action.is_post() && !request.body().ends_with(field(action).as_bytes()) {
        return Ok(bare(StatusCode::INTERNAL_SERVER_ERROR));
    }
    let mut devices = None;
    match action {
        Action::Look => {}
        Action::ListDevices if session.user().is_none() => {}
        Action::ListDevices => devices = Some(session.devices()?.list().await?.len()),
        Action::Push(item) => session.push("cart", item)?,
        Action::Login { user, remember } => {
            session.login(Login::new(user).remember(remember)).await?;
        }
        Action::Logout => session.logout().await?,
        Action::Regenerate => session.regenerate().await?,
        Action::RevokeOthers(user) if session.user() == Some(user.into()) => {
            session.devices()?.revoke_others().await?;
        }
        Action::RevokeOthers(_) => return Ok(bare(StatusCode::FORBIDDEN)),
    }

    let mut response = bare(StatusCode::OK);
    let mut token = None;
    match via {
        Via::Script => {}
        Via::Navigation if action.is_post() => {
            *response.status_mut() = StatusCode::SEE_OTHER;
            response.headers_mut().insert(LOCATION, HeaderValue::from_static("/"));
        }
        Via::Navigation => token = Some(session.token()),
    }
    let user = session.user().map(|user| user.to_string());
    let view = View { user, cart: session.get_or("cart", Vec::new())?, devices };
    response.extensions_mut().insert(Page { view, token });
    Ok(response)
}

pub(super) fn bare(status: StatusCode) -> Response<Bytes> {
    let mut response = Response::default();
    *response.status_mut() = status;
    response
}
