//! Models the algorithms of section 3 of "Model Checking Transactional Memories".

mod dstm;
mod occ;
mod sequential;
mod tl2;
mod two_phase_locking;

pub use dstm::Dstm;
pub use occ::Occ;
pub use sequential::Sequential;
pub use tl2::{BrokenTl2, Tl2};
pub use two_phase_locking::TwoPhaseLocking;
