//! Gets a batch into the database, less the lines that are shown to be at fault.
//!
//! A line is given up only if the database's answer is about it, or if the server keeps refusing it
//! while it takes another. Sending a line twice does no harm: its time is fixed, so the server keeps
//! one point.

use std::collections::BTreeSet;

use super::{
    answer::{Failure, WriteOutcome, is_before},
    client::InfluxClient,
};

/// How many kinds of point are offered alone before a server is held to take none.
const MAX_WITNESSES: usize = 5;
/// The turns in which a suspect (true) and a witness are sent. They are uneven, so that neither a
/// short outage nor a balancer that takes turns with a bad server falls on the suspect alone.
const TRIAL: [bool; 8] = [false, true, true, true, false, false, true, false];

/// What became of some points.
#[derive(Debug, Default)]
pub(crate) struct WriteCounts {
    pub(crate) accepted: u64,
    pub(crate) rejected: u64,
    /// The server's words on the last that it rejected.
    pub(crate) reason: Option<String>,
    /// The rejected lines, each below its reason as a comment.
    pub(super) rejects: String,
}

impl WriteCounts {
    fn set_aside(&mut self, lines: &[&str], reason: String) {
        self.rejected += lines.len() as u64;
        self.rejects += &format!("# {reason}\n{}", lines.concat());
        self.reason = Some(reason);
    }
}

impl InfluxClient {
    /// Sends `lines`, halving whatever is refused until the lines at fault stand alone. After a
    /// failure, all of them are still to be sent.
    pub(crate) async fn deliver(&self, lines: &str) -> Result<WriteCounts, Failure> {
        let lines: Vec<&str> = lines.split_inclusive('\n').collect();
        let (mut counts, mut witness) = (WriteCounts::default(), None);
        let mut parts = vec![lines.clone()];
        while let Some(mut part) = parts.pop() {
            let count = part.len() as u64;
            let reason = match self.write(&part).await {
                WriteOutcome::Accepted => {
                    counts.accepted += count;
                    continue;
                }
                WriteOutcome::Expired(expired, reason) => {
                    counts.accepted += count.saturating_sub(expired);
                    counts.rejected += count.min(expired);
                    counts.reason = Some(reason);
                    continue;
                }
                WriteOutcome::ExpiredBefore(oldest_ns, reason) => {
                    let expired: Vec<_>;
                    (expired, part) = part.iter().partition(|line| is_before(line, oldest_ns));
                    counts.set_aside(&expired, reason);
                    parts.extend((!part.is_empty()).then_some(part));
                    continue;
                }
                WriteOutcome::Refused(reason) => reason,
                WriteOutcome::Unexplained(failure) => {
                    if witness.is_none() {
                        witness = self.find_witness(&lines).await?;
                    }
                    let Some(witness) = &witness else { return Err(failure) };
                    if let [suspect] = part[..]
                        && self.is_acquitted(suspect, witness).await?
                    {
                        counts.accepted += 1;
                        continue;
                    }
                    failure.cause
                }
                WriteOutcome::Failed(failure) => return Err(failure),
            };
            if count > 1 {
                parts.extend([part.split_off(part.len() / 2), part]);
            } else {
                counts.set_aside(&part, reason);
            }
        }
        Ok(counts)
    }

    /// A line that the server takes now: one that it took before, or one of `lines`.
    async fn find_witness(&self, lines: &[&str]) -> Result<Option<String>, Failure> {
        let (earlier, mut measurements) = (self.last_accepted(), BTreeSet::new());
        let mut candidates = Vec::from_iter(earlier.as_deref());
        candidates.extend(
            lines.iter().rev().filter(|line| measurements.insert(line.split([',', ' ']).next())),
        );
        candidates.truncate(MAX_WITNESSES);
        for line in candidates {
            match self.write(&[line]).await {
                WriteOutcome::Accepted => return Ok(Some(line.to_owned())),
                WriteOutcome::Failed(failure) => return Err(failure),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Whether the server takes `suspect` after all. Fails if it stops taking `witness`.
    async fn is_acquitted(&self, suspect: &str, witness: &str) -> Result<bool, Failure> {
        for is_suspect in TRIAL {
            match self.write(&[if is_suspect { suspect } else { witness }]).await {
                WriteOutcome::Accepted if is_suspect => return Ok(true),
                WriteOutcome::Unexplained(failure) if !is_suspect => return Err(failure),
                WriteOutcome::Failed(failure) => return Err(failure),
                // Any other answer is the database's own on that line, so it is at work.
                _ => {}
            }
        }
        Ok(false)
    }
}
