//! Where a job leaves the range of a model, or runs a risk that no verdict shows.

use lathewatch_config::Material;

use super::{Cut, Prediction, prediction::Warning, solve::extremes};

#[derive(Default)]
struct Warnings(Vec<Warning>);

impl Warnings {
    fn when(&mut self, applies: bool, key: &'static str, message: impl Into<String>) {
        self.0.extend(applies.then(|| Warning { key, message: message.into() }));
    }
}

impl Cut {
    pub(super) fn warnings(&self, prediction: &Prediction) -> Vec<Warning> {
        let mut warn = Warnings::default();
        self.doubt_force_law(&mut warn);
        self.doubt_shaft(prediction, &mut warn);
        self.doubt_surface(prediction, &mut warn);
        self.doubt_two_tools(prediction, &mut warn);
        warn.0
    }

    fn doubt_force_law(&self, warn: &mut Warnings) {
        let (job, machine) = (&self.job, &self.machine);
        warn.when(
            !(machine.min_rpm..=machine.max_rpm).contains(&job.spindle_rpm),
            "job.spindle_rpm",
            format!("is outside the machine's {} to {} rpm", machine.min_rpm, machine.max_rpm),
        );
        if job.forces.radial.is_some() {
            return;
        }
        for (key, what, value, (least, most), unit) in [
            ("job.spindle_rpm", "cutting speed", job.speed_m_per_min(), (20.0, 500.0), "m/min"),
            ("job.feed_mm_per_rev", "feed", job.tool_feed_mm_per_rev(), (0.05, 1.5), "mm/rev"),
            ("job.depth_mm", "depth", job.tool_depth_mm(), (0.1, 10.0), "mm"),
            (
                "job.tool.major_edge_angle_deg",
                "edge angle",
                job.tool.major_edge_angle_deg,
                (30.0, 95.0),
                "deg",
            ),
        ] {
            let message = format!(
                "a tool's {what} of {value:.3} {unit} is outside the range of the handbook's force \
                 law, {least} to {most}; measure one with `calibrate forces`"
            );
            warn.when(!(least..=most).contains(&value), key, message);
        }
        warn.when(
            job.shaft.material != Material::Steel,
            "job.shaft.material",
            "its forces are those of steel times one factor; measure them with `calibrate forces`",
        );
    }

    fn doubt_shaft(&self, prediction: &Prediction, warn: &mut Warnings) {
        let (job, figures) = (&self.job, &prediction.shaft);
        // Shear adds 10 % at about these proportions.
        let stubby = if job.shaft.has_tailstock() { 5.0 } else { 2.5 };
        warn.when(
            job.shaft.length_mm < stubby * job.shaft.diameter_mm,
            "job.shaft.length_mm",
            format!(
                "under {stubby} diameters is outside the range of the beam model, which leaves out \
                 shear; the supports' compliance in [machine] matters most"
            ),
        );
        warn.when(
            !(0.75..=1.33).contains(&self.tuning),
            "job.shaft.natural_frequency_hz",
            format!(
                "is {:.2} times the model's, so the compliance is doubtful too; check the mounting \
                 and the supports in [machine], and that the tap rang the first mode",
                self.tuning
            ),
        );
        let stiffness = self.cutting_stiffness_n_per_um(job.spindle_rpm);
        warn.when(
            stiffness * figures.max_compliance_um_per_n > 1.0,
            "job.steady",
            format!(
                "at {:.0} mm the shaft is softer than the cut and bends away more than it is cut; \
                 it needs a steady",
                figures.softest_at_mm
            ),
        );
        let (from_mm, to_mm) = extremes([job.start_mm(), job.end_mm]);
        warn.when(
            job.steadies.iter().any(|steady| from_mm < steady.at_mm && steady.at_mm < to_mm),
            "job.steady",
            "stands within the cut; the model lets the tool pass it, which a carriage may not",
        );
        if let Some(thermal) = figures.thermal {
            // At half the buckling load every deflection is already doubled.
            warn.when(
                thermal.warming_k > thermal.buckles_at_k / 2.0,
                "machine.sprung_centre",
                format!(
                    "the shaft warms by about {:.0} K and buckles at {:.0} K between ends that do \
                     not give; use a sprung centre",
                    thermal.warming_k, thermal.buckles_at_k
                ),
            );
        }
    }

