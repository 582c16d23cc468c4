//! Parses the `Result:` comment of a Linux kernel test, which says what the kernel's model should
//! find.

/// How often a kernel test's `Result:` comment says that the condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Frequency {
    Never,
    Sometimes,
    Always,
    /// The test has no execution at all.
    Deadlock,
}

/// The result that a kernel test's `Result:` comment predicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Prediction {
    pub frequency: Frequency,
    pub has_race: bool,
}

impl Prediction {
    /// Parses the first `Result:` comment in `text`. Returns `None` if there is none, or if it
    /// predicts nothing definite, as with `Maybe`.
    pub fn in_text(text: &str) -> Option<Prediction> {
        let is_comment = |before: &str| before.trim_matches([' ', '\t', '(', '/', '*']).is_empty();
        let (_, rest) = text
            .lines()
            .filter_map(|line| line.split_once("Result:"))
            .find(|(before, _)| is_comment(before))?;
        let mut words = rest.split_whitespace();
        let frequency = match words.next()? {
            "Never" => Frequency::Never,
            "Sometimes" => Frequency::Sometimes,
            "Always" => Frequency::Always,
            "DEADLOCK" => Frequency::Deadlock,
            _ => return None,
        };
        Some(Prediction {
            frequency,
            has_race: words.any(|word| word == "DATARACE"),
        })
    }
}

impl std::fmt::Display for Prediction {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let frequency = match self.frequency {
            Frequency::Never => "Never",
            Frequency::Sometimes => "Sometimes",
            Frequency::Always => "Always",
            Frequency::Deadlock => "DEADLOCK",
        };
        write!(
            out,
            "{frequency}{}",
            if self.has_race { " DATARACE" } else { "" }
        )
    }
}
