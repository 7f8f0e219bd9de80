//! What carries a form across a redirect: flash data, old input, errors, URLs and the CSRF token.

use serde::{Serialize, de::DeserializeOwned, ser::SerializeMap};
use sessionary_wire::{Array, ErrorBags, Limits, Value};

use super::{
    handle::Session,
    keys::Keys,
    values::{decode, encode},
};
use crate::{
    Error, Result,
    data::{Change, INTENDED_URL, PREVIOUS_URL, TOKEN, new_token},
};

const OLD_INPUT: &str = "_old_input";

/// # Flash data and forms
impl Session {
    /// Stores a value until the next page has been shown. Images, prefetches and polling do not use
    /// it up, unless they read it.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.flash("status", "Saved")?;
    /// # assert!(session.has("status")); Ok(()) });
    /// ```
    pub fn flash(&self, key: &str, value: impl Serialize) -> Result<()> {
        self.apply(Change::Flash(key.to_owned(), encode(key, &value)?))
    }

    /// Stores a value for this request only.
    pub fn now(&self, key: &str, value: impl Serialize) -> Result<()> {
        self.apply(Change::Now(key.to_owned(), encode(key, &value)?))
    }

    /// Keeps all flash data for one more page.
    pub fn reflash(&self) {
        self.0.record(Change::Reflash);
    }

    /// Keeps these flashed keys for one more page.
    pub fn keep(&self, keys: impl Keys) {
        self.0.record(Change::Keep(keys.each().map(str::to_owned).collect()));
    }

    /// Flashes a form's input, to fill the form in again. Fields with `password` in their name are left
    /// out, at any depth. Other secrets are yours to leave out.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.flash_input(serde_json::json!({ "email": "ada@", "password": "s3cret" }))?;
    /// assert_eq!(session.old::<String>("password")?, None);
    /// assert_eq!(session.old::<String>("email")?.as_deref(), Some("ada@"));
    /// # Ok(()) });
    /// ```
    pub fn flash_input(&self, input: impl Serialize) -> Result<()> {
        let input = encode(OLD_INPUT, &input)?;
        let fields = input
            .as_array()
            .ok_or_else(|| Error::value(OLD_INPUT, "expected a map or a struct"))?;
        self.flash(OLD_INPUT, without_passwords(fields, Limits::DEPTH_CEILING))
    }

    /// One field of the flashed input.
    #[doc(alias = "getOldInput")]
    pub fn old<T: DeserializeOwned>(&self, field: &str) -> Result<Option<T>> {
        let literal = {
            let data = &mut self.0.state().data;
            data.read(OLD_INPUT);
            data.payload().get_path_typed(&[OLD_INPUT.into(), field.into()]).cloned()
        };
        match literal {
            Some(value) => decode(field, Some(&value)),
            None => self.get(&format!("{OLD_INPUT}.{field}")),
        }
    }

