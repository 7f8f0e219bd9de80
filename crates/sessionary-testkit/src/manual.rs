//! Makes doctests of the Rust code in the README and the manual. `scripts/lint` checks that no page
//! is left out.

macro_rules! pages {
    ($($name:ident => $path:literal,)*) => {$(
        #[doc = include_str!(concat!("../../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme => "README.md",
    actix => "docs/actix.md",
    domains => "docs/domains.md",
    drivers => "docs/drivers.md",
    laravel => "docs/laravel.md",
    production => "docs/production.md",
    rust => "docs/rust.md",
    sessions => "docs/sessions.md",
    testing => "docs/testing.md",
    tower => "docs/tower.md",
    tower_sessions => "docs/tower-sessions.md",
    users => "docs/users.md",
    drivers_reference => "docs/reference/drivers.md",
    sessions_reference => "docs/reference/sessions.md",
    tower_sessions_reference => "docs/reference/tower-sessions.md",
    users_reference => "docs/reference/users.md",
}
