//! What is to happen in one run. A plan is plain data, so any part of it can be left out.

mod generate;
mod settings;
mod step;

pub use self::{
    generate::Plan,
    settings::{Process, Settings, Site},
    step::{Action, Mishap, Step, StoreFault, Tab, User, Via, Visit},
};
