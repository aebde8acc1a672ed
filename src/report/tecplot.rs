//! Tecplot's ASCII format: a list of `VARIABLES`, and then `ZONE` records, each with its parameters and its values.
//!
//! Line breaks mean nothing in this format, except that they end a `#` comment. We read ordered zones with one line of
//! points, in point or block packing, and refuse any other kind by name.

use std::collections::BTreeMap;
use std::path::Path;

use super::DataError;
use super::numbers::parse;

/// The words that start a record.
const RECORDS: [&str; 6] = ["ZONE", "TEXT", "GEOMETRY", "CUSTOMLABELS", "DATASETAUXDATA", "VARAUXDATA"];
/// The limit on the values of a file, once repeat counts such as `3*0.5` are expanded.
const MAX_VALUES: usize = 1 << 24;

/// One point: the line of its first value, and a value for each variable.
type Row = (usize, Vec<String>);
/// What is wrong with a zone, and a hint.
type Refusal = (String, &'static str);

/// The points of one zone.
pub struct Zone {
    pub variables: Vec<String>,
    /// The comments before its values, and then its title.
    pub notes: Vec<String>,
    pub rows: Vec<Row>,
}

/// A word, a number, a quoted string or an `=`.
#[derive(Clone, Copy)]
struct Word<'a> {
    line: usize,
    text: &'a str,
    is_quoted: bool,
}

impl Word<'_> {
    fn is(&self, keyword: &str) -> bool {
        !self.is_quoted && self.text.eq_ignore_ascii_case(keyword)
    }

    fn starts_record(&self) -> bool {
        RECORDS.iter().any(|record| self.is(record))
    }

    fn is_number(&self) -> bool {
        !self.is_quoted && parse(self.text.rsplit('*').next().unwrap_or_default(), '.').is_some()
    }
}

/// Whether this line opens the list of variables, which marks a file as Tecplot's.
pub fn names_variables(line: &str) -> bool {
    let is_comment = line.trim_start().starts_with(['#', '%', '!']);
    !is_comment && split(0, line).windows(2).any(|pair| pair[0].is("VARIABLES") && pair[1].is("="))
}

/// The zones that hold values. `lines` are those of `file`, each with its number.
pub fn read(file: &Path, lines: &[(usize, &str)]) -> Result<Vec<Zone>, DataError> {
    let (mut comments, data): (Vec<_>, Vec<_>) = lines.iter().partition(|(_, line)| line.trim_start().starts_with('#'));
    let data = data.into_iter().skip_while(|(_, line)| !names_variables(line));
    let words: Vec<Word> = data.flat_map(|(number, line)| split(number, line)).collect();
    let start = words.windows(2).position(|pair| pair[0].is("VARIABLES") && pair[1].is("="));
    let words = &words[start.map_or(0, |at| at + 2)..];
    let is_name = |&at: &usize| {
        !words[at].starts_record() && !words[at].is_number() && !words.get(at + 1).is_some_and(|next| next.is("="))
    };
    let (names, records) = words.split_at((0..words.len()).take_while(is_name).count());
    if names.is_empty() {
        return Err(DataError::new(file, None, "names no VARIABLES", "List them, as in VARIABLES = \"y+\", \"U+\"."));
    }

    let (mut zones, mut room) = (Vec::new(), MAX_VALUES);
    for record in records.chunk_by(|_, next| !next.starts_record()) {
        // Values that follow the variables directly are a zone without a header.
        let (parameters, values) = match record {
            [keyword, rest @ ..] if keyword.is("ZONE") => split_parameters(rest),
            [keyword, ..] if keyword.starts_record() => continue,
            _ => split_parameters(record),
        };
        let refuse = |(problem, hint): Refusal| DataError::new(file, Some(record[0].line), problem, hint);
        let values = expand(values, &mut room).map_err(refuse)?;
        let rows = rows(&parameters, &values, names.len()).map_err(refuse)?;
        let Some(&(first_line, _)) = rows.first() else { continue };
        let above = comments.drain(..comments.partition_point(|&(line, _)| line < first_line));
        let notes = above.map(|(_, text)| text.trim_start_matches([' ', '#'])).chain(parameters.get("T").copied());
        let variables = names.iter().map(|name| name.text.replace("\\\"", "\"")).collect();
        zones.push(Zone { variables, notes: notes.map(str::to_owned).collect(), rows });
    }
    Ok(zones)
}

