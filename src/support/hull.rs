//! Convex hulls in the plane, by the monotone chain of Andrew (1979).

/// The corners of the lower convex hull of points in increasing order.
pub fn lower_hull(points: impl Iterator<Item = (i64, i64)>) -> Vec<(i64, i64)> {
    let mut hull: Vec<(i64, i64)> = Vec::new();
    for c in points {
        while let [.., a, b] = hull[..]
            && i128::from(b.1 - a.1) * i128::from(c.0 - b.0) >= i128::from(c.1 - b.1) * i128::from(b.0 - a.0)
        {
            hull.pop();
        }
        hull.push(c);
    }
    hull
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_hull_keeps_only_its_corners() {
        assert_eq!(lower_hull((-3..4).map(|x| (x, x.max(0)))), [(-3, 0), (0, 0), (3, 3)]);
        assert_eq!(lower_hull((-3..4).map(|x| (x, -x.max(0)))), [(-3, 0), (3, -3)]);
        assert_eq!(lower_hull((0..).zip([5, 1, 4, 0, 9, 3])), [(0, 5), (1, 1), (3, 0), (5, 3)]);
    }
}
