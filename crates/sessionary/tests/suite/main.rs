//! Tests of the public API, a module for each topic.

mod stores;
