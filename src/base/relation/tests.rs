use proptest::prelude::Rng;

use super::*;

fn chain(size: usize) -> Relation {
    Relation::from_pairs(size, (1..size).map(|to| (to, to - 1)))
}

#[test]
fn narrow_and_wide_matrices_behave_alike() {
    for size in [3, 16, 17, 64, 65, 130] {
        let mut relation = chain(size);
        assert!(relation.is_acyclic());
        let mut twice = Relation::default();
        twice.compose(&relation, &relation);
        assert_eq!(
            twice,
            Relation::from_pairs(size, (2..size).map(|to| (to, to - 2)))
        );
        let mut closed = relation.clone();
        closed.close_transitively();
        assert_eq!(closed.pairs().count(), size * (size - 1) / 2);
        relation.insert(0, size - 1);
        assert!(!relation.is_acyclic());
        relation.restrict(&(0..size).filter(|&element| element != 1).collect());
        assert!(relation.is_acyclic());
    }
}

/// Checks each operation on relations against its definition, at sizes on both sides of each change
/// in the matrix layout.
#[test]
fn operations_meet_their_definitions() {
    let mut generator = crate::random::runner::generator();
    let mut random = move |below: usize| generator.next_u32() as usize % below;
    // One output matrix is reused for every result, so that the test catches stale bits from a
    // relation of another size.
    let mut out = Relation::default();
    let mut acyclic = [0, 0];
    for round in 0..140 {
        let size = [1, 70, 5, 17, 16, 64, 15][round % 7];
        let all = || (0..size).flat_map(move |from| (0..size).map(move |to| (from, to)));
        let such = |holds: &dyn Fn(usize, usize) -> bool| {
            Relation::from_pairs(size, all().filter(|&(from, to)| holds(from, to)))
        };
        let [a, b] = [(); 2].map(|()| {
            let count = random(2 * size);
            Relation::from_pairs(size, (0..count).map(|_| (random(size), random(size))))
        });
        out.compose(&a, &b);
        assert_eq!(out, such(&|x, z| a.successors(x).any(|y| b.contains(y, z))));
        out.set_to_inverse(&a);
        assert_eq!(out, such(&|x, y| a.contains(y, x)));
        out.combine_bitwise(&a, &b, |a, b| a & !b);
        assert_eq!(out, such(&|x, y| a.contains(x, y) && !b.contains(x, y)));
        out.set_to_product(&a, &b);
        assert_eq!(out, such(&|x, y| a.contains(x, x) && b.contains(y, y)));
        out.set_to_domain(&a);
        assert_eq!(out, such(&|x, y| x == y && a.successors(x).count() > 0));
        out.fill_from_predicate(&Vec::from_iter(0..size), |&x, &y| a.contains(x, y));
        assert_eq!(out, a);
        out.restrict(&(0..size).step_by(2).collect());
        assert_eq!(out, such(&|x, y| a.contains(x, y) && x % 2 + y % 2 == 0));
        out.clone_from(&a);
        out.close_transitively();
        assert_eq!(out, such(&|x, y| a.shortest_path(x, y).is_some()));
        assert_eq!(out.is_irreflexive(), out.diagonal().count() == 0);
        assert_eq!(a.is_acyclic(), out.is_irreflexive());
        assert_eq!(a.is_empty(), a.pairs().count() == 0);
        acyclic[usize::from(a.is_acyclic())] += 1;
    }
    assert!(acyclic.iter().all(|&count| count > 20), "{acyclic:?}");
}
