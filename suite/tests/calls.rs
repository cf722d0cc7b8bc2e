use std::collections::BTreeSet;
use vkproc_registry::Registry;
use vkproc_suite::*;

fn statements(recipes: &'static [Recipe]) -> impl Iterator<Item = &'static Statement> {
    recipes
        .iter()
        .flat_map(Recipe::statements)
        .map(|(_, statement)| statement)
}

#[test]
fn nearly_every_core_command_has_a_recipe() {
    let subjects = statements(&Recipes::builtin().of_calls)
        .filter(|statement| statement.role == Role::Subject);
    let subjects: BTreeSet<_> = subjects
        .map(|statement| &statement.signature.name)
        .collect();
    let core = Registry::builtin()
        .commands()
        .iter()
        .filter(|command| command.core.is_some());
    assert_eq!(
        core.filter(|command| subjects.contains(&command.name))
            .count(),
        226
    );
}

#[test]
fn no_recipe_submits_a_command_buffer() {
    let recipes = Recipes::builtin();
    let all = statements(&recipes.of_calls).chain(statements(&recipes.objects));
    let submissions: Vec<_> = all
        .filter(|statement| statement.signature.name.starts_with("vkQueueSubmit"))
        .collect();
    assert!(!submissions.is_empty());
    assert!(
        submissions
            .iter()
            .all(|statement| statement.arguments[1].number() == Some(0))
    );
}

#[test]
fn every_feature_of_the_rules_has_its_structure() {
    assert!(
        Feature::OF_RULES
            .iter()
            .all(|feature| feature.holder().is_some())
    );
}
