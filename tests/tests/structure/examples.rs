//! Each rule on small crates that keep it and that break it.

use crate::{rules, sources::Crate};

fn analysis(files: &[(&str, &str)]) -> Crate {
    Crate::read("analysis/src", &|wanted| {
        let file = files.iter().find(|(name, _)| wanted == format!("analysis/src/{name}"));
        file.map(|(_, text)| (*text).to_owned())
    })
}

/// The first line of each finding.
fn cycles(files: &[(&str, &str)]) -> Vec<String> {
    let found = rules::cycles(&analysis(files));
    found.iter().filter_map(|cycle| cycle.lines().next()).map(str::to_owned).collect()
}

#[test]
fn a_cycle_is_found_however_the_import_is_written() {
    let root = ("lib.rs", "mod a; mod b; pub use a::*; pub use b::{B, B as Old};");
    let with = |a| cycles(&[root, ("a.rs", a), ("b.rs", "use crate::A; pub struct B(A);")]);
    for a in [
        "use crate::b::B; pub struct A;",
        "use super::Old; pub struct A;",
        "use super::b::*; pub struct A;",
        "use super::b::{self as other}; pub struct A(Vec<other::B>);",
        "pub struct A; fn f() { use crate::B; }",
        "pub struct A; fn f() { crate::B::new(); }",
        "pub struct A; fn f() { assert!(matches!(x, Some(y) if super::B::is(y))); }",
        "pub struct A; mod inner { use super::super::B; }",
    ] {
        assert_eq!(with(a), ["in analysis/src: a -> b -> a"], "{a}");
    }
    for a in [
        "use std::b::B; pub struct A;",
        "/// See [`crate::B`].\npub(in crate::b) struct A;",
        "pub struct A; #[cfg(test)] mod tests { use crate::B; }",
    ] {
        assert_eq!(with(a), [""; 0], "{a}");
    }
}

#[test]
fn a_child_may_use_its_parent_only_if_the_parent_does_not_use_it() {
    let with = |root| cycles(&[("lib.rs", root), ("a.rs", "use super::Shared; pub fn f() {}")]);
    assert_eq!(with("pub mod a; struct Shared;").len(), 0);
    assert_eq!(with("mod a; struct Shared; fn g() { a::f() }").len(), 1);
    assert_eq!(with("mod a; struct Shared; pub use a::f;").len(), 1);
}

#[test]
fn folders_can_form_a_cycle_though_their_files_do_not() {
    let files = [
        ("lib.rs", "mod a; mod b; mod c;"),
        ("a/mod.rs", "mod high; mod low;"),
        ("a/high.rs", "use crate::b::B;"),
        ("a/low.rs", "pub struct Low;"),
        ("b/mod.rs", "pub struct B(crate::c::C);"),
        ("c.rs", "pub struct C(crate::a::low::Low);"),
    ];
    assert_eq!(cycles(&files), ["in analysis/src: a -> b -> c -> a"]);
}

#[test]
fn a_floor_that_uses_a_later_one_and_a_check_that_uses_another_are_named() {
    let sources = analysis(&[
        ("lib.rs", "mod monitor;"),
        ("monitor/mod.rs", "mod machine; mod detect; mod verdict; pub use verdict::Alarm;"),
        ("monitor/machine.rs", "use super::Alarm; pub struct Speed;"),
        ("monitor/verdict.rs", "use super::detect::wear::Wear; pub struct Alarm;"),
        ("monitor/detect/mod.rs", "mod common; mod runout; mod wear; use wear::Wear;"),
        ("monitor/detect/common/mod.rs", "use crate::monitor::machine::Speed; pub struct Mean;"),
        ("monitor/detect/runout.rs", "use super::{Wear, common::Mean};"),
        ("monitor/detect/wear/mod.rs", "pub struct Wear(super::common::Mean);"),
    ]);
    let [floor] = &rules::imports_of_later_floors(&sources)[..] else { panic!("one floor") };
    assert!(floor.contains("machine.rs uses `super::Alarm` of analysis/src/monitor/verdict.rs"));
    let [check] = &rules::imports_of_checks(&sources)[..] else { panic!("one check") };
    assert!(check.contains("runout.rs uses `super::Wear`"), "{check}");
}

#[test]
fn a_shared_name_is_found_but_an_alias_is_none() {
    let sources = analysis(&[
        ("lib.rs", "mod a; struct Twice; struct Once; #[cfg(test)] mod tests { struct Once; }"),
        ("a.rs", "enum Twice {} pub type Once = u8; pub use other::Once;"),
    ]);
    let found = rules::shared_type_names(&sources);
    assert_eq!(found, ["`Twice`: analysis/src/lib.rs, analysis/src/a.rs"]);
}
