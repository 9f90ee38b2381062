//! An InfluxDB that keeps crashing.

use lathewatch_tests::influx::Influxd;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Schedule;

/// Kills the server and starts it again, over and over. Returns the number of outages.
pub(crate) fn disturb(server: &mut Influxd, schedule: &Schedule, seed: u64) -> u64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_add(1));
    let (mut outages, mut up_s) = (0, 15.0);
    while schedule.pause(up_s) {
        server.stop();
        outages += 1;
        schedule.pause(random.random_range(5.0..90.0));
        server.restart();
        up_s = random.random_range(30.0..180.0);
    }
    outages
}
