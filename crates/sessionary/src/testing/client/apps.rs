//! Calling each framework's apps.

use std::rc::Rc;

use bytes::Bytes;
use http::{Request, Response};

use super::{TestClient, browser::PEER};
use crate::Sessions;

#[cfg(feature = "tower")]
impl TestClient {
    /// A browser on an axum router or another tower service, which has the layer of `sessions`.
    pub fn new<S, B>(sessions: &Sessions, app: S) -> Self
    where
        S: tower_service::Service<Request<http_body_util::Full<Bytes>>, Response = Response<B>>
            + Clone
            + 'static,
        S::Error: std::fmt::Debug,
        B: http_body::Body<Error: std::fmt::Debug>,
    {
        use http_body_util::{BodyExt, Full};

        let call = async |mut app: S, mut request: Request<Bytes>| {
            request.extensions_mut().insert(PEER);
            #[cfg(feature = "axum")]
            request.extensions_mut().insert(axum::extract::ConnectInfo(PEER));
            let ready = std::future::poll_fn(|context| app.poll_ready(context)).await;
            ready.expect("the app failed");
            let response = app.call(request.map(Full::new)).await;
            let (head, body) = response.expect("the app failed").into_parts();
            let body = body.collect().await.expect("the response's body failed");
            Response::from_parts(head, body.to_bytes())
        };
        let app = move |request| Box::pin(call(app.clone(), request)) as _;
        Self::of(sessions, Rc::new(app))
    }
}

#[cfg(feature = "actix")]
impl TestClient {
    /// A browser on an actix-web app, which has the middleware of `sessions`.
    pub async fn actix<T, B>(sessions: &Sessions, app: actix_web::App<T>) -> Self
    where
        T: actix_web::dev::ServiceFactory<
                actix_web::dev::ServiceRequest,
                Config = (),
                Response = actix_web::dev::ServiceResponse<B>,
                Error = actix_web::Error,
                InitError = (),
            > + 'static,
        B: actix_web::body::MessageBody + 'static,
    {
        use actix_web::{body::to_bytes, dev::Service, test};

        let app = Rc::new(test::init_service(app).await);
        let app = move |request: Request<Bytes>| {
            let (head, body) = request.into_parts();
            let mut request = test::TestRequest::with_uri(&head.uri.to_string())
                .method(head.method.as_str().parse().expect("a method"))
                .peer_addr(PEER);
            if !body.is_empty() {
                request = request.set_payload(body);
            }
            for (name, value) in &head.headers {
                request = request.insert_header((name.as_str(), value.as_bytes()));
            }
            let app = app.clone();
            Box::pin(async move {
                let answer = match app.call(request.to_request()).await {
                    Ok(answer) => answer.map_into_boxed_body().into_parts().1,
                    Err(error) => error.error_response(),
                };
                let (head, body) = answer.into_parts();
                let body = to_bytes(body).await.expect("the response's body failed");
                let mut response = Response::new(body);
                *response.status_mut() = head.status().as_u16().try_into().expect("a status");
                *response.headers_mut() = crate::actix::convert::headers(head.headers());
                response
            }) as _
        };
        Self::of(sessions, Rc::new(app))
    }
}
