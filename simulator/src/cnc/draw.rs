//! Programs: one for each seed, and a fixed one to show.

use lathewatch_config::Material;
use rand::Rng;

use super::program::{
    CncOperation, CncProgram, Contour, OperationKind, OperationKind::*, SpindleSpeed, ToolMode,
};
use crate::lathe::stepping::Random;

/// About what a change of tool adds to a part, and what each cut's approach and return do.
const CHANGE_S: f64 = 2.4;
const RETURN_S: f64 = 0.6;

/// From 5 to 10 cuts by 3 to 6 tools, in about 25 to 45 s.
pub(super) fn program(random: &mut Random) -> CncProgram {
    loop {
        let mut program = any_program(random);
        let operations = &program.operations;
        let changes = operations.chunk_by(|a, b| a.tool == b.tool).count();
        let cycle_s = CHANGE_S * changes as f64
            + operations.iter().map(|it| program.cutting_s(it) + RETURN_S).sum::<f64>();
        if (5..=10).contains(&operations.len())
            && (3..=6).contains(&program.tools().len())
            && (27.0..43.0).contains(&cycle_s)
        {
            mount_tools(&mut program, random);
            return program;
        }
    }
}

/// A steel bush from 50 mm bar: a face, two rough cuts, a finish, two grooves and the parting.
pub(super) fn showcase(random: &mut Random) -> CncProgram {
    let mut program = CncProgram {
        name: "O1042".to_owned(),
        material: Material::Steel,
        max_rpm: 3000.0,
        operations: vec![
            cut(Facing, 1, [[50.0, 0.0], [2.0, 0.0]], 200.0, 0.2, 1.0),
            cut(Roughing, 2, [[46.0, 0.0], [46.0, -32.0]], 200.0, 0.28, 2.0),
            cut(Roughing, 2, [[43.0, 0.0], [43.0, -32.0]], 200.0, 0.28, 1.5),
            cut(Finishing, 3, [[42.0, 0.0], [42.0, -32.0]], 260.0, 0.16, 0.5),
            cut(Grooving, 4, [[42.0, -10.0], [35.0, -10.0]], 120.0, 0.1, 3.0),
            cut(Grooving, 4, [[42.0, -20.0], [35.0, -20.0]], 120.0, 0.1, 3.0),
            cut(Parting, 5, [[42.0, -31.0], [2.0, -31.0]], 150.0, 0.14, 2.5),
        ],
    };
    mount_tools(&mut program, random);
    program
}

/// A straight cut under G96.
fn cut(
    kind: OperationKind,
    tool: u32,
    [from_mm, to_mm]: [[f64; 2]; 2],
    m_per_min: f64,
    feed_mm_per_rev: f64,
    width_mm: f64,
) -> CncOperation {
    CncOperation {
        kind,
        tool,
        from_mm,
        to_mm,
        speed: SpindleSpeed::Surface { m_per_min },
        feed_mm_per_rev,
        width_mm,
        chip_mm: feed_mm_per_rev,
        contour: Contour::Straight,
        // Until the tools are mounted.
        mode: ToolMode { hz: 1000.0, damping_ratio: 0.05, stiffness_n_per_mm: 1e6 },
    }
}

