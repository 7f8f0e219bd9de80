//! The fuzz targets. The library's test suite includes them too, and runs each on its seeds.

mod app;
mod app_files;
mod compressed;
mod dotenv;
mod envelope;
mod forwarding;
mod json;
mod kept_form;
mod payload;
mod previous_page;
mod request;
mod resp;
mod route;
mod token;
mod url;

/// It panics if the input shows a fault.
pub(crate) type Target = fn(&[u8]);

/// By the name of its folder of seeds.
pub(crate) const ALL: &[(&str, Target)] = &[
    ("app_files", app_files::run),
    ("compressed", compressed::run),
    ("dotenv", dotenv::run),
    ("envelope", envelope::run),
    ("forwarding", forwarding::run),
    ("json", json::run),
    ("kept_form", kept_form::run),
    ("payload", payload::run),
    ("previous_page", previous_page::run),
    ("request", request::run),
    ("resp", resp::run),
    ("route", route::run),
    ("token", token::run),
    ("url", url::run),
];
