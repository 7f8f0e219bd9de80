//! The app. No handler knows which site it is serving, or that there are others.

use axum::{
    Form, Json, Router,
    extract::Path,
    response::{IntoResponse, Redirect},
    routing::{get, post},
};
use serde::Deserialize;
use serde_json::json;
use sessionary::{Error, Login, Result, Session, Sessions, SignedIn, ValidationErrors};

use super::pages::{self, Frame};

pub(super) fn router(sessions: Sessions) -> Router {
    Router::new()
        .route("/", get(home))
        .route("/state", get(state))
        .route("/cart", post(add_to_cart))
        .route("/cart/empty", post(empty_cart))
        .route("/login", get(login_page).post(login))
        .route("/logout", post(logout))
        .route("/devices", get(devices))
        .route("/devices/{handle}/revoke", post(revoke))
        .route("/devices/revoke-others", post(revoke_others))
        .layer(sessions.layer())
        .with_state(sessions)
}

async fn home(session: Session, frame: Frame) -> Result<impl IntoResponse> {
    Ok(pages::render(pages::Home { cart: cart(&session)?, data: session.all()?, frame }))
}

async fn state(session: Session) -> Result<impl IntoResponse> {
    let user = session.user().map(|user| user.to_string());
    Ok(Json(json!({ "user": user, "cart": cart(&session)? })))
}

fn cart(session: &Session) -> Result<Vec<String>> {
    session.get_or_else("cart", Vec::new)
}

#[derive(Deserialize)]
struct CartForm {
    item: String,
}

async fn add_to_cart(session: Session, Form(form): Form<CartForm>) -> Result<Redirect> {
    let item = form.item.trim();
    if item.is_empty() {
        return Ok(reject(&session, "item", "Say what to add.", "/"));
    }
    // Parallel requests each get their item in: a push is merged, not overwritten.
    session.push("cart", item)?;
    session.flash("status", format!("Added “{item}” to your cart."))?;
    Ok(Redirect::to("/"))
}

async fn empty_cart(session: Session) -> Result<Redirect> {
    session.forget("cart");
    session.flash("status", "Emptied your cart.")?;
    Ok(Redirect::to("/"))
}

async fn login_page(frame: Frame) -> impl IntoResponse {
    pages::render(pages::Login { frame })
}

#[derive(Deserialize)]
struct LoginForm {
    user: String,
    /// A checkbox, which a browser sends only when it is ticked.
    #[serde(default)]
    remember: String,
}

async fn login(session: Session, Form(form): Form<LoginForm>) -> Result<Redirect> {
    // A real app checks a password here, and signs in the user's id.
    let name = form.user.trim();
    if name.is_empty() || name.chars().count() > 60 {
        let problem = "Choose a name of up to 60 characters.";
        return Ok(reject(&session, "user", problem, "/login"));
    }
    let remember = !matches!(form.remember.as_str(), "" | "0" | "false");
    session.login(Login::new(name).remember(remember)).await?;
    session.flash("status", format!("Welcome, {name}. You are signed in on every site."))?;
    Ok(Redirect::to(&session.intended("/")))
}

async fn logout(session: Session) -> Result<Redirect> {
    session.logout().await?;
    session.flash("status", "You are signed out of every site.")?;
    Ok(Redirect::to("/"))
}

/// `SignedIn` sends a guest to the login page, from which `intended` leads back here.
async fn devices(_: SignedIn, session: Session, frame: Frame) -> Result<impl IntoResponse> {
    let devices = session.devices()?.list().await?;
    Ok(pages::render(pages::Devices { devices, frame }))
}

async fn revoke(_: SignedIn, session: Session, Path(handle): Path<String>) -> Result<Redirect> {
    match session.devices()?.revoke(&handle).await {
        Ok(()) => session.flash("status", "That device is signed out.")?,
        Err(Error::UnknownDevice) => session.flash("status", "That device had already left.")?,
        Err(error) => return Err(error),
    }
    Ok(Redirect::to("/devices"))
}

async fn revoke_others(_: SignedIn, session: Session) -> Result<Redirect> {
    session.devices()?.revoke_others().await?;
    session.flash("status", "Your other devices are signed out.")?;
    Ok(Redirect::to("/devices"))
}

/// Returns to the form at `page`, which shows `message` under `field`.
fn reject(session: &Session, field: &str, message: &str, page: &str) -> Redirect {
    let mut errors = ValidationErrors::default();
    errors.add(field, message);
    session.flash_errors(errors);
    Redirect::to(page)
}
