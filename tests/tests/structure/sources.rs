//! Reads a crate's modules from its sources, leaving out what is compiled only for tests.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{TokenStream, TokenTree};
use syn::{
    Attribute, Ident, ImplItem, Item, UseTree,
    visit::{self, Visit},
};

/// The segments of a path. A module's own path starts below the root of its crate.
pub(crate) type Names = Vec<String>;

/// Gives the text of a file, by its path from the root of the checkout.
pub(crate) type ReadFile<'a> = &'a dyn Fn(&str) -> Option<String>;

pub(crate) struct Crate {
    /// As in `config/src`.
    pub(crate) folder: String,
    pub(crate) modules: BTreeMap<Names, Module>,
}

#[derive(Default)]
pub(crate) struct Module {
    pub(crate) file: String,
    /// The path of the module that the file is, which an inline module lies in.
    pub(crate) file_module: Names,
    /// Everything that it defines, but for modules.
    pub(crate) items: BTreeSet<String>,
    /// The types among them, but for public aliases.
    pub(crate) types: Vec<String>,
    /// Each name that a `use` brings in, and its path as written.
    pub(crate) imports: Vec<(String, Names)>,
    pub(crate) globs: Vec<Names>,
    /// Every path in its code, as written.
    pub(crate) paths: BTreeSet<Names>,
}

impl Crate {
    pub(crate) fn read(folder: &str, read: ReadFile) -> Self {
        let mut this = Self { folder: folder.to_owned(), modules: BTreeMap::new() };
        this.add_file(Names::new(), ["lib.rs", "main.rs"].map(str::to_owned), read);
        this
    }

    fn add_file(&mut self, path: Names, candidates: [String; 2], read: ReadFile) {
        let mut files = candidates.iter().map(|name| format!("{}/{name}", self.folder));
        let found = files.find_map(|file| Some((read(&file)?, file)));
        let (text, file) = found.unwrap_or_else(|| panic!("no {candidates:?} in {}", self.folder));
        let syntax = syn::parse_file(&text).unwrap_or_else(|cause| panic!("{file}: {cause}"));
        let items = if is_for_tests(&syntax.attrs) { &[] } else { &syntax.items[..] };
        let module = Module { file, file_module: path.clone(), ..Module::default() };
        self.add(path, module, items, read);
    }

    fn add(&mut self, path: Names, mut module: Module, items: &[Item], read: ReadFile) {
        for item in items {
            let Item::Mod(declared) = item else {
                module.visit_item(item);
                continue;
            };
            if is_for_tests(&declared.attrs) {
                continue;
            }
            let child = [&path[..], &[declared.ident.to_string()]].concat();
            if let Some((_, items)) = &declared.content {
                let (file, file_module) = (module.file.clone(), module.file_module.clone());
                self.add(child, Module { file, file_module, ..Module::default() }, items, read);
            } else {
                let stem = child.join("/");
                self.add_file(child, [format!("{stem}.rs"), format!("{stem}/mod.rs")], read);
            }
        }
        self.modules.insert(path, module);
    }
}

impl Module {
    fn add_use(&mut self, mut path: Names, tree: &UseTree) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(path.clone(), tree));
            }
            UseTree::Glob(_) => return self.globs.push(path),
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        if name != "self" {
            path.push(name.to_string());
        }
        self.imports.extend(alias.or(path.last().cloned()).map(|name| (name, path)));
    }

    /// The arguments of macros and attributes have no syntax tree, so paths are picked from tokens.
    fn add_tokens(&mut self, tokens: TokenStream) {
        let (mut path, mut colons) = (Names::new(), 0);
        for token in tokens {
            match token {
                TokenTree::Punct(mark) if mark.as_char() == ':' => {
                    colons += 1;
                    continue;
                }
                TokenTree::Ident(name) if colons == 2 => {
                    path.push(name.to_string());
                    self.paths.insert(path.clone());
                }
                TokenTree::Ident(name) => path = vec![name.to_string()],
                TokenTree::Group(group) => self.add_tokens(group.stream()),
                TokenTree::Punct(_) | TokenTree::Literal(_) => path.clear(),
            }
            colons = 0;
        }
    }
}

impl<'a> Visit<'a> for Module {
    fn visit_item(&mut self, item: &'a Item) {
        let (attributes, name, is_type): (&[Attribute], Option<&Ident>, bool) = match item {
            Item::Struct(it) => (&it.attrs, Some(&it.ident), true),
            Item::Enum(it) => (&it.attrs, Some(&it.ident), true),
            Item::Trait(it) => (&it.attrs, Some(&it.ident), true),
            Item::Type(it) => {
                (&it.attrs, Some(&it.ident), !matches!(it.vis, syn::Visibility::Public(_)))
            }
            Item::Const(it) => (&it.attrs, Some(&it.ident), false),
            Item::Static(it) => (&it.attrs, Some(&it.ident), false),
            Item::Fn(it) => (&it.attrs, Some(&it.sig.ident), false),
            Item::Macro(it) => (&it.attrs, it.ident.as_ref(), false),
            Item::Impl(it) => (&it.attrs, None, false),
            Item::Use(it) => (&it.attrs, None, false),
            _ => (&[], None, false),
        };
        if !is_for_tests(attributes) {
            self.items.extend(name.map(Ident::to_string));
            self.types.extend(name.filter(|_| is_type).map(Ident::to_string));
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &'a ImplItem) {
        if !matches!(item, ImplItem::Fn(method) if is_for_tests(&method.attrs)) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_item_use(&mut self, import: &'a syn::ItemUse) {
        self.add_use(Names::new(), &import.tree);
    }

    fn visit_path(&mut self, path: &'a syn::Path) {
        // A lone name is a local, or came in by a `use`.
        if path.segments.len() > 1 {
            self.paths.insert(path.segments.iter().map(|step| step.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_token_stream(&mut self, tokens: &'a TokenStream) {
        self.add_tokens(tokens.clone());
    }

    /// `pub(in crate::file)` imports nothing.
    fn visit_vis_restricted(&mut self, _: &'a syn::VisRestricted) {}
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}