    fn doubt_surface(&self, prediction: &Prediction, warn: &mut Warnings) {
        let (job, tool, roughness) = (&self.job, &self.job.tool, &prediction.roughness);
        warn.when(
            job.feed_mm_per_rev < 0.12 && tool.least_chip_um == 0.0 && !roughness.calibrated,
            "job.feed_mm_per_rev",
            "below 0.12 mm/rev real surfaces are rougher than the cusp; set \
             job.tool.least_chip_um, or use `calibrate roughness`",
        );
        let nose_mm =
            2.0 * tool.nose_radius_mm * tool.major_edge_angle_deg.min(90.0).to_radians().sin();
        warn.when(
            roughness.pitch_mm > nose_mm || roughness.kinematic_um > 1e3 * job.tool_depth_mm(),
            "job.feed_mm_per_rev",
            "is too coarse for this nose and depth, and outside the range of the roughness model",
        );
        let ends = [job.start_mm(), job.end_mm].map(|x_mm| self.eccentricity_um(x_mm).0);
        let lacking_um = extremes(ends).1 + job.blank.ovality_um / 4.0;
        warn.when(
            lacking_um >= 1e3 * job.depth_mm,
            "job.depth_mm",
            format!("the blank lies {lacking_um:.0} µm low on one side, so it will not clean up"),
        );
    }

    fn doubt_two_tools(&self, prediction: &Prediction, warn: &mut Warnings) {
        let (job, Some(two)) = (&self.job, &prediction.two_tools) else { return };
        let unsupported = job.steadies.is_empty() && job.follower.is_none();
        warn.when(
            unsupported && job.shaft.length_mm > 25.0 * job.shaft.diameter_mm,
            "job.shaft.length_mm",
            "over 25 diameters is outside the range in which two tools were tried without a steady",
        );
        let (key, difference_n) = ("job.setup.force_difference_n", two.force_difference_n.abs());
        let limit_n = job.limits.force_difference_n;
        warn.when(
            difference_n > limit_n && !two.difference_assumed,
            key,
            format!("centering leaves {difference_n:.0} N, over the limit of {limit_n} N"),
        );
        warn.when(
            difference_n >= 2.0 * prediction.forces.nominal_n.radial,
            key,
            format!(
                "at {difference_n:.0} N one tool leaves the cut, outside the two-tool model's range"
            ),
        );
        warn.when(
            difference_n < 2.0,
            key,
            "so near zero, the shaft is free to vibrate vertically; set one tool slightly above centre",
        );
        warn.when(
            two.floating.is_some_and(|floating| floating.strikes_per_rev > 0.0),
            "job.carriage.travel_um",
            "the floating carriage strikes its stops; true the blank, centre it at another speed, \
             or soften the stops with shims",
        );
        if let Some(lost_um) = two.locked.and_then(|locked| locked.contact_lost_um) {
            warn.when(
                job.blank.ovality_um > lost_um,
                "job.blank.ovality_um",
                format!(
                    "over {lost_um:.0} µm a tool loses contact; give both holders the same natural \
                     frequency"
                ),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Job, Machine, Tools};

    use crate::model::predict;

    #[test]
    fn each_warning_names_its_key_and_the_reference_job_has_none() {
        let keys = |change: fn(&mut Job)| {
            let mut job = Job::reference(Tools::FeedDivision);
            change(&mut job);
            let warnings = predict(&Machine::default(), &job).unwrap().warnings;
            warnings.into_iter().map(|warning| warning.key).collect::<Vec<_>>()
        };
        assert_eq!(keys(|_| ()), [""; 0]);
        assert_eq!(keys(|job| job.spindle_rpm = 200.0), ["job.spindle_rpm"]);
        assert_eq!(keys(|job| job.shaft.length_mm = 60.0), ["job.shaft.length_mm"]);
        assert_eq!(keys(|job| job.shaft.warming_k = Some(60.0)), ["machine.sprung_centre"]);
        assert_eq!(keys(|job| job.feed_mm_per_rev = 0.11), ["job.feed_mm_per_rev"]);
        assert_eq!(keys(|job| job.blank.chuck_error_um = 400.0), ["job.depth_mm"]);
        assert_eq!(
            keys(|job| job.setup.force_difference_n = Some(0.0)),
            ["job.setup.force_difference_n"]
        );
    }
}
