//! The geometric least-squares circle through points in space.

use nalgebra::{Matrix3, Vector2, Vector3};
use serde::Serialize;

use super::{RoundnessError, mean};

/// Points whose variance across their line is below this share of that along it are on the line.
const COLLINEAR: f64 = 1e-12;
const MOST_STEPS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Circle {
    pub centre_mm: [f64; 3],
    /// Of its plane.
    pub normal: [f64; 3],
    pub diameter_mm: f64,
}

/// The circle, and each point's angle about its centre with its distance outside it, in mm.
pub(super) fn fit(points_mm: &[[f64; 3]]) -> Result<(Circle, Vec<(f64, f64)>), RoundnessError> {
    // Working about the centroid keeps the digits that a far origin would take.
    let centroid = Vector3::from_fn(|axis, _| mean(points_mm.iter().map(|point| point[axis])));
    let centred = || points_mm.iter().map(|&point| Vector3::from(point) - centroid);
    let [u, v, normal] = plane(centred().map(|point| point * point.transpose()).sum())?;
    let flat: Vec<_> = centred().map(|point| Vector2::new(point.dot(&u), point.dot(&v))).collect();

    let fitted = refine(&flat, estimate(&flat).ok_or(RoundnessError::Straight)?);
    let circle = Circle {
        centre_mm: (centroid + u * fitted.x + v * fitted.y).into(),
        normal: normal.into(),
        diameter_mm: 2.0 * fitted.z,
    };
    let spokes = flat.iter().map(|point| point - fitted.xy());
    Ok((circle, spokes.map(|to| (to.y.atan2(to.x), to.norm() - fitted.z)).collect()))
}

/// Two axes in the least-squares plane, and its normal. For a plane of constant z, they are x, y, z.
fn plane(scatter: Matrix3<f64>) -> Result<[Vector3<f64>; 3], RoundnessError> {
    let eigen = scatter.symmetric_eigen();
    let (least, most) = (eigen.eigenvalues.min(), eigen.eigenvalues.max());
    if eigen.eigenvalues.sum() - least - most <= COLLINEAR * most {
        return Err(RoundnessError::Straight);
    }
    let normal = eigen.eigenvectors.column(eigen.eigenvalues.imin()).into_owned();
    let nearest_axis = normal.iamax();
    let normal = normal * normal[nearest_axis].signum();
    let next_axis = Vector3::ith((nearest_axis + 1) % 3, 1.0);
    let v = normal.cross(&next_axis).normalize();
    Ok([v.cross(&normal), v, normal])
}

/// The least-squares solution of `row . x = value`.
pub(super) fn solve(rows: impl Iterator<Item = (Vector3<f64>, f64)>) -> Option<Vector3<f64>> {
    let (mut matrix, mut side) = (Matrix3::zeros(), Vector3::zeros());
    for (row, value) in rows {
        matrix += row * row.transpose();
        side += row * value;
    }
    Some(matrix.cholesky()?.solve(&side))
}

/// Centre and radius by Kasa's algebraic fit, which is direct but too small on a short arc.
fn estimate(points: &[Vector2<f64>]) -> Option<Vector3<f64>> {
    let fit = solve(points.iter().map(|point| ((2.0 * point).push(1.0), point.norm_squared())))?;
    Some(fit.xy().push((fit.z + fit.xy().norm_squared()).sqrt()))
}

/// Gauss-Newton on the true distances.
fn refine(points: &[Vector2<f64>], mut circle: Vector3<f64>) -> Vector3<f64> {
    let cost = |circle: Vector3<f64>| -> f64 {
        points.iter().map(|point| ((point - circle.xy()).norm() - circle.z).powi(2)).sum()
    };
    for _ in 0..MOST_STEPS {
        let rows = points.iter().map(|point| {
            let spoke = point - circle.xy();
            (spoke.try_normalize(0.0).unwrap_or_default().push(1.0), spoke.norm() - circle.z)
        });
        let Some(step) = solve(rows) else { break };
        // Near the end the cost changes by less than its rounding, so a small rise is let through.
        let allowed = cost(circle) * (1.0 + 1e-9);
        let mut halved = std::iter::successors(Some(step), |step| Some(step / 2.0)).take(20);
        let Some(step) = halved.find(|step| cost(circle + step) <= allowed) else { break };
        circle += step;
        if step.norm() <= 1e-14 * circle.z {
            break;
        }
    }
    circle
}
