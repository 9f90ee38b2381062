//! Ports that are missing, busy, stale, stalled or pulled out.

use std::fs;

use lathewatch_tests::binary::wait_for;
use nix::{pty, unistd};

use crate::{Bench, FORCES, PATIENT, driver::Driver, steady};

fn board() -> Bench {
    Bench::new(&format!("protocol = 'text'\nrate_hz = 100\n{PATIENT}\n{FORCES}"))
}

#[test]
fn a_port_comes_goes_and_comes_back_with_one_message_each_time() {
    let bench = Bench::new(&format!("protocol = 'gsv8'\n{PATIENT}\n{FORCES}"));
    let driver = Driver::start(&bench.instrument);
    driver.wait_for_state("lathewatch ports", || {});
    let mut port = bench.plug();
    driver.wait_for_state("connected", || port.send(&steady(&[1.0; 2])));
    let before = driver.states().len();
    port.unplug();
    driver.wait_for_state("unplugged", || {});
    port.plug().unwrap();
    driver.wait_for_state("connected", || port.send(&steady(&[2.0; 2])));
    wait_for("new values", || driver.values().contains(&2.0).then_some(()));
    assert_eq!(driver.states().len(), before + 2);
}

#[test]
fn a_busy_port_is_named_and_taken_once_it_is_free() {
    let bench = board();
    let (mut port, first) = (bench.plug(), Driver::start(&bench.instrument));
    first.wait_for_state("connected", || port.send(&steady(&[1.0; 2])));
    let second = Driver::start(&bench.instrument);
    second.wait_for_state("busy", || {});
    first.stop();
    second.wait_for_state("connected", || port.send(&steady(&[1.0; 2])));
}

#[test]
fn a_file_is_no_port_and_is_left_alone() {
    let bench = Bench::new("protocol = 'epson'");
    fs::write(&bench.instrument.port, "1,2\n").unwrap();
    Driver::start(&bench.instrument).wait_for_state("cannot be opened as a serial port", || {});
    assert_eq!(fs::read(&bench.instrument.port).unwrap(), b"1,2\n");
}

#[test]
fn bytes_from_before_the_opening_are_dropped() {
    let (mut bench, pty) = (board(), pty::openpty(None, None).unwrap());
    let write = |text: &str| _ = unistd::write(&pty.master, text.as_bytes()).unwrap();
    write(&"900,900\n".repeat(50));
    bench.instrument.port = unistd::ttyname(&pty.slave).unwrap();
    let driver = Driver::start(&bench.instrument);
    driver.wait_for_state("connected", || write("1,1\n"));
    wait_for("values", || driver.values().pop());
    assert!(driver.values().iter().all(|&value| value == 1.0));
}

#[test]
fn a_dataq_that_stalls_out_of_step_is_restarted() {
    let bench = Bench::new(&format!("protocol = 'dataq'\n{FORCES}"));
    let (mut port, driver) = (bench.plug(), Driver::start(&bench.instrument));
    let frames = steady(&[5.0, -2.5]);
    driver.wait_for_state("connected", || port.send(&frames));
    port.inject(&[0]);
    driver.wait_for_state("no data for 1 s", || {});
    let before = driver.values().len();
    driver.wait_for_state("connected", || port.send(&frames));
    wait_for("new values", || (driver.values().len() > before).then_some(()));
    assert!(driver.values().chunks(2).all(|frame| frame == [5.0, -2.5]));
}
