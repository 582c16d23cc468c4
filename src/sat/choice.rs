//! Encodes choices that are left to the solver: one of several alternatives, or a total order.

use super::circuit::{Circuit, Lit};
use crate::base::deadline::StopReason;

/// Returns `count` literals, of which exactly one is true if `when` is true, and none otherwise. If
/// `count` is 0, requires `when` to be false.
pub(crate) fn one_hot_literals(count: usize, mut when: Lit, circuit: &mut Circuit) -> Vec<Lit> {
    let wanted = when;
    let option = |index| {
        let taken = if index + 1 == count {
            Lit::TRUE
        } else {
            circuit.new_input()
        };
        let chosen = circuit.and(when, taken);
        when = circuit.and(when, !taken);
        chosen
    };
    let options: Vec<Lit> = (0..count).map(option).collect();
    circuit.require_any(options.iter().copied().chain([!wanted]));
    options
}

/// Encodes an arbitrary strict total order on `count` elements. The literal at `[a][b]` of the
/// result is true if `a` comes before `b`.
pub(crate) fn total_order(
    count: usize,
    circuit: &mut Circuit,
) -> Result<Vec<Vec<Lit>>, StopReason> {
    let mut before = vec![vec![Lit::FALSE; count]; count];
    for c in 0..count {
        for b in 0..c {
            before[b][c] = circuit.new_input();
            before[c][b] = !before[b][c];
            for a in 0..b {
                circuit.require_any([before[b][a], before[c][b], before[a][c]]);
                circuit.require_any([before[a][b], before[b][c], before[c][a]]);
            }
        }
        circuit.check_limits(0)?;
    }
    Ok(before)
}
