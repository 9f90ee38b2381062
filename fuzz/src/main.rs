//! One libFuzzer binary for every parser; `FUZZ_TARGET` picks which. Start it with `fuzz/run`.

#![no_main]

mod controls;
mod files;
mod protocols;
mod settings;

use std::{env, fs, panic, path::PathBuf, process, sync::LazyLock};

static TARGET: LazyLock<fn(&[u8])> =
    LazyLock::new(|| match env::var("FUZZ_TARGET").as_deref().unwrap_or_default() {
        "stream" => protocols::stream,
        "dialogue" => protocols::dialogue,
        // A file's format is told from its content, so these differ only in their seeds.
        "table" | "mat" | "mat73" | "tdms" | "wav" => files::series,
        "uff" => files::universal,
        "surface" => files::surface,
        "xlsx" => files::workbook,
        "shdr" => controls::shdr,
        "mtconnect" => controls::mtconnect,
        "settings" => settings::load,
        other => panic!("FUZZ_TARGET is `{other}`; fuzz/run lists the targets"),
    });

libfuzzer_sys::fuzz_target!(init: let_calamine_panic(), |input: &[u8]| TARGET(input));

/// The workbook reader catches calamine's panics. One that gets past it still counts as a crash.
fn let_calamine_panic() {
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("calamine")) {
            abort(panic);
        }
    }));
}

fn scratch_file(extension: &str, bytes: &[u8]) -> PathBuf {
    let path = env::temp_dir().join(format!("lathewatch-fuzz-{}.{extension}", process::id()));
    // Some file systems sync a file that is truncated and written again.
    let _ = fs::remove_file(&path);
    fs::write(&path, bytes).expect("the scratch folder is writable");
    path
}
