//! From samples to a power spectrum, against the bare FFT of the same windows.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use lathewatch_analysis::signal::Transform;
use lathewatch_tests::workload;
use realfft::RealFftPlanner;

const RATE_HZ: f64 = 10_000.0;
/// The monitor's two windows at this rate: for chatter, and for the spindle's orders.
const LENGTHS: [usize; 2] = [1024, 8192];

pub(crate) fn bench(criterion: &mut Criterion) {
    let samples = workload::cycle(&workload::nine_signals()[..1], RATE_HZ).values;
    let mut group = criterion.benchmark_group("spectral");
    for len in LENGTHS {
        let windows = || samples.windows(len).step_by(len / 2);
        group.throughput(Throughput::Elements(windows().count() as u64));

        let mut transform = Transform::new(len);
        let mut stage = || {
            for window in windows() {
                black_box(transform.spectrum(window, RATE_HZ));
            }
        };
        assert_eq!(allocation_counter::measure(&mut stage).count_total, 0, "the stage allocates");
        group.bench_function(BenchmarkId::new("stage", len), |bencher| bencher.iter(&mut stage));

        // The stricter yardstick: for real samples this runs rustfft at half the length.
        let fft = RealFftPlanner::<f32>::new().plan_fft_forward(len);
        let (mut input, mut bins, mut scratch) =
            (fft.make_input_vec(), fft.make_output_vec(), fft.make_scratch_vec());
        group.bench_function(BenchmarkId::new("bare", len), |bencher| {
            bencher.iter(|| {
                for window in windows() {
                    input.copy_from_slice(window);
                    fft.process_with_scratch(&mut input, &mut bins, &mut scratch)
                        .expect("the plan made these buffers");
                    black_box(&bins);
                }
            });
        });
    }
}
