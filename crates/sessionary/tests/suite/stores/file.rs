//! The file driver, beside Laravel's own classes.

use std::{
    collections::HashSet,
    fs::{self, File},
    io::Write as _,
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    time::{Duration, SystemTime},
};

use sessionary::{
    Timestamp,
    store::{AnyStore, Key, Kind, Store, StoreError, Write},
};
use sessionary_testkit::{Backend, Running};

use super::{
    ago, create, get, id, in_seconds,
    laravel::{bytes, php, text, vectors},
    open, refusal,
};

const LOCKS: &str = "storage/framework/cache/data";

async fn start(changes: &[(&str, &str)]) -> (Running, AnyStore, PathBuf) {
    let running = Backend::File.start();
    let store = open(&running, changes).await;
    let folder = running.var("SESSION_FILES").into();
    (running, store, folder)
}

#[tokio::test]
async fn session_files_match_laravels_in_both_directions() {
    let (_running, store, folder) = start(&[]).await;
    for vector in vectors("records", "driver", "file") {
        let (id, raw) = (text(&vector["id"]), bytes(&vector["stored"]["raw_b64"]));
        let now = vector["now"].as_u64().unwrap();
        let (path, modified) = (folder.join(id), SystemTime::UNIX_EPOCH + Duration::from_secs(now));
        fs::write(&path, &raw).unwrap();
        File::open(&path).unwrap().set_modified(modified).unwrap();
        let entry = get(&store, Kind::Session, id).await.unwrap();
        assert_eq!((&*entry.value, entry.expires_at.unix()), (&*raw, now + 7200));

        fs::remove_file(&path).unwrap();
        create(&store, Kind::Session, id, Write::new(&raw, entry.expires_at)).await.unwrap();
        assert_eq!(fs::read(&path).unwrap(), raw);
        assert_eq!(path.metadata().unwrap().modified().unwrap(), modified);
    }
}

#[tokio::test]
async fn lock_files_match_those_of_each_laravel() {
    for vector in vectors("locks", "store", "file") {
        let (running, store, _) = start(&[("LARAVEL_VERSION", text(&vector["laravel"]))]).await;
        let content = text(&vector["held"]["content"]);
        let owner = content.split('"').nth(1).unwrap();
        let write =
            Write::new(owner.as_bytes(), Timestamp::from_unix(content[..10].parse().unwrap()));
        create(&store, Kind::Lock, text(&vector["id"]), write).await.unwrap();
        let path = running.dir().join(LOCKS).join(text(&vector["held"]["path"]));
        assert_eq!(fs::read_to_string(path).unwrap(), content);
    }
}

#[tokio::test]
async fn our_lock_and_laravels_exclude_each_other() {
    let (running, store, _) = start(&[("LARAVEL_VERSION", "8.83")]).await;
    let laravel_takes = |name| {
        let script = r#"
            $cache = new Illuminate\Cache\FileStore(new Illuminate\Filesystem\Filesystem, $argv[1]);
            echo json_encode($cache->lock("session:$argv[2]", 600, 'php')->get());"#;
        php(script, &[running.dir().join(LOCKS).to_str().unwrap(), name]) == "true"
    };
    let ours = Write::new(b"rust", in_seconds(600));
    create(&store, Kind::Lock, "first", ours).await.unwrap();
    assert!(!laravel_takes("first"));
    assert!(laravel_takes("second"));
    assert!(!store.swap(Key::new(Kind::Lock, "second"), None, Some(ours)).await.unwrap());
    assert_eq!(get(&store, Kind::Lock, "second").await.unwrap().value, "php");
}

#[tokio::test]
async fn laravels_garbage_collection_leaves_marks_alone() {
    let (_running, store, folder) = start(&[]).await;
    for kind in [Kind::Session, Kind::Mark] {
        create(&store, kind, &id(1), Write::new(b"x", in_seconds(600))).await.unwrap();
    }
    let collect_everything = r#"
        $files = new Illuminate\Filesystem\Filesystem;
        (new Illuminate\Session\FileSessionHandler($files, $argv[1], 120))->gc(0);"#;
    php(collect_everything, &[folder.to_str().unwrap()]);
    assert!(get(&store, Kind::Session, &id(1)).await.is_none());
    assert!(get(&store, Kind::Mark, &id(1)).await.is_some());
}

