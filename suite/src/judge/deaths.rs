//! Which rule a crash, an exit or a hang breaks.

use super::context::Context;
use super::fault::Detail;
use crate::{Action, Death, Inspection, Query, Rule, Step};
use vkproc_registry::Level;

/// The commands whose deaths break the rule of set-up, as released expectations have it: the first three always, the
/// others as helpers.
const OF_SET_UP: [&str; 5] = [
    "vkCreateCommandPool",
    "vkAllocateCommandBuffers",
    "vkBeginCommandBuffer",
    "vkGetDeviceQueue",
    "vkDestroyCommandPool",
];

impl Context<'_> {
    pub(super) fn death(&mut self, step: &Step, death: &Death) {
        let (action, query) = (death.operation.action, death.operation.query);
        let command = death.operation.name.as_deref().unwrap_or_default();
        let name = self.names.id_or_entry_point(command);
        let is_physical = self.names[name]
            .command()
            .is_some_and(|command| command.level == Level::PhysicalDevice);
        let is_among = |list: &[&str]| query == Query::Device && list.contains(&command);
        let rule = match (action, step) {
            (Action::Undefined, _) => return,
            (Action::Negotiate, _) => Rule::DriverNegotiation,
            (Action::AskNext, _) => Rule::NextLookUpDied,
            (Action::Load | Action::SetUp | Action::OtherThread, _) => Rule::SetUpDied,
            (Action::Inspect, Step::Inspect(Inspection::DriverFunctions)) => {
                Rule::DriverInterfaceFunction
            }
            (Action::Inspect, Step::Inspect(Inspection::LoaderMagic { .. })) => {
                Rule::DriverLoaderMagic
            }
            (Action::Inspect, Step::Inspect(Inspection::PhysicalLookUp)) if is_physical => {
                Rule::DriverPhysicalLookUpLacks
            }
            (Action::Inspect, Step::Inspect(Inspection::PhysicalLookUp)) => {
                Rule::DriverPhysicalLookUpLeaks
            }
            (Action::Inspect, _) => Rule::LayerLookUpDied,
            (Action::LookUp | Action::Race, _) => Rule::LookUpDied,
            (Action::Call, Step::Route(..)) => Rule::Misrouted,
            (Action::Call, _) if is_among(&OF_SET_UP[..3]) => Rule::SetUpDied,
            (Action::Help, _) if is_among(&OF_SET_UP) => Rule::SetUpDied,
            (Action::Call | Action::Help | Action::Proof, _) => Rule::CallDied,
        };
        let circumstance = match action {
            Action::Load => "while the library was loaded, ".into(),
            Action::Negotiate => format!(
                "when it was offered interface {}, ",
                self.offered_interface().unwrap_or_default()
            ),
            Action::Race => "while another thread created and destroyed a device, ".into(),
            Action::OtherThread => "while another thread looked names up, ".into(),
            Action::Proof => "when what it gave was used through the instance's pointers, ".into(),
            _ => String::new(),
        };
        if action == Action::LookUp {
            self.check = Some(crate::Check::LookUp(query));
        }
        let later = death
            .blocks
            .as_ref()
            .and_then(|later| later.name.as_deref());
        let call = match (step, death.call) {
            (Step::Call(plan), Some(index)) => plan
                .calls
                .get(index)
                .filter(|call| action == Action::Call && call.name == name),
            _ => None,
        };
        let detail = Detail {
            action: Some(action),
            involves: later.and_then(|later| self.names.id(later)),
            null_handles: call
                .map(|call| call.statement().null_handles())
                .unwrap_or_default(),
            library: death.library.clone(),
            backtrace: death.backtrace.clone(),
            ..format!("{circumstance}{death}").into()
        };
        self.fault(name, query, rule, death.observed, detail);
    }
}
