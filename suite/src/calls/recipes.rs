//! All recipes, and what can be asked of them together.

use super::recipe::{Need, Recipe, Role};
use crate::Feature;
use std::collections::{BTreeSet, HashMap};

#[derive(Debug, Default)]
pub struct Recipes {
    pub objects: Vec<Recipe>,
    pub of_calls: Vec<Recipe>,
    /// Why a command is not called, by its canonical name.
    pub(crate) never: HashMap<&'static str, &'static str>,
}

impl Recipes {
    /// Why no stack gets a call of this command, by its canonical name.
    pub fn why_never(&self, command: &str) -> Option<&'static str> {
        let mut statements = self.of_calls.iter().flat_map(Recipe::statements);
        let has_recipe = statements
            .any(|(_, statement)| statement.role == Role::Subject && statement.name() == command);
        (!has_recipe).then(|| {
            self.never
                .get(command)
                .copied()
                .unwrap_or("it has no recipe")
        })
    }

    /// The commands that use the output of the command with this canonical name.
    pub(crate) fn proofs_of(&self, command: &str) -> Vec<&'static str> {
        let with_role = |recipe: &Recipe, role| {
            let statements = recipe
                .statements()
                .filter(|(_, statement)| statement.role == role);
            Vec::from_iter(statements.map(|(_, statement)| statement.name()))
        };
        let its_recipes = self
            .of_calls
            .iter()
            .filter(|recipe| with_role(recipe, Role::Subject).contains(&command));
        its_recipes
            .flat_map(|recipe| with_role(recipe, Role::Proof))
            .collect()
    }

    /// The features that some call needs.
    pub fn features(&self) -> BTreeSet<Feature> {
        let needs = self
            .of_calls
            .iter()
            .flat_map(|recipe| &recipe.needs)
            .flatten();
        let features = needs.filter_map(|need| match need {
            Need::Feature(feature) => Some(feature.clone()),
            _ => None,
        });
        features.collect()
    }
}