    /// All of the flashed input.
    pub fn old_input<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        self.get(OLD_INPUT)
    }

    /// Whether any input was flashed.
    pub fn has_old_input(&self) -> bool {
        self.0.peek(|payload| {
            payload.get(OLD_INPUT).and_then(Value::as_array).is_some_and(|input| !input.is_empty())
        })
    }

    /// Flashes validation errors, in the shape in which Blade's `$errors` finds them.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.flash_errors([("email", "That is not an address.")]);
    /// assert_eq!(session.errors()?.first("email"), Some("That is not an address."));
    /// # Ok(()) });
    /// ```
    #[doc(alias = "withErrors")]
    pub fn flash_errors(&self, errors: impl Into<ValidationErrors>) {
        self.flash_errors_in("default", errors);
    }

    /// Flashes validation errors in a named bag, for a page with several forms.
    pub fn flash_errors_in(&self, bag: &str, errors: impl Into<ValidationErrors>) {
        self.0.record(Change::FlashErrors(bag.to_owned(), errors.into().0));
    }

    /// The flashed validation errors, which may be none.
    pub fn errors(&self) -> Result<ValidationErrors> {
        self.errors_in("default")
    }

    /// The flashed validation errors of a named bag.
    pub fn errors_in(&self, bag: &str) -> Result<ValidationErrors> {
        match self.0.state().data.read("errors").map(ErrorBags::from_value) {
            None => Ok(ValidationErrors::default()),
            Some(Some(bags)) => Ok(ValidationErrors(bags.bag(bag))),
            Some(None) => Err(Error::value("errors", "expected Laravel's error bags")),
        }
    }

    /// The last page that used the session before this request.
    pub fn previous_url(&self) -> Option<String> {
        let came_from = self.0.state().came_from.clone();
        came_from.map_or_else(|| self.text(PREVIOUS_URL), |it| it.url)
    }

    /// Sets what [`previous_url`](Self::previous_url) gives. Pages do this by themselves.
    pub fn set_previous_url(&self, url: &str) {
        self.0.record(Change::put(PREVIOUS_URL, url));
    }

    /// Takes the page that a guest was going to when they were sent to sign in, or gives `default`.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.set_intended("/orders");
    /// assert_eq!(session.intended("/"), "/orders");
    /// assert_eq!(session.intended("/"), "/");
    /// # Ok(()) });
    /// ```
    pub fn intended(&self, default: &str) -> String {
        let url = self.text(INTENDED_URL).inspect(|_| self.forget(INTENDED_URL));
        url.unwrap_or_else(|| default.to_owned())
    }

    /// Sets what [`intended`](Self::intended) gives.
    pub fn set_intended(&self, url: &str) {
        self.0.record(Change::put(INTENDED_URL, url));
    }

    /// The CSRF token, for a form's `_token` field. Reading it starts the session.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// let field = format!(r#"<input type="hidden" name="_token" value="{}">"#, session.token());
    /// # assert!(field.len() > 80); Ok(()) });
    /// ```
    pub fn token(&self) -> String {
        let mut state = self.0.state();
        if let (false, Err(error)) = (state.is_stored(), self.0.require_storable(&state)) {
            tracing::warn!(
                reason = error.name(),
                "this CSRF token will never be accepted: {error}"
            );
        }
        state.token_shown = true;
        drop(state);
        self.text(TOKEN).unwrap_or_else(|| self.regenerate_token())
    }

    /// Replaces the CSRF token, and returns the new one.
    pub fn regenerate_token(&self) -> String {
        let token = new_token();
        let text = token.as_str().unwrap_or_default().to_owned();
        self.0.record(Change::put(TOKEN, token));
        self.0.state().token_due = true;
        text
    }

    /// For a page, `url`, after noting where to come back to.
    pub(super) fn detour(&self, url: &str) -> Option<String> {
        let visit = Some(&self.0.visit).filter(|visit| visit.page)?;
        if let Some(back) = visit.url.clone().or_else(|| self.text(PREVIOUS_URL)) {
            self.set_intended(&back);
        }
        Some(url.to_owned())
    }

    pub(crate) fn text(&self, key: &str) -> Option<String> {
        self.0.show([key].into_iter(), |payload| payload.get(key)?.as_str().map(str::to_owned))
    }
}

/// Below `levels` nothing is looked at, for it cannot be stored either.
fn without_passwords(fields: &Array, levels: usize) -> Array {
    let mut kept = fields.clone();
    kept.retain(|name, _| !name.to_string().to_lowercase().contains("password"));
    for (name, value) in kept.clone().iter() {
        if let Some(inner) = value.as_array().filter(|_| levels > 0) {
            kept.insert(name.clone(), without_passwords(inner, levels - 1).into());
        }
    }
    kept
}

/// Validation messages by field, in order. It serializes as a map of lists.
///
/// ```
/// # use sessionary::ValidationErrors;
/// let mut errors = ValidationErrors::default();
/// errors.add("name", "The name is required.");
/// assert!(errors.has("name") && !errors.has("email"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ValidationErrors(Vec<(String, Vec<String>)>);

impl ValidationErrors {
    /// Adds a message about `field`.
    pub fn add(&mut self, field: impl Into<String>, message: impl Into<String>) {
        let field = field.into();
        match self.0.iter_mut().find(|(name, _)| *name == field) {
            Some((_, messages)) => messages.push(message.into()),
            None => self.0.push((field, vec![message.into()])),
        }
    }

    /// The messages about `field`.
    pub fn get(&self, field: &str) -> &[String] {
        self.iter().find(|(name, _)| *name == field).map_or(&[], |(_, messages)| messages)
    }

    /// The first message about `field`.
    pub fn first(&self, field: &str) -> Option<&str> {
        self.get(field).first().map(String::as_str)
    }

    /// Whether there is a message about `field`.
    pub fn has(&self, field: &str) -> bool {
        !self.get(field).is_empty()
    }

    /// Whether there are no messages.
    pub fn is_empty(&self) -> bool {
        self.iter().all(|(_, messages)| messages.is_empty())
    }

    /// Each field with its messages.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[String])> {
        self.0.iter().map(|(field, messages)| (field.as_str(), messages.as_slice()))
    }
}

impl<F: Into<String>, M: Into<String>> FromIterator<(F, M)> for ValidationErrors {
    fn from_iter<I: IntoIterator<Item = (F, M)>>(pairs: I) -> Self {
        let mut errors = Self::default();
        pairs.into_iter().for_each(|(field, message)| errors.add(field, message));
        errors
    }
}

impl<F: Into<String>, M: Into<String>, const N: usize> From<[(F, M); N]> for ValidationErrors {
    fn from(pairs: [(F, M); N]) -> Self {
        pairs.into_iter().collect()
    }
}

impl Serialize for ValidationErrors {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        self.iter().try_for_each(|(field, messages)| map.serialize_entry(field, messages))?;
        map.end()
    }
}
