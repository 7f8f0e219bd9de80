//! The same routes on actix-web.

use actix_web::{
    App, Error, HttpRequest, HttpResponse,
    body::{BoxBody, MessageBody},
    dev::{ServiceFactory, ServiceRequest, ServiceResponse},
    error::ErrorForbidden,
    middleware::{Next, from_fn},
    web::{Bytes, Path, PayloadConfig, Query, get, post, resource, route, scope},
};
use sessionary::{Session, Sessions, SignedIn};

use super::on_axum::{Arguments, CACHED, act, greet, helper, orders};

pub(crate) fn app(
    sessions: &Sessions,
) -> App<
    impl ServiceFactory<
        ServiceRequest,
        Config = (),
        Response = ServiceResponse<impl MessageBody + use<>>,
        Error = Error,
        InitError = (),
    > + use<>,
> {
    let action = || route().to(action);
    let query = async |request: HttpRequest| request.query_string().to_owned();
    let nested = scope("/nested").route("/do/{action}", action());
    App::new()
        .app_data(PayloadConfig::new(2 << 20))
        .route("/plain", get().to(async || "plain"))
        .route("/do/{action}", action())
        .route("/poll/{action}", action())
        .route("/api/{action}", action())
        .route("/block/{action}", action())
        .route("/orders", route().to(orders))
        .route("/greet", get().to(greet))
        .route("/helper", get().to(helper))
        .route("/echo", post().to(async |body: Bytes| body))
        .route("/query", get().to(query))
        .route("/cached", get().to(cached))
        .service(resource("/refused").to(async || "").wrap(from_fn(refuse)))
        .service(resource("/members").to(async || "welcome").wrap(from_fn(members)))
        .service(nested.wrap(sessions.middleware()))
        .wrap(sessions.middleware())
}

async fn action(
    session: Session,
    action: Path<String>,
    query: Query<Arguments>,
) -> sessionary::Result<String> {
    act(session, &action, &query).await
}

async fn cached(session: Session) -> sessionary::Result<HttpResponse> {
    session.put("seen", true)?;
    let [first, second] = CACHED;
    let mut response = HttpResponse::Ok();
    Ok(response.insert_header(first).insert_header(second).finish())
}

async fn refuse(
    session: Session,
    _: ServiceRequest,
    _: Next<BoxBody>,
) -> Result<ServiceResponse, Error> {
    session.put("refused", true)?;
    Err(ErrorForbidden("no"))
}

async fn members(
    _: SignedIn,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> Result<ServiceResponse, Error> {
    next.call(request).await
}
