//! Real stores for tests, on free loopback ports and in temporary folders.
//!
//! [`Backend::start`] gives an empty store and the variables that select it. A server that is not
//! installed is a panic that names it, never a skipped test.

mod backend;
#[cfg(feature = "browser")]
pub mod browser;
pub mod dynamodb;
#[cfg(feature = "browser")]
pub mod http;
mod laravel;
#[cfg(doctest)]
mod manual;
pub mod memcached;
pub mod mongodb;
pub mod mysql;
pub mod postgres;
pub mod redis;
mod running;
mod server;
mod tls;
mod tools;

pub use backend::Backend;
pub use laravel::Laravel;
pub use running::Running;
pub use server::{Server, free_port, is_listening, output, program, unique_name};
pub use tls::certificates;
pub use tools::{tool, tool_dir};
