//! One key or several.

/// One key or several, as many of Laravel's methods take: `"a"`, `["a", "b"]`, or a slice or `Vec`
/// of strings.
pub trait Keys: sealed::Sealed {}

impl<T: sealed::Sealed> Keys for T {}

pub(super) mod sealed {
    pub trait Sealed {
        fn each(&self) -> impl Iterator<Item = &str>;
    }

    impl Sealed for str {
        fn each(&self) -> impl Iterator<Item = &str> {
            std::iter::once(self)
        }
    }

    impl Sealed for String {
        fn each(&self) -> impl Iterator<Item = &str> {
            self.as_str().each()
        }
    }

    impl<K: AsRef<str>> Sealed for [K] {
        fn each(&self) -> impl Iterator<Item = &str> {
            self.iter().map(K::as_ref)
        }
    }

    impl<K: AsRef<str>, const N: usize> Sealed for [K; N] {
        fn each(&self) -> impl Iterator<Item = &str> {
            self.as_slice().each()
        }
    }

    impl<K: AsRef<str>> Sealed for Vec<K> {
        fn each(&self) -> impl Iterator<Item = &str> {
            self.as_slice().each()
        }
    }

    impl<T: Sealed + ?Sized> Sealed for &T {
        fn each(&self) -> impl Iterator<Item = &str> {
            (**self).each()
        }
    }
}
