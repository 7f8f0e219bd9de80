//! Columns of other types and sizes than ours.

use sessionary::{
    Timestamp,
    store::{AnyStore, Client, Key, Kind, Store, StoreError, Write},
};
use sessionary_testkit::Backend;

use super::{DATABASES, SERVERS, migrated_by_laravel, sql};
use crate::stores::{create, get, id, in_seconds, open};

const UUID: &str = "0198f6a2-7c1e-7d3b-9a44-5be2c0a1f7d9";

async fn sign_in(store: &AnyStore, session: u64, user: &str) -> Result<(), StoreError> {
    let mut write = Write::new(b"private", in_seconds(600));
    write.user = Some(user);
    create(store, Kind::Session, &id(session), write).await
}

async fn sessions_of(store: &AnyStore, user: &str) -> Vec<String> {
    let sessions = store.sessions_of(user).await.unwrap();
    sessions.into_iter().map(|(id, _)| id).collect()
}

async fn assert_names_the_column(store: &AnyStore, user: &str) {
    let error = sign_in(store, 99, user).await.unwrap_err();
    assert!(matches!(error, StoreError::Misconfigured(_)), "{error}");
    assert!(error.to_string().contains("`sessions.user_id`"), "{error}");
    assert!(get(store, Kind::Session, &id(99)).await.is_none());
    assert!(sessions_of(store, user).await.is_empty());
}

#[tokio::test]
async fn a_user_id_that_a_bigint_cannot_hold_is_an_error_that_names_the_column() {
    for backend in SERVERS {
        let running = migrated_by_laravel(backend, "foreignId");
        let store = open(&running, &[]).await;
        sign_in(&store, 1, "7").await.unwrap();
        for user in [UUID, "7abc", "007", "", "99999999999999999999"] {
            assert_names_the_column(&store, user).await;
        }
        assert_eq!(sessions_of(&store, "7").await, [id(1)]);
    }
}

#[tokio::test]
async fn sqlites_integer_column_takes_any_id_that_it_would_not_change() {
    let running = migrated_by_laravel(Backend::Sqlite, "foreignId");
    let store = open(&running, &[]).await;
    sign_in(&store, 1, UUID).await.unwrap();
    sign_in(&store, 2, "7").await.unwrap();
    assert_eq!(sessions_of(&store, UUID).await, [id(1)]);
    for user in ["007", "7e0", " 7"] {
        assert_names_the_column(&store, user).await;
    }
}

#[tokio::test]
async fn a_uuid_column_takes_uuids() {
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "foreignUuid");
        if backend == Backend::Mysql {
            sql(&running, "ALTER TABLE sessions MODIFY user_id uuid");
        }
        let store = open(&running, &[]).await;
        sign_in(&store, 1, UUID).await.unwrap();
        assert_eq!(sessions_of(&store, UUID).await, [id(1)]);
        if backend != Backend::Sqlite {
            assert_names_the_column(&store, "42").await;
        }
    }
}

#[tokio::test]
async fn a_text_column_keeps_users_apart_exactly() {
    let users = ["zoe", "Zoe", "zoë", "zoe ", "o'; --"];
    for backend in DATABASES {
        let running = migrated_by_laravel(backend, "string");
        let store = open(&running, &[]).await;
        for (session, user) in (0..).zip(users) {
            sign_in(&store, session, user).await.unwrap();
        }
        for (session, user) in (0..).zip(users) {
            assert_eq!(sessions_of(&store, user).await, [id(session)], "{backend:?}");
        }
        if backend != Backend::Sqlite {
            assert_names_the_column(&store, &"x".repeat(256)).await;
        }
    }
}

#[tokio::test]
async fn a_payload_too_long_for_mysqls_text_is_refused_by_name() {
    let running = migrated_by_laravel(Backend::Mysql, "foreignId");
    let store = open(&running, &[]).await;
    let write = |length| Write::new(&[7; 50_000][..length], in_seconds(600));
    create(&store, Kind::Session, "fits", write(49_149)).await.unwrap();
    let error = create(&store, Kind::Session, "over", write(49_150)).await.unwrap_err();
    assert!(matches!(error, StoreError::TooLarge(_)), "{error}");
    assert!(error.to_string().contains("`sessions.payload`"), "{error}");
}

#[tokio::test]
async fn a_client_is_fitted_to_its_columns() {
    let narrow = "ALTER TABLE sessions MODIFY user_agent varchar(5) CHARACTER SET utf8mb3";
    let inet = "ALTER TABLE sessions ALTER ip_address TYPE inet USING NULL";
    let bare = "ALTER TABLE sessions DROP COLUMN user_agent";
    for (backend, change, kept) in [
        (Backend::Mysql, narrow, "a?b?c"),
        (Backend::Postgres, inet, "a🦀b?cdef"),
        (Backend::Sqlite, bare, ""),
    ] {
        let running = migrated_by_laravel(backend, "foreignId");
        sql(&running, change);
        let store = open(&running, &[]).await;
        let client = Client::new("2001:db8::7".parse().ok(), "a🦀b\0cdef");
        let mut write = Write::new(b"x", in_seconds(600));
        (write.user, write.client) = (Some("1"), Some(&client));
        create(&store, Kind::Session, &id(1), write).await.unwrap();
        let expected = [(id(1), Client::new(client.address, kept))];
        assert_eq!(store.sessions_of("1").await.unwrap(), expected);
    }
}

#[tokio::test]
async fn an_expiry_past_a_32_bit_column_is_kept_as_late_as_it_can_be() {
    for backend in SERVERS {
        let running = migrated_by_laravel(backend, "foreignId");
        let store = open(&running, &[]).await;
        let write = Write::new(b"x", Timestamp::from_unix(u64::MAX));
        create(&store, Kind::Session, "far", write).await.unwrap();
        let entry = get(&store, Kind::Session, "far").await.unwrap();
        assert_eq!(entry.expires_at.unix(), i32::MAX as u64 + 7200);
    }
}

#[tokio::test]
async fn a_refused_row_is_not_quoted_in_the_error() {
    for backend in SERVERS {
        let running = migrated_by_laravel(backend, "foreignId");
        let store = open(&running, &[]).await;
        let change = match backend {
            Backend::Mysql => "ALTER TABLE sessions MODIFY id integer",
            _ => "ALTER TABLE sessions ADD CHECK (id::integer > 0)",
        };
        sql(&running, change);
        let error = sign_in(&store, 1, "1").await.unwrap_err();
        let text = format!("{error} {error:?}");
        assert!(text.contains("SQLSTATE 22") && !text.contains(&id(1)), "{text}");
    }
}

#[tokio::test]
async fn a_payload_that_is_not_base64_is_unreadable() {
    let running = Backend::Sqlite.start();
    let store = open(&running, &[]).await;
    sql(&running, "INSERT INTO sessions (id, payload, last_activity) VALUES ('bad', '{}', 1)");
    let error = store.load(&[Key::new(Kind::Session, "bad")]).await.unwrap_err();
    assert!(matches!(error, StoreError::Unreadable(_)), "{error}");
}
