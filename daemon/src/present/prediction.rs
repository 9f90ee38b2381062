//! What the models expect of a job.
