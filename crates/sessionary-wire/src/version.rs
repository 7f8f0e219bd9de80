//! Which Laravel we are talking to.

use std::{fmt, str::FromStr};

/// A release of the Laravel framework. It picks the cookie form, the default names and the key
/// layouts.
///
/// Parts left out mean the newest of that line: `12` is later than `12.67.0`.
///
/// ```
/// # use sessionary_wire::Version;
/// let version: Version = "v12.3.0".parse()?;
/// assert!(version.at_least(12, 3) && !version.at_least(12, 4));
/// assert!("12".parse::<Version>()?.at_least(12, 45));
/// # Ok::<(), sessionary_wire::InvalidVersion>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version([u16; 3]);

/// Stands for a part that was left out.
const LATEST: u16 = u16::MAX;

impl Version {
    /// The newest line whose formats are known.
    pub const NEWEST: Self = Self([13, LATEST, LATEST]);

    /// Exactly this release.
    pub const fn new(major: u16, minor: u16, patch: u16) -> Self {
        Self([major, minor, patch])
    }

    /// Whether this is `major.minor.0` or later.
    pub fn at_least(self, major: u16, minor: u16) -> bool {
        self >= Self::new(major, minor, 0)
    }
}

impl FromStr for Version {
    type Err = InvalidVersion;

    fn from_str(text: &str) -> Result<Self, InvalidVersion> {
        let text = text.strip_prefix('v').unwrap_or(text);
        let text = text.strip_suffix(".x-dev").unwrap_or(text);
        let mut given = text.split('.');
        let mut parts = [LATEST; 3];
        for (part, digits) in parts.iter_mut().zip(&mut given) {
            *part = digits.parse().map_err(|_| InvalidVersion)?;
        }
        let version = Self(parts);
        if given.next().is_some() || !version.at_least(5, 3) {
            return Err(InvalidVersion);
        }
        Ok(version)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, rest @ ..] = self.0;
        write!(f, "{major}")?;
        let mut given = rest.iter().take_while(|part| **part != LATEST);
        given.try_for_each(|part| write!(f, ".{part}"))
    }
}

/// The text is not a Laravel version that is supported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InvalidVersion;

impl fmt::Display for InvalidVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("expected a Laravel version from 5.3 on, such as 12 or 12.67.0")
    }
}

impl std::error::Error for InvalidVersion {}
