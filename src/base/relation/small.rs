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
pub(super) struct Small(pub(super) [Row; CAPACITY]);

fn members(mut set: Row) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

impl Small {
    pub const EMPTY: Small = Small([0; CAPACITY]);
    const IDENTITY: Small = {
        let mut rows = [0; CAPACITY];
        let mut element = 0;
        while element < CAPACITY {
            rows[element] = 1 << element;
            element += 1;
        }
        Small(rows)
    };

    #[inline(always)]
    fn vector(self) -> i16x16 {
        bytemuck::cast(self.0)
    }

    #[inline(always)]
    fn of(vector: i16x16) -> Small {
        Small(bytemuck::cast(vector))
    }

    /// Returns the relation from every element to each of the `targets`.
    #[inline(always)]
    fn towards(targets: Row) -> Small {
        Small([targets; CAPACITY])
    }

    /// Returns a mask with all ones in each row that has none of the `columns`, and zero in the
    /// other rows.
    #[inline(always)]
    fn rows_without(self, columns: Row) -> Small {
        Small::of(
            (self & Small::towards(columns))
                .vector()
                .cmp_eq(i16x16::ZERO),
        )
    }

    /// Returns the set of elements that are related to at least one of the `targets`.
    #[inline(always)]
    fn sources(self, targets: Row) -> Row {
        !self.rows_without(targets).vector().move_mask() as Row
    }

    /// Returns the relation from each predecessor of a `middle` element to each of the `targets`.
    #[inline(always)]
    fn through(self, middle: Row, targets: Row) -> Small {
        Small::towards(targets) - self.rows_without(middle)
    }

    /// Combines two relations with a bitwise `operation`. The operation takes 64-bit words, so that
    /// large relations can use the same one.
    #[inline(always)]
    pub fn combine(self, other: Small, operation: impl Fn(u64, u64) -> u64) -> Small {
        let [a, b]: [[u64; 4]; 2] = bytemuck::cast([self.0, other.0]);
        let words: [u64; 4] = array::from_fn(|word| operation(a[word], b[word]));
        Small(bytemuck::cast(words))
    }

    #[inline]
    pub fn compose(&self, right: &Small) -> Small {
        members(self.range() & right.domain()).fold(Small::EMPTY, |composed, middle| {
            composed | self.through(1 << middle, right.0[middle])
        })
    }

    /// Returns the inverse relation. The matrix is transposed by exchanging ever smaller blocks,
    /// with four rows packed in a word.
    pub fn inverse(&self) -> Small {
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
        Small(array::from_fn(|from| {
            (words[from / 4] >> (16 * (from % 4))) as Row
        }))
    }

    /// Returns the set of elements that are related to themselves.
    #[inline]
    pub fn diagonal(self) -> Row {
        (self & Small::IDENTITY).domain()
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
        self.sources(Row::MAX)
    }

    /// Returns the identity relation on `members`, which is how a set is represented.
    pub fn set(members: Row) -> Small {
        Small::IDENTITY & Small::towards(members)
    }

    pub fn product(sources: Row, targets: Row) -> Small {
        Small::IDENTITY.through(sources, targets)
    }

    pub fn closure(self) -> Small {
        members(self.range() & self.domain()).fold(self, |so_far, middle| {
            so_far | so_far.through(1 << middle, so_far.0[middle])
        })
    }

    /// Returns whether the relation has no cycle. Elements with no remaining successor are removed
    /// repeatedly, and only a cycle can leave any behind.
    #[inline]
    pub fn is_acyclic(self) -> bool {
        let mut kept = self.range();
        while kept != 0 {
            let still_kept = kept & self.sources(kept);
            if still_kept == kept {
                return false;
            }
            kept = still_kept;
        }
        true
    }
}

impl BitOr for Small {
    type Output = Small;

    #[inline(always)]
    fn bitor(self, other: Small) -> Small {
        Small::of(self.vector() | other.vector())
    }
}

impl BitAnd for Small {
    type Output = Small;

    #[inline(always)]
    fn bitand(self, other: Small) -> Small {
        Small::of(self.vector() & other.vector())
    }
}

impl Sub for Small {
    type Output = Small;

    #[inline(always)]
    fn sub(self, other: Small) -> Small {
        Small::of(self.vector() & !other.vector())
    }
}
