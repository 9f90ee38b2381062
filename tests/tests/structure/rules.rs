//! Each rule gives a line for each place where the sources break it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::{imports::Import, sources::Crate};

pub(crate) const MONITOR: &str = "analysis/src/monitor";
/// The folders of the monitor. Each may use only those before it.
pub(crate) const FLOORS: [&str; 5] = ["timebase", "machine", "learn", "detect", "verdict"];
/// The one folder in `detect` that is no check.
const SHARED_BY_CHECKS: &str = "common";
/// Stands for a folder's `mod.rs`, `lib.rs` or `main.rs` among the files and folders in it.
const OWN_FILE: &str = "(its own file)";

/// The imports between the files and folders that lie directly in one folder, with an example each.
type Siblings = BTreeMap<(String, String), String>;

/// Every import is put down in the deepest folder that holds both of its ends. So a cycle between
/// files anywhere shows as a cycle between siblings somewhere.
fn by_folder(sources: &Crate) -> BTreeMap<String, Siblings> {
    let mut folders = BTreeMap::<_, Siblings>::new();
    for Import { from, to, path } in sources.imports() {
        let ends = [&from.file_module, &to.file_module];
        let depth = ends[0].iter().zip(ends[1]).take_while(|(a, b)| a == b).count();
        let folder = [std::slice::from_ref(&sources.folder), &ends[0][..depth]].concat().join("/");
        let pair = ends.map(|end| end.get(depth).map_or(OWN_FILE, String::as_str).to_owned());
        let example = || format!("{} uses `{path}` of {}", from.file, to.file);
        folders.entry(folder).or_default().entry(pair.into()).or_insert_with(example);
    }
    folders
}

pub(crate) fn cycles(sources: &Crate) -> Vec<String> {
    let mut found = Vec::new();
    for (folder, siblings) in &by_folder(sources) {
        let mut cycles: Vec<_> =
            siblings.keys().filter_map(|(from, to)| shortest_cycle(siblings, from, to)).collect();
        cycles.sort_by_key(Vec::len);
        // One wrong import closes many cycles, of which the shortest says enough.
        let mut shown = BTreeSet::new();
        for cycle in cycles {
            let steps = cycle.windows(2).map(|pair| (pair[0].to_owned(), pair[1].to_owned()));
            if steps.clone().all(|step| !shown.contains(&step)) {
                shown.extend(steps.clone());
                let examples: Vec<_> = steps.map(|step| siblings[&step].as_str()).collect();
                let (names, examples) = (cycle.join(" -> "), examples.join("\n    "));
                found.push(format!("in {folder}: {names}\n    {examples}"));
            }
        }
    }
    found
}

/// From `start` by way of `next`, and back.
fn shortest_cycle<'a>(all: &'a Siblings, start: &'a str, next: &'a str) -> Option<Vec<&'a str>> {
    let (mut routes, mut reached) = (VecDeque::from([vec![start, next]]), BTreeSet::from([next]));
    while let Some(route) = routes.pop_front() {
        let end = *route.last()?;
        if end == start {
            return Some(route);
        }
        for (_, to) in all.keys().filter(|(from, to)| from == end && reached.insert(to)) {
            routes.push_back([&route[..], &[to]].concat());
        }
    }
    None
}

fn forbidden(sources: &Crate, folder: &str, is_wrong: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let siblings = by_folder(sources).remove(folder).unwrap_or_default();
    siblings.into_iter().filter(|((from, to), _)| is_wrong(from, to)).map(|pair| pair.1).collect()
}

pub(crate) fn imports_of_later_floors(analysis: &Crate) -> Vec<String> {
    let floor = |name: &str| FLOORS.iter().position(|&floor| floor == name);
    forbidden(analysis, MONITOR, |from, to| floor(from).is_some() && floor(from) < floor(to))
}

pub(crate) fn imports_of_checks(analysis: &Crate) -> Vec<String> {
    forbidden(analysis, &format!("{MONITOR}/detect"), |from, to| {
        from != OWN_FILE && to != OWN_FILE && to != SHARED_BY_CHECKS
    })
}

pub(crate) fn shared_type_names(sources: &Crate) -> Vec<String> {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for module in sources.modules.values() {
        module.types.iter().for_each(|name| files.entry(name).or_default().push(&*module.file));
    }
    files.retain(|_, files| files.len() > 1);
    files.iter().map(|(name, files)| format!("`{name}`: {}", files.join(", "))).collect()
}
