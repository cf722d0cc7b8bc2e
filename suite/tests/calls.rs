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
fn no_recipe_submits_more_than_a_barrier() {
    let recipes = Recipes::builtin();
    let mut submitting = 0;
    for recipe in recipes.of_calls.iter().chain(&recipes.objects) {
        let all = Vec::from_iter(recipe.statements().map(|(_, statement)| statement));
        let submits = all.iter().any(|statement| {
            statement.name().starts_with("vkQueueSubmit")
                && statement.arguments[1].number() != Some(0)
        });
        let mut recorded = all
            .iter()
            .filter(|statement| submits && statement.name().starts_with("vkCmd"));
        assert!(recorded.all(|statement| statement.name() == "vkCmdPipelineBarrier"));
        submitting += usize::from(submits);
    }
    assert!(submitting > 0);
    // Nor can a recipe submit what a shared object has recorded.
    assert!(statements(&recipes.objects).all(|statement| !statement.name().starts_with("vkCmd")));
}

#[test]
fn every_feature_of_the_rules_has_its_structure() {
    assert!(
        Feature::OF_RULES
            .iter()
            .all(|feature| feature.holder().is_some())
    );
}
