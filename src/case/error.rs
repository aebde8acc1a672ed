//! The errors of a case: what is wrong, where, and a hint on how to correct it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use miette::{Diagnostic, NamedSource, SourceSpan};

/// A file with a longer line is not quoted in the error.
const MAX_SNIPPET_LINE: usize = 5000;

/// The hint for a Windows path in a TOML string.
pub const BACKSLASH_HINT: &str =
    "Within double quotes, a backslash starts an escape. Write a path with forward slashes, or in 'single quotes'.";

/// An error in a case, as the user sees it: with its place in the file or in a `--set`, and a hint.
#[derive(Debug, Diagnostic, thiserror::Error)]
#[error("{message}")]
pub struct CaseError {
    message: String,
    #[help]
    hint: String,
    #[source_code]
    text: Option<Arc<NamedSource<String>>>,
    #[label]
    span: Option<SourceSpan>,
}

impl CaseError {
    /// An error that has no place within a text.
    pub(super) fn new(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { message: message.into(), hint: hint.into(), text: None, span: None }
    }

    /// Places the error at the bytes `span` of a file.
    pub(super) fn in_file(mut self, name: &str, text: &str, span: Range<usize>) -> Self {
        let before = &text.as_bytes()[..span.start.min(text.len())];
        let line = before.split(|&byte| byte == b'\n').count();
        let start = before.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let column = String::from_utf8_lossy(start).chars().count() + 1;
        self.message = format!("{name}:{line}:{column}: {}", self.message);
        self.with_snippet(name, text, span)
    }

    /// Places the error at the bytes `span` of an argument of `--set`.
    pub(super) fn in_argument(mut self, argument: &str, span: Range<usize>) -> Self {
        self.message = format!("--set {}: {}", truncate(argument), self.message);
        self.with_snippet("--set", argument, span)
    }

    fn with_snippet(mut self, name: &str, text: &str, span: Range<usize>) -> Self {
        if text.get(span.clone()).is_some() && text.lines().all(|line| line.len() <= MAX_SNIPPET_LINE) {
            self.text = Some(Arc::new(NamedSource::new(name, text.to_owned())));
            self.span = Some(span.into());
        }
        self
    }
}

/// An error in the key at `path`. `CaseInput::locate` finds that key in the text, and makes a [`CaseError`] of it.
#[derive(Debug)]
pub struct KeyError {
    pub path: KeyPath,
    pub highlight: Highlight,
    /// The rest of a sentence that starts with the key.
    pub problem: String,
    pub hint: String,
}

/// Which text an error underlines.
#[derive(Debug)]
pub enum Highlight {
    Key,
    Value,
    /// Part of an expression: its whole text, and the range of bytes within that.
    Part(Box<str>, Range<usize>),
}

impl KeyError {
    pub fn new(path: KeyPath, problem: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { path, highlight: Highlight::Value, problem: problem.into(), hint: hint.into() }
    }

    pub fn highlighting(self, highlight: Highlight) -> Self {
        Self { highlight, ..self }
    }
}

/// The keys and list indices that lead from the top of a case to one of its values, such as `output.probes[2]`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeyPath(pub Vec<KeySegment>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KeySegment {
    Key(String),
    Index(usize),
}

impl KeyPath {
    /// Parses the form `output.probes[2]`.
    pub fn dotted(key: &str) -> Self {
        let segment = |part: &str| match part.strip_suffix(']').map(str::parse) {
            Some(Ok(index)) => KeySegment::Index(index),
            _ => KeySegment::Key(part.to_owned()),
        };
        Self(key.split(['.', '[']).map(segment).collect())
    }

    pub fn key(&self, key: &str) -> Self {
        Self([&self.0[..], &[KeySegment::Key(key.to_owned())]].concat())
    }

    pub fn index(&self, index: usize) -> Self {
        Self([&self.0[..], &[KeySegment::Index(index)]].concat())
    }

    pub fn starts_with(&self, other: &Self) -> bool {
        self.0.starts_with(&other.0)
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(position, segment)| match segment {
            KeySegment::Key(key) if position == 0 => write!(formatter, "{}", truncate(key)),
            KeySegment::Key(key) => write!(formatter, ".{}", truncate(key)),
            KeySegment::Index(index) => write!(formatter, "[{index}]"),
        })
    }
}

/// The hint for an unknown name: the nearest valid one, if any is near, and the list of them.
pub fn suggest(word: &str, valid: &[&str]) -> String {
    const MAX_CHOICES: usize = 24;
    let word = truncate(word).to_lowercase();
    let similarity = |name: &str| {
        let name = truncate(name).to_lowercase();
        let part = word.len().min(name.len()) > 2 && (name.contains(&word) || word.contains(&name));
        strsim::normalized_damerau_levenshtein(&word, &name) + if part { 0.4 } else { 0.0 }
    };
    let nearest = valid.iter().rev().map(|name| (similarity(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    let more = if valid.len() > MAX_CHOICES { ", ..." } else { "" };
    let list = valid[..valid.len().min(MAX_CHOICES)].join(", ") + more;
    match nearest {
        None => "Remove it.".to_owned(),
        Some((similarity, name)) if similarity >= 0.5 => format!("Did you mean `{name}`? The choices are: {list}."),
        Some(_) => format!("The choices are: {list}."),
    }
}

/// The hint for a common typing error in `text`, such as curly quotes or a decimal comma, if it has one.
pub fn typo_hint(text: &str) -> Option<&'static str> {
    let decimal_comma = |three: &[u8]| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit();
    // Even in a list, 0,04 cannot be two numbers.
    let split_fraction = |four: &[u8]| decimal_comma(four) && four[2] == b'0' && four[3].is_ascii_digit();
    if text.contains(['“', '”', '„', '‘', '’']) {
        Some("Replace the curly quotes with straight ones (\").")
    } else if text.contains(['−', '–', '—']) {
        Some("Replace the typographic dash with a plain minus sign (-).")
    } else if text.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}']) {
        Some("Replace the non-breaking or invisible space with a plain one.")
    } else if text.contains(|c| ('\u{ff01}'..='\u{ff5e}').contains(&c)) {
        Some("Replace the full-width characters with plain ones.")
    } else if text.starts_with("```") {
        Some("Remove the lines of backticks, which belong to Markdown.")
    } else if text.as_bytes().windows(4).any(split_fraction)
        || !text.contains(['[', '(']) && text.as_bytes().windows(3).any(decimal_comma)
    {
        Some("Write a decimal point, not a decimal comma (0.5), and no thousands separator. A list needs [brackets].")
    } else {
        None
    }
}

/// A user's text, shortened and without control characters, to be quoted in a message.
pub fn truncate(text: &str) -> String {
    const MAX_LENGTH: usize = 80;
    let short: String = text.chars().take(MAX_LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(MAX_LENGTH).is_some() { short + "..." } else { short }
}
