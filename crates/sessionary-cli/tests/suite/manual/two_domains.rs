use std::collections::HashMap;

use axum::response::{Html, Redirect};
use axum::routing::{get, post};
use axum::{Form, Router};
use sessionary::{Result, Session, Sessions, SignedIn};

/// A form that carries the session's CSRF token.
fn form(session: &Session, action: &str, controls: &str) -> String {
    let token = format!(r#"<input type="hidden" name="_token" value="{}">"#, session.token());
    format!(r#"<form method="post" action="{action}">{token} {controls}</form>"#)
}

// `SignedIn` sends a guest to /login.
async fn home(SignedIn(user): SignedIn, session: Session) -> Html<String> {
    let form = form(&session, "/logout", "<button>Sign out</button>");
    Html(format!("<h1>Hello, user {user}</h1>{form}"))
}

async fn login_page(session: Session) -> Html<String> {
    let controls = r#"Password <input name="password" type="password"> <button>Sign in</button>"#;
    Html(format!("<h1>Sign in</h1>{}", form(&session, "/login", controls)))
}

async fn login(session: Session, Form(input): Form<HashMap<String, String>>) -> Result<Redirect> {
    // A real app finds the user and verifies their password hash here.
    if input.get("password").is_some_and(|password| password == "secret") {
        session.login(1).await?;
    }
    Ok(Redirect::to("/"))
}

async fn logout(session: Session) -> Result<Redirect> {
    session.logout().await?;
    Ok(Redirect::to("/"))
}

fn app(sessions: &Sessions) -> Router {
    Router::new()
        .route("/", get(home))
        .route("/login", get(login_page).post(login))
        .route("/logout", post(logout))
        .layer(sessions.layer())
}

#[tokio::main]
async fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let sessions = Sessions::from_env().await?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    println!("Open http://shop.localhost:3000");
    Ok(axum::serve(listener, app(&sessions)).await?)
}
