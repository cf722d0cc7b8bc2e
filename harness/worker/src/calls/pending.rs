//! Knows when a recipe has work on the GPU, so that nothing is destroyed or reused while it is in use.

use vkproc_suite::{Chance, Recipe, ResultCode, Statement};

/// The wait that must succeed before the recipe's objects are destroyed, with its place in the recipe.
#[derive(Default)]
pub(super) struct Pending(pub Option<(usize, &'static Statement)>);

fn is_wait(statement: &Statement) -> bool {
    ["vkWaitForFences", "vkQueueWaitIdle"].contains(&statement.name())
}

impl Pending {
    /// The statement at `index` has returned `result`.
    pub(super) fn note(
        &mut self,
        recipe: &'static Recipe,
        index: usize,
        statement: &Statement,
        result: ResultCode,
    ) {
        let has_worked = !result.is_error() && !result.is_timeout_of(statement.signature);
        let starts_work = match statement.name() {
            "vkQueueSubmit"
            | "vkQueueSubmit2"
            | "vkAcquireNextImageKHR"
            | "vkAcquireNextImage2KHR" => has_worked,
            // A frame that the window system refuses still waits for its semaphores.
            "vkQueuePresentKHR" => has_worked || result.chance() == Chance::WindowSystem,
            _ => false,
        };
        if starts_work {
            self.0 = recipe
                .statements()
                .find(|(later, wait)| *later > index && is_wait(wait));
        } else if is_wait(statement) && (has_worked || result.chance() == Chance::DeviceLost) {
            self.0 = None;
        }
    }
}
