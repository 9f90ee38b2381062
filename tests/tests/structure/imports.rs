//! Which file of a crate imports which, with each name followed to where it is defined.
//!
//! A re-export counts as an import, and declaring a module does not. The call of a method is not
//! seen, since finding its `impl` would take the compiler.

use std::collections::BTreeSet;

use crate::sources::{Crate, Module, Names};

pub(crate) struct Import<'a> {
    pub(crate) from: &'a Module,
    pub(crate) to: &'a Module,
    /// As written.
    pub(crate) path: String,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Meaning {
    Module(Names),
    /// An item of this module.
    Item(Names),
}

/// The names that are being looked up, each with its module, so that globs cannot loop.
type Trail = Vec<(Names, String)>;

impl Crate {
    pub(crate) fn imports(&self) -> Vec<Import<'_>> {
        let mut imports = Vec::new();
        for (here, from) in &self.modules {
            let used = from.imports.iter().map(|(_, path)| path);
            for path in used.chain(&from.globs).chain(&from.paths) {
                for meaning in self.resolve(here, path, &mut Trail::new()) {
                    let to = match meaning {
                        Meaning::Item(module) => &self.modules[&module],
                        Meaning::Module(module) if from.globs.contains(path) => {
                            &self.modules[&module]
                        }
                        // What is taken from a module that is only named shows in longer paths.
                        Meaning::Module(_) => continue,
                    };
                    if to.file != from.file {
                        imports.push(Import { from, to, path: path.join("::") });
                    }
                }
            }
        }
        imports
    }

    /// Nothing for a path into another crate, and two where a function has its module's name.
    fn resolve(&self, here: &Names, path: &[String], trail: &mut Trail) -> BTreeSet<Meaning> {
        let mut meanings = BTreeSet::from([Meaning::Module(here.clone())]);
        for name in path {
            // Past an item, the rest of the path is a variant or a method.
            let Some(Meaning::Module(module)) = meanings.first() else { break };
            meanings = match name.as_str() {
                "crate" => [Meaning::Module(Names::new())].into(),
                "self" => continue,
                "super" => [Meaning::Module(module[..module.len() - 1].to_vec())].into(),
                _ => self.look_up(module, name, trail),
            };
        }
        meanings
    }

    fn look_up(&self, here: &Names, name: &str, trail: &mut Trail) -> BTreeSet<Meaning> {
        let (module, mut found) = (&self.modules[here], BTreeSet::new());
        let child = [&here[..], &[name.to_owned()]].concat();
        if self.modules.contains_key(&child) {
            found.insert(Meaning::Module(child));
        }
        if module.items.contains(name) {
            found.insert(Meaning::Item(here.clone()));
        }
        let step = (here.clone(), name.to_owned());
        if trail.contains(&step) {
            return found;
        }
        trail.push(step);
        let mut named = module.imports.iter().filter(|(known, _)| known == name).peekable();
        if found.is_empty() && named.peek().is_none() {
            for glob in module.globs.iter().filter(|glob| self.is_within(here, glob)) {
                if let Some(Meaning::Module(from)) = self.resolve(here, glob, trail).first() {
                    found.extend(self.look_up(from, name, trail));
                }
            }
        }
        named.for_each(|(_, path)| found.extend(self.resolve(here, path, trail)));
        trail.pop();
        found
    }

    /// Whether a glob may lead into this crate. Seeking `std` in every other glob would take long.
    fn is_within(&self, here: &Names, glob: &Names) -> bool {
        matches!(glob[0].as_str(), "crate" | "self" | "super")
            || self.modules.contains_key(&[here, &glob[..1]].concat())
            || self.modules[here].imports.iter().any(|(name, _)| *name == glob[0])
    }
}
