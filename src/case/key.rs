//! The declaration of a case key: its name, the type of its value, and how it may change.
//!
//! Each key is declared once, with [`declare_keys!`], beside the function in `tables` that reads it. The check for unknown keys,
//! the JSON schema, `--set`, `--resume` and the test of `doc/case-file.md` all follow from these declarations.

/// What a key may hold.
#[derive(Clone, Copy)]
pub enum ValueType {
    /// A number, or an expression.
    Number,
    Text,
    /// A boundary's name or number.
    Name,
    /// One of these words, in any letter case.
    Word(fn() -> Vec<&'static str>),
    List(&'static ValueType),
    OneOrList(&'static ValueType),
    Table(&'static [Key]),
    /// A table with the keys of several groups.
    Merged(&'static [&'static [Key]]),
    /// A table whose keys the user chooses.
    Named(&'static ValueType),
}

/// A list of numbers.
pub const NUMBERS: ValueType = ValueType::List(&ValueType::Number);

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub value_type: ValueType,
    /// What an editor shows for it.
    pub description: &'static str,
    /// A value to suggest where the key is required but missing.
    pub example: &'static str,
    /// A table may hold only one of its alternatives, and `--set` of one removes the file's other.
    pub is_alternative: bool,
    /// `--set` of it, or of anything within it, makes another flow, to which the file's `[reference]` does not apply.
    pub defines_flow: bool,
    /// It may change when a run is resumed.
    pub is_resumable: bool,
}

impl Key {
    pub const fn new(name: &'static str, value_type: ValueType, description: &'static str) -> Self {
        Self {
            name,
            value_type,
            description,
            example: "1",
            is_alternative: false,
            defines_flow: false,
            is_resumable: false,
        }
    }

    pub const fn example(self, example: &'static str) -> Self {
        Self { example, ..self }
    }

    pub const fn alternative(self) -> Self {
        Self { is_alternative: true, ..self }
    }

    pub const fn defining_flow(self) -> Self {
        Self { defines_flow: true, ..self }
    }

    pub const fn resumable(self) -> Self {
        Self { is_resumable: true, ..self }
    }
}

impl AsRef<str> for Key {
    fn as_ref(&self) -> &str {
        self.name
    }
}

impl ValueType {
    /// The declared keys of a table; none for any other type.
    pub fn keys(self) -> Vec<Key> {
        match self {
            Self::Table(keys) => keys.to_vec(),
            Self::Merged(groups) => groups.concat(),
            _ => Vec::new(),
        }
    }

    /// The declaration of the entry `name` in a table of this type.
    pub fn child(self, name: &str) -> Option<Key> {
        match self {
            Self::Named(&entry) => Some(Key::new("", entry, "")),
            _ => self.keys().into_iter().find(|key| key.name == name),
        }
    }
}

/// The words of a list of choices, for [`ValueType::Word`].
pub fn words<T>(choices: &[(&'static str, T)]) -> Vec<&'static str> {
    choices.iter().map(|&(word, _)| word).collect()
}

/// Declares the keys of a table as a module, which has a [`Key`] constant for each and the list `ALL` of them.
///
/// An entry is the constant's name, the arguments of [`Key::new`], and any further methods of [`Key`].
macro_rules! declare_keys {
    ($visibility:vis mod $module:ident { $($constant:ident $arguments:tt $(.$method:ident $value:tt)*;)* }) => {
        $visibility mod $module {
            #![allow(unused_imports)]
            use super::*;
            use $crate::case::key::ValueType::*;
            use $crate::case::key::{Key, NUMBERS, words};

            $(pub const $constant: Key = Key::new $arguments $(.$method $value)*;)*
            pub const ALL: &[Key] = &[$($constant),*];
        }
    };
}
pub(super) use declare_keys;
