//! The whole monitor on one pass of nine channels at 10 kHz.

use criterion::{Criterion, SamplingMode, Throughput};
use lathewatch_analysis::monitor::{Input, Monitor, Output, Setup};
use lathewatch_config::{Frames, Instrument, Protocol, Reading, Settings};
use lathewatch_tests::workload;

const RATE_HZ: f64 = 10_000.0;

pub(crate) fn bench(criterion: &mut Criterion) {
    let signals = workload::nine_signals();
    let (settings, _) =
        Settings::parse(&workload::job("feed-division"), "the job").expect("sound settings");
    let source = Instrument::new("board", Protocol::Binary, RATE_HZ, &signals).source();
    let setup = Setup::new(&settings, vec![source]);
    let cycle = workload::cycle(&signals, RATE_HZ);

    let mut group = criterion.benchmark_group("monitor");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.throughput(Throughput::Elements(workload::CYCLE_S as u64));
    // As a USB port delivers them, and as a file does.
    for block_ms in [1, 100] {
        let block_s = f64::from(block_ms) / 1000.0;
        let blocks = cycle.values.chunks((block_s * RATE_HZ) as usize * signals.len());
        let input = |(count, values): (u32, &[f32])| {
            let frames = Frames { values: values.to_vec(), ..Frames::new(signals.len()) };
            Input::reading(f64::from(count) * block_s, 0, Reading::Frames(frames))
        };
        let inputs: Vec<_> = (1..).zip(blocks).map(input).collect();
        assert_eq!(judged_passes(&setup, &inputs), 1);
        group.bench_function(format!("{block_ms}-ms-blocks"), |bencher| {
            bencher.iter(|| judged_passes(&setup, &inputs));
        });
    }
}

fn judged_passes(setup: &Setup, inputs: &[Input]) -> usize {
    let mut monitor = Monitor::new(setup.clone());
    let is_judged = |output: &Output| matches!(output, Output::Pass(pass) if !pass.vibration.blind);
    inputs.iter().map(|input| monitor.handle(input).filter(is_judged).count()).sum()
}
