//! From a cookie to the id in it: the key, the cipher, the name and the form.

use std::{fs, iter};

use sessionary::{
    Config, SessionId,
    config::{Cipher, Secret},
    wire::{CookieCodec, CookieError, Encrypter, names},
};

use super::{
    report::Report,
    trial::{Change, ERAS, Trial},
};
use crate::commands::pasted::Cookie;

/// What `php artisan config:cache` writes.
const CONFIG_CACHE: &str = "bootstrap/cache/config.php";

/// Laravel's other cookie that holds 40 letters and digits.
const XSRF: &str = "XSRF-TOKEN";

pub(super) fn open(
    cookies: &[Cookie],
    trial: &mut Trial,
    report: &mut Report,
) -> Option<SessionId> {
    let cookie = pick(cookies, trial, report)?;
    match with_fitting_key(cookie, trial).map(|better| trial.adopt(better)) {
        Some(changes) if changes.is_empty() => {
            report.ok("it decrypts with this app's key and cipher")
        }
        Some(changes) => report.mend("it was encrypted with another key or cipher", &changes),
        None => {
            report.fail(why_no_key_fits(cookie));
            return None;
        }
    }

    let Some((better, id)) = with_fitting_name(cookie, trial) else {
        report.fail(why_no_name_fits(cookie, trial.config()));
        return None;
    };
    let before = trial.config().clone();
    let changes = trial.adopt(better);
    let (name, is_same_form) =
        (&trial.config().cookie.name, trial.config().laravel == before.laravel);
    match (changes.is_empty(), is_same_form) {
        (true, _) => report.ok(format!("it holds a session id, and was made for the name {name}")),
        (false, true) => report.mend(format!("it is called {name}, but this app looks for {}", before.cookie.name), &changes),
        (false, false) => report.mend(
            format!("it is not in the form of Laravel {}; the version below has its form, but give the app's own", before.laravel),
            &changes,
        ),
    }
    Some(id)
}

/// The session cookie, among all that a browser sent.
fn pick<'a>(
    cookies: &'a [Cookie<'a>],
    trial: &Trial,
    report: &mut Report,
) -> Option<&'a Cookie<'a>> {
    let name = trial.config().cookie.name.as_str();
    let is_session = |cookie: &&Cookie| {
        with_fitting_key(cookie, trial)
            .is_some_and(|trial| with_fitting_name(cookie, &trial).is_some())
    };
    let named = || cookies.iter().filter(|cookie| cookie.name == Some(name));
    let picked = named()
        .find(is_session)
        .or_else(|| named().next())
        .or_else(|| cookies.iter().find(is_session))
        .or_else(|| {
            cookies.iter().find(|cookie| cookie.name.is_some_and(|name| name.ends_with("session")))
        })
        .or(cookies.first().filter(|_| cookies.len() == 1));
    if picked.is_none() {
        report.fail(format!(
            "there is no cookie called {name}, and no other that opens as a session's"
        ));
    }
    picked
}

fn with_fitting_key(cookie: &Cookie, trial: &Trial) -> Option<Trial> {
    let other_keys = other_keys(trial).into_iter();
    let other_keys =
        other_keys.map(|(file, key)| Change::secret("APP_KEY", key, format!("the one in {file}")));
    let ciphers = Cipher::ALL.iter().map(|cipher| Change::new("APP_CIPHER", cipher));
    let decrypts = |trial: &Trial| {
        let opened = unseal(cookie, trial.config(), &trial.config().cookie.name);
        !matches!(opened, Err(CookieError::Malformed | CookieError::WrongKey))
    };
    combinations(trial, other_keys.collect(), ciphers.collect()).find(decrypts)
}

fn with_fitting_name(cookie: &Cookie, trial: &Trial) -> Option<(Trial, SessionId)> {
    let names = match cookie.name {
        Some(name) => vec![name.to_owned()],
        None => trial.guesses("SESSION_COOKIE", names::session_cookie),
    };
    let names = names.iter().map(|name| Change::new("SESSION_COOKIE", name));
    let versions = ERAS.map(|version| Change::new("LARAVEL_VERSION", version));
    combinations(trial, versions.into(), names.collect()).find_map(|trial| {
        let name = trial.config().cookie.name.as_str();
        // Old forms do not say which name they were made for.
        if name == XSRF || cookie.name.is_some_and(|given| given != name) {
            return None;
        }
        let value = unseal(cookie, trial.config(), name).ok()?;
        let id = str::from_utf8(&value).ok()?.parse().ok()?;
        Some((trial, id))
    })
}

/// `trial` with at most one change from each list, starting with none at all.
fn combinations(
    trial: &Trial,
    rarer: Vec<Change>,
    likelier: Vec<Change>,
) -> impl Iterator<Item = Trial> {
    let or_none = |changes: Vec<Change>| iter::once(None).chain(changes.into_iter().map(Some));
    let pairs =
        or_none(rarer).flat_map(move |a| or_none(likelier.clone()).map(move |b| [a.clone(), b]));
    pairs.filter_map(|pair| trial.with(&pair.into_iter().flatten().collect::<Vec<_>>()))
}

fn unseal(cookie: &Cookie, config: &Config, name: &str) -> Result<Vec<u8>, CookieError> {
    let encrypter = encrypter(config).ok_or(CookieError::WrongKey)?;
    let opened = CookieCodec::new(encrypter, config.laravel, name).open(cookie.value.as_bytes())?;
    Ok(opened.value)
}

pub(super) fn encrypter(config: &Config) -> Option<Encrypter> {
    let previous: Vec<_> = config.previous_keys.iter().map(Secret::expose).collect();
    Encrypter::new(config.cipher, config.key.expose(), &previous).ok()
}

/// The keys that are lying in the app's folder, with the file of each.
fn other_keys(trial: &Trial) -> Vec<(String, String)> {
    let cached = fs::read_to_string(trial.env().dir().join(CONFIG_CACHE)).unwrap_or_default();
    let cached = cached.split('\'').filter(|text| text.starts_with("base64:"));
    let mut keys = trial.in_files("APP_KEY");
    keys.extend(cached.map(|key| (CONFIG_CACHE.to_owned(), key.to_owned())));
    keys
}

fn why_no_key_fits(cookie: &Cookie) -> &'static str {
    // Any key tells an envelope from other text.
    let is_envelope = Cipher::ALL.iter().any(|cipher| {
        let mut config = Config::new(cipher.generate_key());
        config.cipher = *cipher;
        unseal(cookie, &config, "") == Err(CookieError::WrongKey)
    });
    if is_envelope {
        "it was encrypted with a key that is not in this folder; set APP_KEY to that of the app \
         which set it, or add that key to APP_PREVIOUS_KEYS"
    } else if cookie.value.parse::<SessionId>().is_ok() {
        "it is a bare session id; the app that set it must encrypt its cookies, as Laravel's \
         EncryptCookies middleware does"
    } else {
        "it is not an encrypted Laravel cookie, or not all of one; copy the whole value, which starts with eyJ"
    }
}

fn why_no_name_fits(cookie: &Cookie, config: &Config) -> String {
    match cookie.name {
        _ if cookie.name == Some(XSRF) || unseal(cookie, config, XSRF).is_ok() => {
            format!("this is the {XSRF} cookie; copy the session cookie, which is beside it")
        }
        Some(name) => {
            format!("it holds no session id under the name {name}; copy the session cookie")
        }
        None => format!(
            "it was not made for the name {}; pass it as NAME=VALUE, with the name that the browser \
             shows, which is the value for SESSION_COOKIE",
            config.cookie.name
        ),
    }
}
