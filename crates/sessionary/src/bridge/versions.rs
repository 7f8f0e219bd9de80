//! The same few lines for each version of tower-sessions, whose types differ only in their crate.

macro_rules! version {
    ($module:ident, $core:ident) => {
        pub(super) mod $module {
            use std::{fmt, sync::Arc};

            use parking_lot::Mutex;
            use $core::{
                Expiry as TowerExpiry, Session, SessionStore,
                session::{Id, Record},
                session_store::{Error as TowerError, Result as TowerResult},
            };

            use crate::{
                Error, Result, SessionLoader, Timestamp,
                bridge::{
                    expiry::Expiry,
                    keys::Data,
                    old::sealed::{Answer, Sealed},
                    view::{Saver, View},
                },
                store::StoreError,
            };

            /// A request's tower session, for as long as the layer has the request.
            pub(in crate::bridge) struct Front {
                pub(in crate::bridge) session: Session,
                store: Arc<Store>,
            }

            struct Store {
                view: View,
                shared: Mutex<Shared>,
            }

            struct Shared {
                /// It holds the store in turn, so it is let go with the [`Front`].
                session: Option<Session>,
                /// The last that was stored.
                expiry: Option<TowerExpiry>,
                saver: Saver,
                /// tower-sessions' errors are text, which cannot become the right response.
                failure: Option<Error>,
            }

            impl Front {
                pub(in crate::bridge) fn new(loader: &SessionLoader, login_key: &Arc<str>) -> Self {
                    let (view, id) = View::new(loader.clone(), login_key.clone());
                    // No app asks for the odd nanosecond, so any `set_expiry` shows as a change.
                    let lifetime = loader.0.config().lifetime + std::time::Duration::from_nanos(1);
                    let expiry = lifetime.try_into().ok().map(TowerExpiry::OnInactivity);
                    let shared = Shared { session: None, expiry, saver: Saver::App, failure: None };
                    let store = Arc::new(Store { view, shared: shared.into() });
                    let session = Session::new(id.map(Id), store.clone(), expiry);
                    store.shared.lock().session = Some(session.clone());
                    Self { session, store }
                }

                /// The last error that the tower session was given.
                pub(in crate::bridge) fn take_failure(&self) -> Option<Error> {
                    self.store.shared.lock().failure.take()
                }

                pub(in crate::bridge) fn is_busy(&self) -> bool {
                    self.store.view.is_busy()
                }

                /// Hands the changes over to the request's session.
                pub(in crate::bridge) async fn finish(&self) -> Result<()> {
                    let Self { session, store } = self;
                    if !session.is_modified()
                        || session.is_empty().await && !store.view.is_cycled().await
                    {
                        return Ok(());
                    }
                    store.shared.lock().saver = Saver::Layer;
                    let saved = session.save().await;
                    store.shared.lock().saver = Saver::App;
                    saved.map_err(|error| {
                        self.take_failure().unwrap_or_else(|| Error::Unstorable(error.to_string()))
                    })
                }
            }

            impl Drop for Front {
                fn drop(&mut self) {
                    let mut shared = self.store.shared.lock();
                    (shared.session, shared.saver) = (None, Saver::App);
                }
            }

            impl Store {
                async fn write(&self, record: &Record) -> TowerResult<Id> {
                    let (expiry, saver) = {
                        let shared = self.shared.lock();
                        let expiry = shared.session.as_ref().map(Session::expiry);
                        (expiry.filter(|expiry| *expiry != shared.expiry), shared.saver)
                    };
                    let saved = self.view.save(&record.data, expiry.map(translate), saver).await;
                    let id = saved.map_err(|error| self.fail(error))?;
                    expiry.inspect(|expiry| self.shared.lock().expiry = *expiry);
                    Ok(Id(id))
                }

                fn fail(&self, error: Error) -> TowerError {
                    TowerError::Backend(self.shared.lock().failure.insert(error).to_string())
                }
            }

            #[async_trait::async_trait]
            impl SessionStore for Store {
                async fn create(&self, record: &mut Record) -> TowerResult<()> {
                    record.id = self.write(record).await?;
                    Ok(())
                }

                async fn save(&self, record: &Record) -> TowerResult<()> {
                    self.write(record).await.map(drop)
                }

                async fn load(&self, id: &Id) -> TowerResult<Option<Record>> {
                    let data = self.view.load().await.map_err(|error| self.fail(error))?;
                    // The tower session sets the date before each save, and never reads it.
                    let expiry_date = time::OffsetDateTime::now_utc();
                    Ok(data.map(|data| Record { id: *id, data, expiry_date }))
                }

                async fn delete(&self, _: &Id) -> TowerResult<()> {
                    // `cycle_id` gives its id up before it calls this, and `flush` afterwards.
                    if self.shared.lock().session.as_ref().is_some_and(|it| it.id().is_none()) {
                        self.view.cycle().await;
                        return Ok(());
                    }
                    self.view.delete().await.map_err(|error| self.fail(error))
                }
            }

            impl fmt::Debug for Store {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    f.write_str("Sessionary")
                }
            }

            fn translate(expiry: Option<TowerExpiry>) -> Expiry {
                match expiry {
                    None => Expiry::Default,
                    Some(TowerExpiry::OnSessionEnd) => Expiry::OnClose,
                    Some(TowerExpiry::OnInactivity(span)) => {
                        Expiry::Idle(span.try_into().unwrap_or_default())
                    }
                    Some(TowerExpiry::AtDateTime(end)) => Expiry::At(Timestamp::from_unix(
                        end.unix_timestamp().try_into().unwrap_or(0),
                    )),
                }
            }

            impl<S: SessionStore> Sealed<Session> for S {
                fn load_data(&self, id: i128) -> Answer<'_, Option<Data>> {
                    Box::pin(async move {
                        let record = self.load(&Id(id)).await.map_err(of_old_store)?;
                        let now = time::OffsetDateTime::now_utc();
                        Ok(record.filter(|it| it.expiry_date > now).map(|it| it.data))
                    })
                }

                fn delete_record(&self, id: i128) -> Answer<'_, ()> {
                    Box::pin(async move { self.delete(&Id(id)).await.map_err(of_old_store) })
                }
            }

            fn of_old_store(error: TowerError) -> Error {
                match error {
                    TowerError::Backend(cause) => {
                        StoreError::unavailable(format!("the old store: {cause}")).into()
                    }
                    // The cause may quote the record.
                    _ => Error::Unreadable("the old store cannot decode it".into()),
                }
            }
        }
    };
}

version!(v0_14, tower_sessions_core_0_14);
version!(v0_15, tower_sessions_core);
