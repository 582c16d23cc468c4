//! Relations over at most 16 elements, which is enough for nearly every litmus test.
//!
//! Such a relation lives on the stack. Each operation works on all 16 rows at once, with vector
//! instructions where the processor has them.

use std::array;
use std::ops::{BitAnd, BitOr, Sub};

use wide::{CmpEq, i16x16};

/// The maximum number of elements of a `SmallRelation`.
pub(super) const CAPACITY: usize = 16;

/// A set of up to 16 elements, with one bit for each.
type Row = u16;

/// A relation over at most 16 elements, as a bit matrix. The rows and columns past the size of the
/// relation are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct SmallRelation(pub(super) [Row; CAPACITY]);

fn set_members(mut set: Row) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

impl SmallRelation {
    pub const EMPTY: SmallRelation = SmallRelation([0; CAPACITY]);
    const IDENTITY: SmallRelation = {
        let mut rows = [0; CAPACITY];
        let mut element = 0;
        while element < CAPACITY {
            rows[element] = 1 << element;
            element += 1;
        }
        SmallRelation(rows)
    };

    #[inline(always)]
    fn to_simd(self) -> i16x16 {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    fn from_simd(vector: i16x16) -> SmallRelation {
        SmallRelation(bytemuck::cast(vector))
    }

    /// Returns the relation from every element to each of the `targets`.
    #[inline(always)]
    fn from_every_element_to(targets: Row) -> SmallRelation {
        SmallRelation([targets; CAPACITY])
    }

    /// Returns a mask with all ones in each row that has none of the `columns`, and zero in the
    /// other rows.
    #[inline(always)]
    fn mask_of_rows_without(self, columns: Row) -> SmallRelation {
        SmallRelation::from_simd(
            (self & SmallRelation::from_every_element_to(columns))
                .to_simd()
                .cmp_eq(i16x16::ZERO),
        )
    }

    /// Returns the set of elements that are related to at least one of the `targets`.
    #[inline(always)]
    fn predecessors(self, targets: Row) -> Row {
        !self.mask_of_rows_without(targets).to_simd().move_mask() as Row
    }

    /// Returns the relation from each predecessor of a `middle` element to each of the `targets`.
    #[inline(always)]
    fn connect_predecessors_to(self, middle: Row, targets: Row) -> SmallRelation {
        SmallRelation::from_every_element_to(targets) - self.mask_of_rows_without(middle)
    }

    /// Combines two relations with a bitwise `operation`. The operation takes 64-bit words, so that
    /// the same closure also serves relations of more than 16 elements.
    #[inline(always)]
    pub fn combine_bitwise(
        self,
        other: SmallRelation,
        operation: impl Fn(u64, u64) -> u64,
    ) -> SmallRelation {
        let [a, b]: [[u64; 4]; 2] = bytemuck::cast([self.0, other.0]);
        let word = |index: usize| operation(a[index], b[index]);
        let words = [word(0), word(1), word(2), word(3)];
        SmallRelation(bytemuck::cast(words))
    }

    #[inline]
    pub fn compose(&self, right: &SmallRelation) -> SmallRelation {
        set_members(self.range() & right.domain()).fold(SmallRelation::EMPTY, |composed, middle| {
            composed | self.connect_predecessors_to(1 << middle, right.0[middle])
        })
    }

    /// Returns the inverse relation. The matrix is transposed by exchanging ever smaller blocks,
    /// with four rows packed in a word.
    pub fn inverse(&self) -> SmallRelation {
        let row = |index: usize| u64::from(self.0[index]) << (16 * (index % 4));
        let mut words: [u64; 4] =
            array::from_fn(|word| (0..4).fold(0, |all, index| all | row(4 * word + index)));
        for (upper, lower, side, left) in [
            (0, 2, 8, 0x00ff_00ff_00ff_00ff),
            (1, 3, 8, 0x00ff_00ff_00ff_00ff),
            (0, 1, 4, 0x0f0f_0f0f_0f0f_0f0f),
            (2, 3, 4, 0x0f0f_0f0f_0f0f_0f0f),
        ] {
            let differing = (words[upper] >> side ^ words[lower]) & left;
            words[upper] ^= differing << side;
            words[lower] ^= differing;
        }
        for (distance, right) in [(30, 0x0000_0000_cccc_cccc), (15, 0x0000_aaaa_0000_aaaa)] {
            for word in &mut words {
                let differing = (*word >> distance ^ *word) & right;
                *word ^= differing | differing << distance;
            }
        }
        SmallRelation(array::from_fn(|from| {
            (words[from / 4] >> (16 * (from % 4))) as Row
        }))
    }

    /// Returns the set of elements that are related to themselves.
    #[inline]
    pub fn diagonal(self) -> Row {
        (self & SmallRelation::IDENTITY).domain()
    }

    #[inline]
    fn range(self) -> Row {
        let words: [u64; 4] = bytemuck::cast(self.0);
        let four_rows = words.into_iter().fold(0, u64::bitor);
        let two_rows = four_rows | four_rows >> 32;
        (two_rows | two_rows >> 16) as Row
    }

    #[inline]
    pub fn domain(self) -> Row {
        self.predecessors(Row::MAX)
    }

    /// Returns the identity relation on `members`, which is how a set is represented.
    pub fn identity_on(members: Row) -> SmallRelation {
        SmallRelation::IDENTITY & SmallRelation::from_every_element_to(members)
    }

    pub fn product(sources: Row, targets: Row) -> SmallRelation {
        SmallRelation::IDENTITY.connect_predecessors_to(sources, targets)
    }

    pub fn closure(self) -> SmallRelation {
        set_members(self.range() & self.domain()).fold(self, |so_far, middle| {
            so_far | so_far.connect_predecessors_to(1 << middle, so_far.0[middle])
        })
    }

    /// Returns whether the relation has no cycle. Elements with no remaining successor are removed
    /// repeatedly, and only a cycle can leave any behind.
    #[inline]
    pub fn is_acyclic(self) -> bool {
        let mut kept = self.range();
        while kept != 0 {
            let still_kept = kept & self.predecessors(kept);
            if still_kept == kept {
                return false;
            }
            kept = still_kept;
        }
        true
    }
}

impl BitOr for SmallRelation {
    type Output = SmallRelation;

    #[inline(always)]
    fn bitor(self, other: SmallRelation) -> SmallRelation {
        SmallRelation::from_simd(self.to_simd() | other.to_simd())
    }
}

impl BitAnd for SmallRelation {
    type Output = SmallRelation;

    #[inline(always)]
    fn bitand(self, other: SmallRelation) -> SmallRelation {
        SmallRelation::from_simd(self.to_simd() & other.to_simd())
    }
}

impl Sub for SmallRelation {
    type Output = SmallRelation;

    #[inline(always)]
    fn sub(self, other: SmallRelation) -> SmallRelation {
        SmallRelation::from_simd(self.to_simd() & !other.to_simd())
    }
}
