//! Reading and writing values.

use std::sync::Arc;

use serde::{Serialize, de::DeserializeOwned};
use sessionary_wire::{Key, Payload, Value, from_value, to_typed_value};

use super::{handle::Session, keys::Keys};
use crate::{
    Error, Result,
    data::{Change, Page, TOKEN, notes},
};

/// # Reading
impl Session {
    /// The value under `key`. It is `None` if there is none, or if it is null and `T` has no null.
    /// A value of another type is an error that names the key.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("user.name", "Ada")?;
    /// assert_eq!(session.get::<String>("user.name")?.as_deref(), Some("Ada"));
    /// assert_eq!(session.get::<String>("user.email")?, None);
    /// assert!(session.get::<u32>("user.name").is_err());
    /// # Ok(()) });
    /// ```
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        if Page::owns(key) {
            return decode(key, self.0.shown().get_typed(key));
        }
        let mut state = self.0.state();
        state.token_shown |= key == TOKEN;
        decode(key, state.data.read(key))
    }

    /// Like [`get`](Self::get), but takes the keys on the way one by one, so that they may hold dots.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// let path = ["seen".into(), "example.com".into()];
    /// session.put_at(&path, true)?;
    /// assert_eq!(session.get_at(&path)?, Some(true));
    /// # Ok(()) });
    /// ```
    pub fn get_at<T: DeserializeOwned>(&self, path: &[Key]) -> Result<Option<T>> {
        let name = dotted(path);
        if Page::owns(&name) {
            return decode(&name, self.0.shown().get_path_typed(path));
        }
        let mut state = self.0.state();
        state.token_shown |= name == TOKEN;
        state.data.read(&name);
        decode(&name, state.data.payload().get_path_typed(path))
    }

    /// The value under `key`, or `default`.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// assert_eq!(session.get_or("page_size", 25)?, 25);
    /// # Ok(()) });
    /// ```
    pub fn get_or<T: DeserializeOwned>(&self, key: &str, default: T) -> Result<T> {
        Ok(self.get(key)?.unwrap_or(default))
    }

    /// The value under `key`, or what `default` returns.
    pub fn get_or_else<T: DeserializeOwned>(
        &self,
        key: &str,
        default: impl FnOnce() -> T,
    ) -> Result<T> {
        Ok(self.get(key)?.unwrap_or_else(default))
    }

    /// Everything, as a map or a struct, apart from Sessionary's own notes.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("theme", "dark")?;
    /// assert_eq!(session.all::<serde_json::Value>()?["theme"], "dark");
    /// # Ok(()) });
    /// ```
    pub fn all<T: DeserializeOwned>(&self) -> Result<T> {
        self.view(|_| {})
    }

    /// Only these top-level keys.
    pub fn only<T: DeserializeOwned>(&self, keys: impl Keys) -> Result<T> {
        let wanted: Vec<_> = keys.each().map(Key::from).collect();
        self.view(|payload| payload.retain(|key| wanted.contains(key)))
    }

    /// Everything but these keys, which may be dotted.
    pub fn except<T: DeserializeOwned>(&self, keys: impl Keys) -> Result<T> {
        self.view(|payload| keys.each().for_each(|key| _ = payload.forget(key)))
    }

    /// Whether all of these keys hold something other than null.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("a", 1)?;
    /// session.put("b", ())?;
    /// assert!(session.has("a") && !session.has(["a", "b"]));
    /// assert!(session.has_any(["a", "b"]) && session.exists(["a", "b"]) && session.missing("c"));
    /// # Ok(()) });
    /// ```
    pub fn has(&self, keys: impl Keys) -> bool {
        self.0.show(keys.each(), |payload| keys.each().all(|key| is_set(payload, key)))
    }

    /// Whether any of these keys holds something other than null.
    pub fn has_any(&self, keys: impl Keys) -> bool {
        self.0.show(keys.each(), |payload| keys.each().any(|key| is_set(payload, key)))
    }

    /// Whether all of these keys are there, even if null.
    pub fn exists(&self, keys: impl Keys) -> bool {
        self.0.show(keys.each(), |payload| keys.each().all(|key| payload.get(key).is_some()))
    }

    /// The opposite of [`exists`](Self::exists).
    pub fn missing(&self, keys: impl Keys) -> bool {
        !self.exists(keys)
    }

    fn view<T: DeserializeOwned>(&self, narrow: impl FnOnce(&mut Payload)) -> Result<T> {
        self.0.state().data.settle_flash();
        let mut payload = self.0.shown();
        payload.forget(notes::KEY);
        narrow(&mut payload);
        self.0.state().data.flash().read_all_in(&payload);
        from_value(&payload.root().clone().into()).map_err(|why| Error::value("*", why))
    }
}

