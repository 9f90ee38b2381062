//! What the user probably meant.

/// Jaro-Winkler similarity below which a suggestion misleads more often than it helps.
const LEAST_SIMILARITY: f64 = 0.78;

/// The most similar of `known`, if any is similar.
pub(super) fn nearest<'a>(written: &str, known: &[&'a str]) -> Option<&'a str> {
    let written = written.trim().to_lowercase();
    let similarity = |name: &str| {
        let name = name.to_lowercase();
        let typo = if is_typo(&written, &name) { 1.0 } else { 0.0 };
        // A name cut short, as `rpm` for `spindle_rpm`.
        let part = if name.split(['_', '.', '-']).any(|part| part == written) { 0.8 } else { 0.0 };
        typo + strsim::jaro_winkler(&written, &name).max(part)
    };
    // No name is near this long, and comparing takes time.
    let candidates = known.iter().filter(|_| written.len() <= 100).rev();
    let best = candidates.map(|&name| (similarity(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    best.filter(|(similarity, _)| *similarity >= LEAST_SIMILARITY).map(|(_, name)| name)
}

/// Whether one slip of the hand tells the two apart.
pub(super) fn is_typo(written: &str, name: &str) -> bool {
    strsim::osa_distance(written, name) <= 1
}

/// The message for a word that is none of `known`, and the likeliest of them.
pub(super) fn unknown_value<'a>(written: &str, known: &[&'a str]) -> (String, Option<&'a str>) {
    let likely = nearest(written, known);
    let problem = format!("`{}` is not known", written.escape_debug());
    (choose(&problem, likely, &known.join(", ")), likely)
}

/// The same for a type that words its own refusal, if that lists the choices.
pub(super) fn refusal<'a>(message: &'a str, written: &str) -> (String, Option<&'a str>) {
    if let Some((problem, choices)) = message.rsplit_once("; use one of ") {
        let likely = nearest(written, &choices.split(", ").collect::<Vec<_>>());
        (choose(problem, likely, choices), likely)
    } else if message.contains("socket address") {
        ("is not an address; write an IP address and a port, as in 127.0.0.1:8470".to_owned(), None)
    } else {
        (message.to_owned(), None)
    }
}

fn choose(problem: &str, likely: Option<&str>, choices: &str) -> String {
    match likely {
        Some(likely) => format!("{problem}; did you mean `{likely}`? Use one of {choices}"),
        None => format!("{problem}; use one of {choices}"),
    }
}

/// The parser's `message` about `line`, with the remedy where the cause is a common one.
pub(super) fn syntax(message: &str, line: &str) -> String {
    let code = line.split('#').next().unwrap_or_default();
    let value = code.split_once('=').map_or("", |(_, value)| value.trim());
    let is_number = |text: &str| text.trim().parse::<f64>().is_ok();
    let remedy = if code.contains(['“', '”', '„', '«', '»', '‘', '’']) {
        "use straight quotes (\")"
    } else if code.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
        "replace the non-breaking spaces with plain ones"
    } else if value.split_once(',').is_some_and(|(a, b)| is_number(a) && is_number(b)) {
        "write numbers with a decimal point and no comma"
    } else if value.split_once(' ').is_some_and(|(number, _)| is_number(number)) {
        "write the number alone, since the key names its unit"
    } else if value.starts_with('"') && value.contains('\\') {
        "put text with backslashes in single quotes"
    } else {
        return format!("not valid TOML: {message}");
    };
    format!("not valid TOML: {message}; {remedy}")
}
