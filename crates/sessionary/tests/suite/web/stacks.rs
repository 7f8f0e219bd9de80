//! The layer in ordinary tower stacks.

use std::{
    convert::{Infallible, identity},
    time::Duration,
};

use axum::{
    body::Body,
    middleware::{Next, from_fn},
    routing::post,
};
use bytes::Bytes;
use http::{Request, Response, StatusCode};
use http_body_util::{BodyExt, Full, combinators::BoxBody};
use tower::{Service, ServiceBuilder, ServiceExt, service_fn};
use tower_http::{
    catch_panic::CatchPanicLayer,
    cors::CorsLayer,
    limit::RequestBodyLimitLayer,
    timeout::{RequestBodyTimeoutLayer, ResponseBodyTimeoutLayer, TimeoutLayer},
    trace::TraceLayer,
};

use crate::harness::App;

const HOUR: Duration = Duration::from_secs(3600);

/// Counts in the session, and answers with the count and the request's body.
async fn echo<B: http_body::Body>(request: Request<B>) -> Bytes {
    let count = sessionary::session().await.unwrap().increment("count").unwrap();
    let body = request.into_body().collect().await.ok().unwrap().to_bytes();
    format!("{count} {}", String::from_utf8_lossy(&body)).into()
}

/// A form whose token is in its body gets through whole, and one without is refused in words.
async fn assert_serves<In, Out>(
    app: &App,
    service: impl Service<Request<In>, Response = Response<Out>> + Clone,
    make_body: impl Fn(Full<Bytes>) -> In,
) where
    Out: http_body::Body,
{
    let browser = app.browser();
    let token = browser.page("/").run(async |session| Ok(session.token())).await;
    let good = format!("_token={token}&rest=1");
    let (first, second) = (format!("1 {good}"), format!("2 {good}"));
    for (form, status, text) in
        [(&*good, 200, &*first), ("a=b", 419, "expired"), (&good, 200, &second)]
    {
        let call =
            browser.call("POST", "/").header("content-type", "application/x-www-form-urlencoded");
        let request = call.leave().map(|_| make_body(form.to_owned().into()));
        let (head, body) = service.clone().oneshot(request).await.ok().unwrap().into_parts();
        let body = body.collect().await.ok().unwrap().to_bytes();
        assert!(head.status == status && str::from_utf8(&body).unwrap().contains(text), "{body:?}");
    }
}

#[tokio::test]
async fn axums_middleware_goes_on_either_side() {
    let app = App::new(&[]).await;
    let pass = async |request: Request<Body>, next: Next| next.run(request).await;
    let stack = ServiceBuilder::new()
        .layer(from_fn(pass))
        .layer(app.sessions.layer_with(Body::new))
        .layer(from_fn(pass));
    let router = axum::Router::new().route("/", post(echo::<Body>)).layer(stack);
    assert_serves(&app, router, Body::new).await;
}

#[tokio::test]
async fn tower_https_layers_go_on_either_side() {
    let app = App::new(&[]).await;
    let others = ServiceBuilder::new()
        .layer(CatchPanicLayer::new())
        .layer(TraceLayer::new_for_http())
        .layer(ResponseBodyTimeoutLayer::new(HOUR))
        .layer(RequestBodyLimitLayer::new(1000))
        .layer(RequestBodyTimeoutLayer::new(HOUR))
        .layer(CorsLayer::new())
        .layer(TimeoutLayer::with_status_code(StatusCode::REQUEST_TIMEOUT, HOUR));
    let router = axum::Router::new().route("/", post(echo::<Body>));
    let service = ServiceBuilder::new()
        .layer(others.clone())
        .layer(app.sessions.layer_with(identity))
        .layer(others)
        .service(router);
    assert_serves(&app, service, identity).await;
}

#[tokio::test]
async fn tonics_body_goes_in_and_out() {
    use tonic::body::Body;
    let app = App::new(&[]).await;
    let service = service_fn(async |request: Request<Body>| {
        Ok::<_, Infallible>(Response::new(Body::new(Full::new(echo(request).await))))
    });
    let service = ServiceBuilder::new().layer(app.sessions.layer_with(Body::new)).service(service);
    assert_serves(&app, service, Body::new).await;
}

#[tokio::test]
async fn hyper_serves_a_service_of_boxed_bodies() {
    let app = App::new(&[]).await;
    let service = service_fn(async |request: Request<BoxBody<Bytes, hyper::Error>>| {
        Ok::<_, Infallible>(Response::new(Full::new(echo(request).await).boxed()))
    });
    let service =
        ServiceBuilder::new().layer(app.sessions.layer_with(BoxBody::new)).service(service);
    let over_http = service_fn(move |request: Request<Full<Bytes>>| {
        let service = service.clone();
        async move {
            let (client, server) = tokio::io::duplex(4096);
            let service =
                hyper::service::service_fn(move |request| service.clone().oneshot(request));
            let server = hyper_util::rt::TokioIo::new(server);
            tokio::spawn(
                hyper::server::conn::http1::Builder::new().serve_connection(server, service),
            );
            let client = hyper_util::rt::TokioIo::new(client);
            let (mut sender, connection) = hyper::client::conn::http1::handshake(client).await?;
            tokio::spawn(connection);
            sender.send_request(request).await
        }
    });
    assert_serves(&app, over_http, identity).await;
}