/// Splits a zone into its `KEY=VALUE` parameters, by their keys in upper case, and the values that follow them.
fn split_parameters<'a, 'b>(mut words: &'b [Word<'a>]) -> (BTreeMap<String, &'a str>, &'b [Word<'a>]) {
    let mut parameters = BTreeMap::new();
    loop {
        words = match words {
            [keyword, _, _, _, rest @ ..] if keyword.is("AUXDATA") => rest,
            [key, equals, value, rest @ ..] if equals.is("=") => {
                parameters.insert(key.text.to_ascii_uppercase(), value.text);
                rest
            }
            _ => return (parameters, words),
        }
    }
}

/// Writes out each repeat count, as `3*0.5` for three values of 0.5. `room` is how many more values the file may have.
fn expand<'a>(words: &[Word<'a>], room: &mut usize) -> Result<Vec<Word<'a>>, Refusal> {
    let mut values = Vec::new();
    for &word in words {
        let repeated = word.text.split_once('*').and_then(|(count, text)| Some((count.parse().ok()?, text)));
        let (count, text) = repeated.unwrap_or((1, word.text));
        *room = room
            .checked_sub(count)
            .ok_or_else(|| (format!("has more than {MAX_VALUES} values"), "Keep fewer points."))?;
        values.extend(std::iter::repeat_n(Word { text, ..word }, count));
    }
    Ok(values)
}

/// Arranges a zone's values in rows of `width` variables.
fn rows(parameters: &BTreeMap<String, &str>, values: &[Word], width: usize) -> Result<Vec<Row>, Refusal> {
    let parameter = |key: &str| parameters.get(key).map(|value| value.to_ascii_uppercase());
    let packing = parameter("DATAPACKING").or(parameter("F"));
    let size = |key| {
        let count = |text: String| text.parse().map_err(|_| (format!("has a zone with {key}={text}"), "Give a count."));
        parameter(key).map(count).transpose()
    };
    let sizes: Vec<usize> = [size("I")?, size("J")?, size("K")?].into_iter().flatten().collect();
    let has_any = |keys: &[&str]| keys.iter().any(|&key| parameters.contains_key(key));
    let unsupported = [
        (
            parameter("ZONETYPE").is_some_and(|kind| kind != "ORDERED") || has_any(&["N", "NODES", "ET"]),
            "finite elements",
        ),
        (
            packing.as_deref().is_some_and(|packing| !["POINT", "BLOCK"].contains(&packing)),
            "a packing other than POINT or BLOCK",
        ),
        (parameter("VARLOCATION").is_some_and(|places| places.contains("CELL")), "cell-centred variables"),
        (has_any(&["VARSHARELIST", "D", "PASSIVEVARLIST"]), "shared or passive variables"),
        (sizes.iter().filter(|&&size| size > 1).count() > 1, "a grid of two or three dimensions"),
    ];
    if let Some((_, form)) = unsupported.into_iter().find(|&(applies, _)| applies) {
        let hint = "Save each profile as an ordered zone along I, with every variable at its points.";
        return Err((format!("has a zone with {form}, which eddyline does not read"), hint));
    }

    let points = sizes.iter().copied().reduce(usize::saturating_mul).unwrap_or(values.len().div_ceil(width));
    if points.checked_mul(width) != Some(values.len()) {
        let problem = format!("has a zone of {} values, for {points} points of {width} variables", values.len());
        return Err((problem, "Check I and the list of VARIABLES. A name with spaces needs double quotes."));
    }
    let is_block = packing.as_deref() == Some("BLOCK");
    // Where the header leaves the layout open, points that start in the middle of a line show that it is another.
    let starts_midway = |point: usize| values[point * width - 1].line == values[point * width].line;
    if !is_block && (packing.is_none() || sizes.is_empty()) && (1..points).any(starts_midway) {
        let problem = format!("has a zone whose lines do not hold {width} values for each point");
        return Err((problem, "State I and DATAPACKING=POINT or BLOCK after ZONE, and write decimal points."));
    }
    let value = |point: usize, variable: usize| {
        values[if is_block { variable * points + point } else { point * width + variable }]
    };
    let row = |point: usize| {
        (value(point, 0).line, (0..width).map(|variable| value(point, variable).text.to_owned()).collect())
    };
    Ok((0..points).map(row).collect())
}

/// The words of a line, which white space and commas separate. A list in round brackets is one word.
fn split(line: usize, mut rest: &str) -> Vec<Word<'_>> {
    let (is_separator, mut words) = (|c: char| c.is_whitespace() || c == ',', Vec::new());
    loop {
        rest = rest.trim_start_matches(is_separator);
        let Some(first) = rest.chars().next() else { return words };
        let is_quoted = matches!(first, '"' | '\'');
        let length = match first {
            '=' => 1,
            '(' => rest.find(')').map_or(rest.len(), |at| at + 1),
            _ if is_quoted => {
                let mut quotes = rest.match_indices(first).skip(1).map(|(at, _)| at);
                quotes.find(|&at| !rest[..at].ends_with('\\')).unwrap_or(rest.len())
            }
            _ => rest.find(|c| is_separator(c) || c == '=').unwrap_or(rest.len()),
        };
        words.push(Word { line, text: &rest[usize::from(is_quoted)..length], is_quoted });
        rest = rest.get(length + usize::from(is_quoted)..).unwrap_or_default();
    }
}