/// # Writing
impl Session {
    /// Stores `value` under `key`. Of parallel puts to one key, the later commit wins.
    ///
    /// What it accepts, [`get`](Self::get) gives back. It fails, and changes nothing, if the value has
    /// no form in the session's serialization or would take the session past its limits.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// #[derive(serde::Serialize)]
    /// struct Address { city: &'static str }
    ///
    /// session.put("checkout.address", Address { city: "Oslo" })?;
    /// assert_eq!(session.get_or("checkout.address.city", String::new())?, "Oslo");
    /// # Ok(()) });
    /// ```
    pub fn put(&self, key: &str, value: impl Serialize) -> Result<()> {
        self.apply(Change::put(key, encode(key, &value)?))
    }

    /// Puts each entry of a map, or each field of a struct.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put_many(serde_json::json!({ "theme": "dark", "cart.total": 12 }))?;
    /// assert!(session.has(["theme", "cart.total"]));
    /// # Ok(()) });
    /// ```
    pub fn put_many(&self, values: impl Serialize) -> Result<()> {
        let values = encode("*", &values)?;
        let entries =
            values.as_array().ok_or_else(|| Error::value("*", "expected a map or a struct"))?;
        entries
            .iter_typed()
            .try_for_each(|(key, value)| self.apply(Change::put(key.to_string(), value.clone())))
    }

    /// Laravel's other name for [`put_many`](Self::put_many). Other keys stay.
    pub fn replace(&self, values: impl Serialize) -> Result<()> {
        self.put_many(values)
    }

    /// Like [`put`](Self::put), but takes the keys on the way one by one, so that they may hold dots.
    pub fn put_at(&self, path: &[Key], value: impl Serialize) -> Result<()> {
        self.apply(Change::AtPath(path.to_vec(), Some(encode(&dotted(path), &value)?)))
    }

    /// Appends to the list under `key`. Parallel pushes all arrive.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.push("cart.items", "tea")?;
    /// session.push("cart.items", "milk")?;
    /// assert_eq!(session.get_or("cart.items", Vec::<String>::new())?, ["tea", "milk"]);
    /// # Ok(()) });
    /// ```
    pub fn push(&self, key: &str, value: impl Serialize) -> Result<()> {
        self.apply(Change::Push(key.to_owned(), encode(key, &value)?))
    }