fn any_program(random: &mut Random) -> CncProgram {
    use Material::*;
    let metals = [Steel, Steel, MildSteel, AlloySteel, StainlessSteel, CastIron, Aluminium, Brass];
    let material = metals[random.random_range(0..metals.len())];
    let mut any = |from: f64, to: f64| random.random_range(from..to);
    // Stations of a turret of twelve, in no order of use.
    let (first, stride) = (any(0.0, 12.0) as u32, [1, 5, 7][any(0.0, 3.0) as usize]);
    let [facer, rougher, finisher, groover, threader, blade] =
        [0, 1, 2, 3, 4, 5].map(|n| (first + n * stride) % 12 + 1);
    let (mut x, length) = (any(35.0, 80.0), any(22.0, 55.0));
    let mut operations = Vec::new();

    let (m_per_min, feed) = (any(150.0, 240.0), any(0.2, 0.35));
    if any(0.0, 1.0) < 0.85 {
        let tool = if any(0.0, 1.0) < 0.4 { rougher } else { facer };
        let path = [[x, 0.0], [1.0, 0.0]];
        operations.push(cut(Facing, tool, path, m_per_min, any(0.15, 0.25), any(0.8, 1.5)));
    }
    for _ in 0..any(1.0, 4.0) as u32 {
        let depth = any(1.2, 2.5);
        x -= 2.0 * depth;
        let path = [[x, 0.0], [x, -length * any(0.8, 1.0)]];
        operations.push(shaped(cut(Roughing, rougher, path, m_per_min, feed, depth), &mut any));
    }
    let (depth, m_per_min, feed) = (any(0.25, 0.6), any(220.0, 300.0), any(0.1, 0.18));
    x -= 2.0 * depth;
    let finish = cut(Finishing, finisher, [[x, 0.0], [x, -0.8 * length]], m_per_min, feed, depth);
    operations.push(shaped(finish, &mut any));
    let (m_per_min, feed, width) = (any(100.0, 140.0), any(0.06, 0.12), any(2.0, 4.0));
    for groove in 0..any(0.3, 2.6) as u32 {
        let z = -length * (0.5 + 0.2 * f64::from(groove));
        let path = [[x, z], [x - any(5.0, 9.0), z]];
        operations.push(cut(Grooving, groover, path, m_per_min, feed, width));
    }
    if any(0.0, 1.0) < 0.55 {
        let (pitch, rpm) = (any(1.0, 2.0), any(500.0, 900.0));
        let (passes, end) = (any(3.0, 5.0) as u32, -any(15.0, 22.0));
        // Each pass takes the same area, so the infeed falls as the flanks grow.
        let depth = |pass: u32| 0.6 * pitch * (f64::from(pass) / f64::from(passes)).sqrt();
        for pass in 1..=passes {
            let (before, now) = (depth(pass - 1), depth(pass));
            let path = [[x - 2.0 * now, 0.0], [x - 2.0 * now, end]];
            let width = pitch / 8.0 + (before + now) * 30f64.to_radians().tan();
            operations.push(CncOperation {
                speed: SpindleSpeed::Fixed { rpm },
                chip_mm: now - before,
                ..cut(Threading, threader, path, 0.0, pitch, width)
            });
        }
    }
    if any(0.0, 1.0) < 0.4 {
        let path = [[x, -0.8 * length], [x, -0.8 * length - any(8.0, 15.0)]];
        operations.push(CncOperation { from_mm: path[0], to_mm: path[1], ..finish });
    }
    if any(0.0, 1.0) < 0.65 {
        let path = [[x, -length - 18.0], [2.0, -length - 18.0]];
        let (m_per_min, feed) = (any(100.0, 160.0), any(0.08, 0.15));
        operations.push(cut(Parting, blade, path, m_per_min, feed, any(2.0, 3.0)));
    }
    let (name, max_rpm) = (format!("O{}", any(1000.0, 9000.0) as u32), any(25.0, 40.0).round());
    CncProgram { name, material, max_rpm: 100.0 * max_rpm, operations }
}

/// Gives one turning cut in five a shoulder, and one a taper.
fn shaped(mut operation: CncOperation, any: &mut impl FnMut(f64, f64) -> f64) -> CncOperation {
    match any(0.0, 5.0) as u32 {
        0 => operation.contour = Contour::Shoulder { at: any(0.3, 0.7), depth: any(0.5, 1.4) },
        1 => {
            let last_depth = any(0.4, 0.8);
            operation.contour = Contour::Taper { last_depth };
            operation.to_mm[0] += 2.0 * operation.width_mm * (1.0 - last_depth);
        }
        _ => {}
    }
    operation
}

/// Gives each tool a mode that is stiff enough for its heaviest cut, as in a proven program.
fn mount_tools(program: &mut CncProgram, random: &mut Random) {
    for tool in program.tools() {
        let mut mode = ToolMode {
            hz: 350.0 * 4f64.powf(random.random()),
            damping_ratio: random.random_range(0.03..0.06),
            stiffness_n_per_mm: random.random_range(15e3..50e3),
        };
        let cuts = program.operations.iter().filter(|it| it.tool == tool);
        let heaviest = cuts.map(|it| it.stiffness_n_per_mm(program.material)).fold(0.0, f64::max);
        let most = random.random_range(0.2..0.35) * mode.border_n_per_mm();
        mode.stiffness_n_per_mm *= (heaviest / most).max(1.0);
        program.operations.iter_mut().filter(|it| it.tool == tool).for_each(|it| it.mode = mode);
    }
}
