//! The axum app of the four-domain example. It needs no gateway: it shares the store and the key.

use axum::{
    Form, Router,
    http::{HeaderMap, header::HOST},
    response::{Html, Redirect},
    routing::{get, post},
};
use sessionary::{Result, Session, Sessions};

#[derive(serde::Deserialize)]
struct Credentials {
    user: String,
}

async fn page(session: Session, headers: HeaderMap) -> Result<Html<String>> {
    let host = headers.get(HOST).and_then(|host| host.to_str().ok());
    let port = host.and_then(|host| host.rsplit_once(':')?.1.parse::<u16>().ok());
    let links = ["account", "shop", "legacy", "blog"]
        .map(|site| format!(r#"<a href="//{site}.localhost:{}/">{site}</a>"#, port.unwrap_or(80)))
        .join(" · ");
    let (user, action, controls) = match session.user() {
        Some(user) => (user.to_string(), "/logout", "<button>Sign out</button>"),
        None => (
            "a guest".to_owned(),
            "/login",
            r#"<label>Name <input name="user" required></label> <button>Sign in</button>"#,
        ),
    };
    let user = user.replace('&', "&amp;").replace('<', "&lt;");
    let (visits, token) = (session.increment("visits")?, session.token());
    Ok(Html(format!(
        r#"<!doctype html>
<meta name="viewport" content="width=device-width">
<title>axum</title>
<nav>{links}</nav>
<h1>axum</h1>
<p>You are <b id="user">{user}</b>, on page <b id="visits">{visits}</b>.</p>
<form method="post" action="{action}">
  <input type="hidden" name="_token" value="{token}">
  {controls}
</form>"#
    )))
}

async fn login(session: Session, Form(credentials): Form<Credentials>) -> Result<Redirect> {
    // A real app checks a password here.
    session.login(credentials.user).await?;
    Ok(Redirect::to("/"))
}

async fn logout(session: Session) -> Result<Redirect> {
    session.logout().await?;
    Ok(Redirect::to("/"))
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let app = Router::new()
        .route("/", get(page))
        .route("/login", post(login))
        .route("/logout", post(logout))
        .layer(Sessions::from_env().await?.layer());
    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:3000".into());
    Ok(axum::serve(tokio::net::TcpListener::bind(address).await?, app).await?)
}
