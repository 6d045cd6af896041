//! The ways of naming a parameter in a call to `try_set`.

use super::param::Id;

/// An [`Id`] together with its effect, so that `try_set` can reject it for any other. Each effect has a `keys` module.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    pub(super) effect: &'static str,
    pub(super) name: &'static str,
    pub(super) id: Id,
}

impl Key {
    pub(crate) const fn new(effect: &'static str, name: &'static str, id: Id) -> Self {
        Self { effect, name, id }
    }
}

/// The parameter that `try_set` is to change. Both a `&str` and a [`Key`] convert into it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Setting<'a> {
    /// The name of a parameter or of an alias, such as `"rho"`.
    Name(&'a str),
    /// A key, such as `stereowiden::keys::RHO`.
    Key(Key),
}

impl<'a> From<&'a str> for Setting<'a> {
    fn from(name: &'a str) -> Self {
        Self::Name(name)
    }
}

impl From<Key> for Setting<'_> {
    fn from(key: Key) -> Self {
        Self::Key(key)
    }
}