    /// Gets a value and forgets it. Parallel requests may each get it, unless the route
    /// [blocks](crate::Route::block).
    #[doc(alias = "remove")]
    pub fn pull<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let value = self.get(key)?;
        // What this request never saw is not its to take.
        if self.exists(key) {
            self.forget(key);
        }
        Ok(value)
    }

    /// The value under `key`, after storing what `make` returns if it was null or absent.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// assert_eq!(session.remember("variant", || 'b')?, 'b');
    /// assert_eq!(session.remember("variant", || 'a')?, 'b');
    /// # Ok(()) });
    /// ```
    pub fn remember<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        make: impl FnOnce() -> T,
    ) -> Result<T> {
        match self.get::<Option<T>>(key)?.flatten() {
            Some(value) => Ok(value),
            None => self.put_default(key, make()),
        }
    }

    /// Like [`remember`](Self::remember), for a look-up that waits or can fail. It is only awaited
    /// if the value is not there.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// async fn look_up(postcode: &str) -> sessionary::Result<String> { Ok(format!("near {postcode}")) }
    ///
    /// let town = session.remember_async("town", look_up("0150")).await?;
    /// # assert_eq!(town, "near 0150"); Ok(()) });
    /// ```
    pub async fn remember_async<T, E>(
        &self,
        key: &str,
        make: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E>
    where
        T: Serialize + DeserializeOwned,
        E: From<Error>,
    {
        if let Some(value) = self.get::<Option<T>>(key)?.flatten() {
            return Ok(value);
        }
        Ok(self.put_default(key, make.await?)?)
    }

    /// Like [`put_at`](Self::put_at), unless something other than null is there or in the way, even
    /// if a parallel request has put it.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("cart.tea", 2)?;
    /// session.remember_at(&["cart".into(), "tea".into()], 1)?;
    /// assert_eq!(session.get("cart.tea")?, Some(2));
    /// # Ok(()) });
    /// ```
    pub fn remember_at(&self, path: &[Key], value: impl Serialize) -> Result<()> {
        self.apply(Change::Fill(path.to_vec(), encode(&dotted(path), &value)?))
    }

    /// Adds 1, starting from 0. Parallel increments all count, but each returns the sum as its own
    /// request sees it.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// assert_eq!(session.increment("visits")?, 1);
    /// assert_eq!(session.increment_by("visits", 10)?, 11);
    /// assert_eq!(session.decrement("visits")?, 10);
    /// # Ok(()) });
    /// ```
    pub fn increment(&self, key: &str) -> Result<i64> {
        self.increment_by(key, 1)
    }

    /// Adds `amount`, which may be whole or not.
    pub fn increment_by<N: Serialize + DeserializeOwned>(&self, key: &str, amount: N) -> Result<N> {
        self.add(key, encode(key, &amount)?)
    }

    /// Takes 1 away.
    pub fn decrement(&self, key: &str) -> Result<i64> {
        self.increment_by(key, -1)
    }

    /// Takes `amount` away.
    pub fn decrement_by<N: Serialize + DeserializeOwned>(&self, key: &str, amount: N) -> Result<N> {
        match encode(key, &amount)? {
            Value::Int(whole) if whole != i64::MIN => self.add(key, Value::Int(-whole)),
            Value::Float(number) => self.add(key, Value::Float(-number)),
            other => Err(Error::value(key, format!("cannot subtract this {}", other.type_name()))),
        }
    }

    /// Replaces a value with what `change` makes of it, and returns that.
    ///
    /// If a parallel request commits first, `change` runs again on the newer value. So it should
    /// only compute, and neither use the session nor have any other effect.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// let score = 70;
    /// let best = session.update("best", move |best: Option<u32>| best.unwrap_or(0).max(score))?;
    /// # assert_eq!(best, 70); Ok(()) });
    /// ```
    pub fn update<T>(
        &self,
        key: &str,
        change: impl Fn(Option<T>) -> T + Send + Sync + 'static,
    ) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
    {
        if Page::owns(key) {
            self.0.take_in_page(&mut self.0.state());
        }
        loop {
            let seen = self.0.state().data.read(key).cloned();
            let result = change(decode(key, seen.as_ref())?);
            let value = encode(key, &result)?;
            let mut state = self.0.state();
            // Another task of this request may have written while `change` ran.
            if state.data.payload().get(key) == seen.as_ref() {
                self.0.admit(&mut state, &Change::put(key, value.clone()))?;
                let name = key.to_owned();
                let again =
                    move |value: Option<&Value>| encode(&name, &change(decode(&name, value)?));
                state.data.apply_as(Change::Update(key.to_owned(), Arc::new(again)), key, value);
                return Ok(result);
            }
        }
    }

    /// Removes these keys.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// session.put("cart.coupon", "TEA10")?;
    /// session.forget(["cart.coupon", "banner"]);
    /// assert!(session.missing("cart.coupon"));
    /// # Ok(()) });
    /// ```
    pub fn forget(&self, keys: impl Keys) {
        keys.each().for_each(|key| self.0.record(Change::Forget(key.to_owned())));
    }

    /// Like [`forget`](Self::forget), but takes the keys on the way one by one.
    pub fn forget_at(&self, path: &[Key]) {
        self.0.record(Change::AtPath(path.to_vec(), None));
    }

    /// Removes everything, the CSRF token and any login included.
    pub fn flush(&self) {
        self.0.record(Change::Flush);
    }

    pub(super) fn apply(&self, change: Change) -> Result<()> {
        let mut state = self.0.state();
        self.0.admit(&mut state, &change)?;
        self.0.make_way(&mut state, &change);
        state.data.apply(change)
    }

    fn put_default<T: Serialize>(&self, key: &str, value: T) -> Result<T> {
        self.apply(Change::Default(key.to_owned(), encode(key, &value)?))?;
        Ok(value)
    }

    fn add<N: DeserializeOwned>(&self, key: &str, amount: Value) -> Result<N> {
        let mut state = self.0.state();
        let sum = state.data.payload().sum(key, &amount).map_err(|why| Error::value(key, why))?;
        let typed = from_value(&sum).map_err(|why| Error::value(key, why))?;
        self.0.require_storable(&state)?;
        if matches!(sum, Value::Float(_)) {
            self.0.admit(&mut state, &Change::put(key, sum.clone()))?;
        }
        state.data.apply_as(Change::Increment(key.to_owned(), amount), key, sum);
        Ok(typed)
    }
}

fn dotted(path: &[Key]) -> String {
    path.iter().map(Key::to_string).collect::<Vec<_>>().join(".")
}

fn is_set(payload: &Payload, key: &str) -> bool {
    payload.get(key).is_some_and(|value| !value.is_null())
}

pub(super) fn encode(key: &str, value: &impl Serialize) -> Result<Value> {
    to_typed_value(value).map_err(|why| Error::value(key, why))
}

pub(super) fn decode<T: DeserializeOwned>(key: &str, value: Option<&Value>) -> Result<Option<T>> {
    match value.map(|value| (from_value(value), value)) {
        None => Ok(None),
        Some((Ok(decoded), _)) => Ok(Some(decoded)),
        Some((Err(_), value)) if value.is_null() => Ok(None),
        Some((Err(why), _)) => Err(Error::value(key, why)),
    }
}
