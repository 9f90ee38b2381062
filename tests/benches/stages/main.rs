//! Each stage by itself. `tests/figures` sets the results beside their targets.

mod decoders;
mod monitor;
mod spectral;

use std::{hint::black_box, time::Duration};

use criterion::{Criterion, criterion_group, criterion_main};
use lathewatch_analysis::model;
use lathewatch_config::{Job, Machine, Tools};

fn predict(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("predict");
    let machine = Machine::default();
    for (name, tools) in [
        ("single", Tools::Single),
        ("feed-division", Tools::FeedDivision),
        ("depth-division", Tools::DepthDivision),
    ] {
        let job = Job::reference(tools);
        group.bench_function(name, |bencher| {
            bencher.iter(|| model::predict(&machine, black_box(&job)).expect("a possible job"));
        });
    }
}

criterion_group! {
    name = stages;
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .nresamples(10_000);
    targets = spectral::bench, decoders::bench, predict, monitor::bench
}
criterion_main!(stages);
