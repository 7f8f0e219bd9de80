//! What handlers hold: the public methods and their docs. The work is done in `flows`.

mod cache;
mod devices;
mod forms;
mod handle;
mod keys;
mod lifetime;
mod roll;
mod signed_in;
mod users;
mod values;

pub use cache::Cache;
pub use devices::Devices;
pub use forms::ValidationErrors;
pub use handle::Session;
pub use keys::Keys;
pub use roll::Users;
pub use signed_in::SignedIn;
pub use users::Guard;
