//! The formats against Laravel's own output, real PHP, and hostile input.

mod arrays;
mod convert;
mod cookies;
mod generated;
mod http;
mod limits;
mod partial;
mod payloads;
mod references;
mod support;
