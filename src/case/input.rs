//! A case as the user gave it, kept so that an error can point at the line or the `--set` that holds a key.

use std::ops::Range;

use toml_edit::{Document, DocumentMut, TomlError};

use super::error::{BACKSLASH_HINT, CaseError, Highlight, KeyError, KeyPath, KeySegment, typo_hint};
use super::overrides::{self, Override};
use super::reader::TomlNode;
use super::source::CaseText;

/// The text of a case, its parsed document with the place of each key, and the arguments of `--set`.
#[derive(Debug)]
pub struct CaseInput {
    pub source: CaseText,
    document: Document<String>,
    overrides: Vec<Override>,
}

impl CaseInput {
    pub fn new(source: CaseText, arguments: &[String]) -> Result<Self, CaseError> {
        let document = Document::parse(source.text.clone()).map_err(|error| syntax_error(&source, &error))?;
        let overrides = arguments.iter().map(|argument| Override::parse(argument)).collect::<Result<_, _>>()?;
        Ok(Self { source, document, overrides })
    }

    /// The file with every `--set` applied.
    pub fn edited(&self) -> Result<DocumentMut, CaseError> {
        let mut document = self.source.text.parse().map_err(|error| syntax_error(&self.source, &error))?;
        overrides::apply(&self.overrides, &mut document)?;
        Ok(document)
    }

    /// Each `--set`, as it was given.
    pub fn arguments(&self) -> impl Iterator<Item = String> {
        self.overrides.iter().map(|set| set.argument.clone())
    }

    /// Whether a `--set` gives this key, or a table that holds it.
    pub fn is_set(&self, path: &KeyPath) -> bool {
        self.overrides.iter().any(|set| path.starts_with(&set.path))
    }

    /// Whether the file itself has this key.
    pub fn is_in_file(&self, path: &KeyPath) -> bool {
        self.follow(path).0 == path.0.len()
    }

    /// Gives an error its place: the `--set` that is responsible, or else the key in the file, or the nearest table
    /// above it.
    pub fn locate(&self, error: KeyError) -> CaseError {
        let KeyError { path, highlight, problem, hint } = error;
        let error = CaseError::new(format!("{path} {problem}"), hint);
        let (depth, key, value) = self.follow(&path);
        let found = depth == path.0.len();
        let responsible = |set: &&Override| path.starts_with(&set.path) || (!found && set.path.starts_with(&path));
        if let Some(set) = self.overrides.iter().rfind(responsible) {
            let in_key = matches!(highlight, Highlight::Key) && set.path.starts_with(&path);
            let span = if in_key { set.key_span() } else { narrow(&set.argument, set.value_span(), &highlight) };
            return error.in_argument(&set.argument, span);
        }
        let CaseText { label, text, .. } = &self.source;
        let span = if found && !matches!(highlight, Highlight::Key) { value.or(key) } else { key.or(value) };
        error.in_file(label, text, span.map_or(0..0, |span| narrow(text, span, &highlight)))
    }

    /// How many segments of `path` the file has, and the spans of the last one's key and value.
    fn follow(&self, path: &KeyPath) -> (usize, Option<Range<usize>>, Option<Range<usize>>) {
        let mut node = TomlNode::Table(self.document.as_table());
        let mut reached = (0, None, None);
        for segment in &path.0 {
            let next = match segment {
                KeySegment::Key(name) => node
                    .as_table()
                    .and_then(|table| table.get_key_value(name))
                    .and_then(|(key, item)| Some((key.span(), TomlNode::new(item)?))),
                KeySegment::Index(index) => node.elements().and_then(|list| Some((None, *list.get(*index)?))),
            };
            let Some((key, child)) = next else { break };
            node = child;
            reached = (reached.0 + 1, key, node.span());
        }
        reached
    }
}

/// The bytes to underline within the value at `span`: all of it, unless `highlight` names a part that can be found
/// there.
fn narrow(text: &str, span: Range<usize>, highlight: &Highlight) -> Range<usize> {
    let Highlight::Part(whole, part) = highlight else { return span };
    match text.get(span.clone()).and_then(|value| value.find(&**whole)) {
        Some(offset) => span.start + offset + part.start..span.start + offset + part.end,
        None => span,
    }
}

/// A TOML syntax error, with a hint that guesses its cause from the line.
fn syntax_error(source: &CaseText, error: &TomlError) -> CaseError {
    let span = error.span().unwrap_or(0..0);
    let line_start = source.text.get(..span.start).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = source.text[line_start..].split(['\n', '#']).next().unwrap_or_default();
    let hint = if error.message().contains("duplicate") {
        "Give each key and each [table] once."
    } else if line.contains('\\') && ["escape", "unicode"].iter().any(|word| error.message().contains(word)) {
        BACKSLASH_HINT
    } else {
        typo_hint(line).unwrap_or(
            "Write `key = value`, with words and expressions in quotes (\"2*pi\"), digits on both sides of a decimal \
             point (0.5), and lists in brackets ([1, 2]).",
        )
    };
    CaseError::new(format!("this is not valid TOML: {}", error.message()), hint).in_file(
        &source.label,
        &source.text,
        span,
    )
}