#[tokio::test]
async fn a_file_that_another_writer_has_locked_is_not_read_half_written() {
    let (_running, store, folder) = start(&[("SESSIONARY_STORE_TIMEOUT", "0.1")]).await;
    let mut writer = File::create(folder.join("busy")).unwrap();
    writer.lock().unwrap();
    writer.write_all(b"first half, ").unwrap();
    let error = store.load(&[Key::new(Kind::Session, "busy")]).await.unwrap_err();
    assert!(matches!(error, StoreError::Unavailable(_)), "{error}");

    writer.write_all(b"second half").unwrap();
    writer.unlock().unwrap();
    assert_eq!(get(&store, Kind::Session, "busy").await.unwrap().value, "first half, second half");
}

#[tokio::test]
async fn a_rewritten_file_keeps_its_mode() {
    let (_running, store, folder) = start(&[]).await;
    let path = folder.join("shared");
    fs::write(&path, "a longer record").unwrap();
    fs::set_permissions(&path, PermissionsExt::from_mode(0o660)).unwrap();
    let entry = get(&store, Kind::Session, "shared").await;
    let write = Write::new(b"short", in_seconds(600));
    assert!(
        store.swap(Key::new(Kind::Session, "shared"), entry.as_ref(), Some(write)).await.unwrap()
    );
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
}

#[tokio::test]
async fn a_name_cannot_lead_out_of_the_folder() {
    let (running, store, folder) = start(&[]).await;
    let outside = running.dir().join("outside");
    for name in ["../../../outside", outside.to_str().unwrap(), "..", ".", "", "a\0"] {
        let write = Write::new(b"x", in_seconds(600));
        assert!(create(&store, Kind::Session, name, write).await.is_err(), "{name:?}");
        assert!(store.load(&[Key::new(Kind::Session, name)]).await.is_err(), "{name:?}");
    }
    assert!(!outside.exists());
    assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
}

#[tokio::test]
async fn a_sweep_takes_abandoned_drafts_and_spares_other_peoples_files() {
    let (_running, store, folder) = start(&[]).await;
    create(&store, Kind::Session, &id(1), Write::new(b"x", ago(60))).await.unwrap();
    let names = [".gitignore", "README", ".sessionary-staged-1f-1000"];
    for name in names {
        let file = File::create(folder.join(name)).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    }
    assert_eq!(store.sweep(Timestamp::now(), 100).await.unwrap(), 1);
    assert_eq!(names.map(|name| folder.join(name).exists()), [true, true, false]);
}

#[tokio::test]
async fn a_scan_pages_through_a_large_folder() {
    let (_running, store, folder) = start(&[]).await;
    for n in 0..20_010 {
        File::create(folder.join(id(n))).unwrap();
    }
    let first = store.scan(Kind::Session, None).await.unwrap();
    let last = store.scan(Kind::Session, Some(&first.cursor.unwrap())).await.unwrap();
    assert!(last.cursor.is_none());
    assert_eq!(first.names.iter().chain(&last.names).collect::<HashSet<_>>().len(), 20_010);
}

#[tokio::test]
async fn service_goes_on_after_the_folder_is_deleted() {
    let (_running, store, folder) = start(&[]).await;
    fs::remove_dir_all(folder).unwrap();
    assert_eq!(store.sweep(Timestamp::now(), 100).await.unwrap(), 0);
    create(&store, Kind::Mark, "a", Write::new(b"x", in_seconds(600))).await.unwrap();
    assert!(get(&store, Kind::Mark, "a").await.is_some());
}

#[tokio::test]
async fn a_folder_that_cannot_be_made_names_its_setting() {
    let running = Backend::File.start();
    fs::write(running.dir().join("taken"), "").unwrap();
    let error = refusal(&running, &[("SESSION_FILES", "taken/sessions")]).await;
    assert!(error.starts_with("SESSION_FILES: cannot write"), "{error}");
}
