//! The ways of naming a parameter in a call to `try_set`.

use super::param::Id;
use crate::EffectInfo;

/// An [`Id`] together with its effect, so that `try_set` can reject it for any other. Each effect has a `keys` module.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    pub(super) effect: &'static EffectInfo,
    pub(super) id: Id,
}

impl Key {
    pub(crate) const fn new(effect: &'static EffectInfo, id: Id) -> Self {
        Self { effect, id }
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
