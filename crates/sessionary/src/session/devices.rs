//! Listing and revoking one user's devices.

use std::{
    fmt,
    sync::{Arc, OnceLock, Weak},
};

use crate::{
    Device, Error, Result, UserId,
    data::{Account, user_under},
    flows::{Context, Core, revoke::revoke},
};

/// One user's devices. Get it from [`Session::devices`](crate::Session::devices) for the signed-in
/// user, or from [`Sessions::devices`](crate::Sessions::devices) for any.
///
/// What it costs depends on the user's devices, and not on how many sessions the store holds.
///
/// ```
/// # sessionary::doctest(async |session| {
/// # session.login(42).await?;
/// let devices = session.devices()?;
/// for device in devices.list().await? {
///     println!("{device}, last seen at {:?}", device.address);
/// }
/// devices.revoke_others().await?;
/// # Ok(()) });
/// ```
#[derive(Clone)]
#[must_use]
pub struct Devices {
    core: Arc<Core>,
    account: Account,
    current: Option<String>,
    request: Weak<Context>,
    /// Set by the first call that finds another user signed in once it has caught up.
    successor: OnceLock<UserId>,
}

impl Devices {
    pub(crate) fn new(core: Arc<Core>, account: Account) -> Self {
        Self { core, account, current: None, request: Weak::new(), successor: OnceLock::new() }
    }

    pub(super) fn of_request(context: &Arc<Context>, account: Account) -> Self {
        let (current, request) = (Some(context.device_handle()), Arc::downgrade(context));
        Self { core: context.core.clone(), account, current, request, successor: OnceLock::new() }
    }

    /// Whose they are, once a login that a tower session has held back has taken effect.
    async fn account(&self) -> Result<Account> {
        let is_signed_in =
            |context: &Arc<Context>| context.peek(|it| self.account.is_signed_in(it));
        if let Some(context) = self.request.upgrade().filter(is_signed_in) {
            context.catch_up().await?;
            let user = context.peek(|payload| user_under(payload, &self.account.guard));
            if let Some(user) = user.filter(|user| *user != self.account.user) {
                self.successor.get_or_init(|| user);
            }
        }
        Ok(Account { user: self.user().clone(), ..self.account.clone() })
    }

    /// The devices of the user who has the same id under the guard `name`.
    ///
    /// ```
    /// # async fn ban(sessions: sessionary::Sessions) -> sessionary::Result<usize> {
    /// sessions.devices(1).guard("admin").revoke_all().await
    /// # }
    /// ```
    pub fn guard(mut self, name: &str) -> Self {
        name.clone_into(&mut self.account.guard);
        self
    }

    /// Whose they are.
    pub fn user(&self) -> &UserId {
        self.successor.get().unwrap_or(&self.account.user)
    }

    /// The name of that user's guard.
    pub fn guard_name(&self) -> &str {
        &self.account.guard
    }

    /// Those that are signed in or remembered: the current one, then the most recently active.
    pub async fn list(&self) -> Result<Vec<Device>> {
        self.core.indexes()?.list(&self.account().await?, self.current.as_deref()).await
    }

    /// Ends one device's session and its remember-me token. Any handle that is not one of this
    /// user's is [`Error::UnknownDevice`].
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// # session.login(42).await?;
    /// let devices = session.devices()?;
    /// assert_eq!(devices.revoke("somebody-elses").await.unwrap_err().name(), "unknown_device");
    /// let handle = devices.list().await?.remove(0).handle;
    /// devices.revoke(&handle).await?;
    /// assert!(devices.list().await?.is_empty());
    /// # Ok(()) });
    /// ```
    pub async fn revoke(&self, handle: &str) -> Result<()> {
        if !self.list().await?.iter().any(|device| device.handle == handle) {
            return Err(Error::UnknownDevice);
        }
        self.revoke_where(|other| other == handle).await.map(drop)
    }

    /// Ends all but the current one, and returns how many.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// # session.login(42).await?;
    /// let ended = session.devices()?.revoke_others().await?;
    /// session.flash("status", format!("Signed out of {ended} other devices"))?;
    /// # Ok(()) });
    /// ```
    pub async fn revoke_others(&self) -> Result<usize> {
        self.revoke_where(|handle| self.current.as_deref() != Some(handle)).await
    }

    /// Ends all of them, and returns how many.
    ///
    /// ```
    /// # sessionary::doctest(async |session| {
    /// # session.login(42).await?;
    /// assert_eq!(session.devices()?.revoke_all().await?, 1);
    /// # Ok(()) });
    /// ```
    pub async fn revoke_all(&self) -> Result<usize> {
        self.revoke_where(|_| true).await
    }

    /// Reads the whole store to find logins that only a Laravel app has seen, so that they are
    /// listed and revoked too. The `database` driver finds the default guard's without this.
    ///
    /// It is for commands and jobs, not requests. `progress` gets the number of sessions read.
    ///
    /// ```
    /// # async fn ban(sessions: sessionary::Sessions) -> sessionary::Result<usize> {
    /// let devices = sessions.devices(42);
    /// devices.discover(|read| println!("{read} sessions read")).await?;
    /// devices.revoke_all().await
    /// # }
    /// ```
    pub async fn discover(&self, progress: impl FnMut(usize)) -> Result<()> {
        self.core.indexes()?.discover(Some(&self.account), progress).await
    }

    async fn revoke_where(&self, chosen: impl Fn(&str) -> bool) -> Result<usize> {
        revoke(self.core.indexes()?, &self.account().await?, chosen).await
    }
}

impl fmt::Debug for Devices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Devices")
            .field("guard", &self.account.guard)
            .field("user", &self.account.user)
            .finish_non_exhaustive()
    }
}
