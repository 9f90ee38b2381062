//! The models against the virtual lathe.

use lathewatch_config::Tools;
use lathewatch_tests::rig::agreement::{Border, diameter_gap};

use super::{
    options::Options,
    print::{median_and_most, share_target},
};

const DIAMETER_SEEDS: u64 = 20;

pub(super) fn border(options: &Options) -> bool {
    println!("## Simulated: the border of chatter\n");
    let of = |tools| (0..Border::CASES).map(move |case| (tools, case));
    let cases: Vec<_> = Tools::ALL.into_iter().flat_map(of).collect();
    let borders = options.each(&cases, |&(tools, case)| Border::new(tools, case));
    println!("| Tools | Case | Model | Lathe | Apart, % |\n|---|---|---|---|---|");
    for ((tools, _), border) in cases.iter().zip(&borders) {
        let Border { case, unit, modelled, simulated } = border;
        let percent = 100.0 * border.error();
        println!("| {tools:?} | {case} | {modelled:.3} {unit} | {simulated:.3} | {percent:.1} |");
    }
    println!("\nThe depths rest on each side's own force law and overlap, and have no target.");
    let alike = cases.iter().zip(&borders).filter(|((_, case), _)| *case < Border::ALIKE);
    let agree = alike.map(|(_, border)| border.error() <= 0.1);
    share_target(agree, 100.0, "cutting stiffnesses at the border agree within 10 %")
}

pub(super) fn diameter(options: &Options) -> bool {
    println!("## Simulated: diameter error, inferred against cut\n");
    println!(
        "| Tools | Cuts | Median gap, % | Largest, % | Seeds over 10 % |\n|---|---|---|---|---|"
    );
    let seeds: Vec<u64> = options.seeds(DIAMETER_SEEDS).collect();
    let mut agree = Vec::new();
    for tools in Tools::ALL {
        let gaps = options.each(&seeds, |&seed| 100.0 * diameter_gap(tools, seed));
        let (median, most) = median_and_most(gaps.iter().copied());
        let within = gaps.iter().map(|&gap| gap <= 10.0);
        let over: Vec<_> = seeds.iter().zip(within.clone()).filter(|x| !x.1).map(|x| x.0).collect();
        println!("| {tools:?} | {} | {median:.1} | {most:.1} | {over:?} |", gaps.len());
        agree.extend(within);
    }
    share_target(agree.into_iter(), 100.0, "passes are within 10 % all along")
}
