//! Whether the models agree with what the virtual lathe does by integration.

use lathewatch_analysis::model::Cut;
use lathewatch_config::{Components, Holder, Job, Machine, Mounting, Shaft, Tools};
use lathewatch_simulator::lathe::{Lathe, Part, Scenario, bending_cut};

use super::{Run, mean};

/// Enough for a vibration 2 % above the border to outgrow what the entry left.
const REVOLUTIONS: f64 = 300.0;
/// Below this share of the depth, regeneration is the lathe's rumble and shows no trend.
const QUIET: f64 = 0.003;
/// Bisections of a range of 1 to 9, which leave the border within 0.5 %.
const BISECTIONS: usize = 8;

/// Where chatter begins, by the model and by integration.
#[derive(Clone, Debug)]
pub struct Border {
    pub case: String,
    pub unit: &'static str,
    pub modelled: f64,
    pub simulated: f64,
}

impl Border {
    /// Shafts, mountings, places, speeds and overlaps for which the cutting stiffness at the border
    /// is compared, and then the depth on the reference shaft.
    pub const CASES: usize = 9;
    /// In the first so many, model and lathe are given one force law, overlap and modulus, so that
    /// only the mathematics is compared. In the others, each goes by its own.
    pub const ALIKE: usize = 6;

    pub fn error(&self) -> f64 {
        (self.simulated / self.modelled - 1.0).abs()
    }

    pub fn new(tools: Tools, case: usize) -> Self {
        let machine = Machine {
            headstock_compliance_um_per_n: 0.05,
            tailstock_compliance_um_per_n: 0.08,
            ..Machine::default()
        };
        let (mounting, diameter_mm, length_mm, x_mm, rpm, overlap) = [
            (Mounting::Centres, 20.0, 500.0, 250.0, 1400.0, Some(1.0)),
            (Mounting::Centres, 20.0, 500.0, 125.0, 900.0, Some(0.5)),
            (Mounting::Centres, 40.0, 800.0, 500.0, 2100.0, Some(0.8)),
            (Mounting::ChuckAndCentre, 25.0, 600.0, 350.0, 1100.0, Some(0.7)),
            (Mounting::Chuck, 30.0, 220.0, 210.0, 1600.0, Some(1.0)),
            (Mounting::Centres, 50.0, 600.0, 300.0, 700.0, Some(0.9)),
            (Mounting::Centres, 20.0, 500.0, 250.0, 800.0, None),
            (Mounting::Centres, 20.0, 500.0, 250.0, 1400.0, None),
            (Mounting::Centres, 20.0, 500.0, 250.0, 2000.0, None),
        ][case];
        let mut job = Job { spindle_rpm: rpm, ..Job::reference(tools) };
        job.shaft = Shaft::plain(diameter_mm, length_mm, mounting);
        job.tool.overlap = overlap;
        if overlap.is_some() {
            // The stiffness is set, so a creeping feed changes nothing but the tool's travel.
            job.feed_mm_per_rev = 0.005;
            let (laws, metal) = (job.force_laws(), job.shaft.properties());
            job.forces = Components::from_fn(|component| Some(laws[component]));
            job.shaft.youngs_modulus_gpa = Some(metal.youngs_modulus_gpa);
            job.shaft.density_kg_m3 = Some(metal.density_kg_m3);
        }
        if diameter_mm == 50.0 {
            let holder = Holder { mass_kg: 12.7, stiffness_n_per_mm: 6800.0, damping_ratio: 0.05 };
            (job.tool.front_holder, job.tool.rear_holder) = (Some(holder), Some(holder));
        }
        let half_mm = REVOLUTIONS * job.feed_mm_per_rev / 2.0;
        (job.start_mm, job.end_mm) = (Some(x_mm + half_mm), x_mm - half_mm);

        let model = Cut::new(&machine, &job).expect("the cases are sound jobs");
        let (unit, modelled) = match overlap {
            Some(_) => ("N/mm", 1e3 * model.stiffness_limit_n_per_um(x_mm, rpm)),
            None => ("mm", model.stable_depth_mm(x_mm, rpm)),
        };
        let (mut stable, mut unstable) = (modelled / 3.0, modelled * 3.0);
        for _ in 0..BISECTIONS {
            let middle = (stable * unstable).sqrt();
            match overlap {
                Some(_) => job.tool.cutting_stiffness_n_per_mm = Some(middle),
                None => job.depth_mm = middle,
            }
            *(if grows(&machine, &job) { &mut unstable } else { &mut stable }) = middle;
        }
        let case = format!("{mounting:?} {diameter_mm} x {length_mm} at {x_mm} mm, {rpm} rpm");
        Self { case, unit, modelled, simulated: (stable * unstable).sqrt() }
    }
}

/// Whether the ring of a sharp entry grows, in a material that adds no noise.
fn grows(machine: &Machine, job: &Job) -> bool {
    let mut part = Part { approach_s: 0.01, rest_s: 0.01, ..Part::new(job.clone()) };
    (part.truth.scatter, part.truth.entry_revs, part.truth.lead_revs) = (0.0, 0.03, 0.7);
    let (machine, parts) = (machine.clone(), vec![part]);
    let scenario = Scenario { seed: 0, machine, sensors: Vec::new(), parts, repeat: false };
    let turned = Lathe::turn(scenario).remove(0);
    let tenths: Vec<_> = turned.turns.chunks_exact(turned.turns.len() / 10).collect();
    let [early, late] = [tenths[3], tenths[9]].map(|turns| mean(turns, |turn| turn.regeneration));
    // Once the tool leaves the cut, the vibration stops growing.
    late > QUIET && late > early || late > 0.5
}

/// The largest gap between the diameter error inferred from the forces and the one really cut,
/// along one pass, as a share of the largest error cut. NaN if nothing was inferred.
pub fn diameter_gap(tools: Tools, seed: u64) -> f64 {
    let scenario = bending_cut(tools, seed);
    let run = Run::of(&scenario);
    // An offset carriage cuts undersize on a rigid shaft too. That is a setting, and no form error.
    let offset_um = scenario.parts[0].truth.carriage_offset_um;
    let setting_um = match tools {
        Tools::Single => 0.0,
        Tools::FeedDivision => -2.0 * offset_um.abs(),
        Tools::DepthDivision => 2.0 * offset_um,
    };
    let reach_mm = 2.5 * scenario.parts[0].job.feed_mm_per_rev;
    let mut pairs = Vec::new();
    for point in run.passes.iter().flat_map(|pass| &pass.trace) {
        let Some((x_mm, inferred_um)) = point.x_mm.zip(point.inferred_error_um) else { continue };
        let near = run.parts[0].turns.iter().filter(|turn| (turn.x_mm - x_mm).abs() <= reach_mm);
        let near: Vec<_> = near.copied().collect();
        if near.len() >= 4 {
            pairs.push((inferred_um, mean(&near, |turn| turn.diameter_error_um) - setting_um));
        }
    }
    let largest = |size: fn(&(f64, f64)) -> f64| pairs.iter().map(size).fold(f64::NAN, f64::max);
    largest(|(inferred, cut)| (inferred - cut).abs()) / largest(|(_, cut)| cut.abs())
}
