//! Holds the sources to the design: no import cycles, the monitor's floors in their order, checks
//! that know nothing of each other, and a name of its own for each type.

mod examples;
mod imports;
mod rules;
mod sources;

use std::{fs, sync::LazyLock};

use lathewatch_tests::binary::project_dir;

use self::{
    rules::{FLOORS, MONITOR},
    sources::Crate,
};

static CRATES: LazyLock<[Crate; 6]> = LazyLock::new(|| {
    let read = |file: &str| fs::read_to_string(project_dir().join(file)).ok();
    ["analysis", "config", "daemon", "drivers", "simulator", "tests"]
        .map(|name| Crate::read(&format!("{name}/src"), &read))
});

#[track_caller]
fn assert_none(remedy: &str, rule: impl Fn(&Crate) -> Vec<String>) {
    let found: Vec<_> = CRATES.iter().flat_map(rule).collect();
    assert!(found.is_empty(), "{remedy}:\n{}", found.join("\n"));
}

#[test]
fn no_file_or_folder_imports_one_that_imports_it() {
    assert_none("move what both need into a file of its own", rules::cycles);
}

#[test]
fn each_floor_of_the_monitor_uses_only_those_before_it() {
    for floor in FLOORS {
        let path = ["monitor", floor].map(str::to_owned);
        assert!(CRATES[0].modules.contains_key(&path[..]), "there is no {MONITOR}/{floor}");
    }
    assert_none(&format!("the order is {FLOORS:?}"), rules::imports_of_later_floors);
}

#[test]
fn no_check_imports_another() {
    assert_none("move what checks share into detect/common", rules::imports_of_checks);
}

#[test]
fn no_two_types_of_a_crate_share_a_name() {
    assert_none("name each for what it holds", rules::shared_type_names);
}
