//! A mistake in a recipe, and where it stands.

use std::fmt;

/// A slice of a recipe file's text, so its address tells its file and line.
pub(super) type Word = &'static str;

/// A recipe file's name and its text.
pub(super) type RecipeFile = (&'static str, &'static str);

#[derive(Debug)]
pub(super) struct Mistake {
    word: Word,
    problem: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RecipeError {
    /// The file and the line. `None` for a call that is derived from the registry alone.
    pub place: Option<(&'static str, usize)>,
    pub problem: String,
}

pub(super) fn mistake<T>(word: Word, problem: impl Into<String>) -> Result<T, Mistake> {
    Err(Mistake {
        word,
        problem: problem.into(),
    })
}

impl Mistake {
    pub(super) fn locate(self, files: &[RecipeFile]) -> RecipeError {
        let place = files.iter().find_map(|&(file, text)| {
            let offset = self
                .word
                .as_ptr()
                .addr()
                .checked_sub(text.as_ptr().addr())?;
            let before = text.get(..offset).filter(|_| offset < text.len())?;
            Some((file, 1 + before.matches('\n').count()))
        });
        RecipeError {
            place,
            problem: self.problem,
        }
    }
}

impl fmt::Display for RecipeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((file, line)) = self.place {
            write!(f, "{file}:{line}: ")?;
        }
        f.write_str(&self.problem)
    }
}

impl std::error::Error for RecipeError {}
